"""Progress as whole lines, which pass unharmed through Papermill, DVC and log files."""

import time
from datetime import timedelta

_EVERY_SECONDS = 5


class Progress:
    def __init__(self, label: str, things: str, total: int, restored: int) -> None:
        self.label, self.things, self.total, self.restored = label, things, total, restored
        self.done = restored
        self.started = self.shown = self.first = time.monotonic()
        self.say(f"{total:,} {things}" + (f", {restored:,} of them from checkpoints" if restored else ""))

    def advance(self) -> None:
        self.done += 1
        now, new = time.monotonic(), self.done - self.restored
        if self.done == self.total:
            self.say(f"{new:,} {self.things} done in {_clock(now - self.started)}")
        elif new == 1:
            # The pace is measured from here, leaving out the workers' start.
            self.shown = self.first = now
        elif now - self.shown >= _EVERY_SECONDS:
            self.shown = now
            left = (now - self.first) / (new - 1) * (self.total - self.done)
            share = 100 * self.done // self.total
            self.say(f"{self.done:,} of {self.total:,} {self.things} ({share} %), {_clock(left)} left")

    def say(self, message: str) -> None:
        print(f"{self.label}: {message}", flush=True)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
