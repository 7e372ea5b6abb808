"""When a solve must stop: at its time limit, at its node limit, or on Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """The budget has run out. The message says which part of it."""


class Budget:
    def __init__(self, time_limit: float | None = None, node_limit: int | None = None) -> None:
        self.deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.nodes_left = math.inf if node_limit is None else float(node_limit)
        self.interrupted = False

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    def spend(self, nodes: float = 0) -> None:
        """Pay for a piece of work, or raise `Stopped`."""
        self.nodes_left -= nodes
        if self.interrupted:
            raise Stopped("interrupted")
        if self.nodes_left < 0:
            raise Stopped("the node limit was reached")
        if time.monotonic() >= self.deadline:
            raise Stopped("the time limit was reached")

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a stop at the next `spend`, where the search is in a consistent state."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        previous = signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
