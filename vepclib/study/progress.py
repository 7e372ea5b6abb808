"""Progress as whole lines, which pass unharmed through Papermill, DVC and log files."""

import time
from datetime import timedelta

_EVERY_SECONDS = 5


class Progress:
    def __init__(self, label: str, things: str, total: int, restored: int) -> None:
        self.label, self.things, self.total, self.restored = label, things, total, restored
        self.done = restored
        self.started = self.shown = time.monotonic()
        self.say(f"{total:,} {things}" + (f", {restored:,} of them from checkpoints" if restored else ""))

    def advance(self) -> None:
        self.done += 1
        now = time.monotonic()
        elapsed = now - self.started
        if self.done == self.total:
            self.say(f"{self.done - self.restored:,} {self.things} done in {_clock(elapsed)}")
        elif now - self.shown >= _EVERY_SECONDS:
            self.shown = now
            left = elapsed * (self.total - self.done) / (self.done - self.restored)
            share = 100 * self.done // self.total
            self.say(f"{self.done:,} of {self.total:,} {self.things} ({share} %), {_clock(left)} left")

    def say(self, message: str) -> None:
        print(f"{self.label}: {message}", flush=True)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
