"""When a solve must stop: at its time limit, at its node limit, or when it is interrupted."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum

STRESS_TEST_S = 3
"""What a report spends on its stress test."""


class Termination(StrEnum):
    """Why a solve ended. A proven infeasibility is `proven`."""

    PROVEN = "proven"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"
    SIZE_LIMIT = "size_limit"
    NUMERICAL = "numerical"


_CAUSES = {
    Termination.TIME_LIMIT: "the time limit was reached",
    Termination.NODE_LIMIT: "the node limit was reached",
    Termination.INTERRUPTED: "interrupted",
    Termination.SIZE_LIMIT: "the rest of the proof needs a program too large to build",
    Termination.NUMERICAL: "floating point cannot tell the remaining plans apart",
}


class Stopped(Exception):
    """The search cannot go on. As text, it is the cause in words."""

    def __init__(self, termination: Termination, cause: str | None = None) -> None:
        super().__init__(termination, cause)
        self.termination, self.cause = termination, cause or _CAUSES[termination]

    def __str__(self) -> str:
        return self.cause


class Budget:
    def __init__(self, time_limit: float | None = None, node_limit: int | None = None) -> None:
        self.deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.node_limit = math.inf if node_limit is None else float(node_limit)
        self.nodes_spent = 0.0
        self.reserve_s = 0.0
        self._whole = self
        self._interrupted = False

    @property
    def interrupted(self) -> bool:
        return self._whole._interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._whole._interrupted = value

    def part(self, node_limit: float = math.inf) -> "Budget":
        """A budget with its own nodes. It ends at this one's time limit, reserve included, or interrupt."""
        part = Budget()
        part.deadline, part.node_limit, part._whole = self.deadline, node_limit, self._whole
        return part

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - self.reserve_s - time.monotonic())

    @property
    def nodes_left(self) -> float:
        return self.node_limit - self.nodes_spent

    def charge(self, nodes: float) -> None:
        """Note work that is done. If it was too much, the next `spend` stops."""
        self.nodes_spent += nodes

    def spend(self, nodes: float = 0) -> None:
        """Pay for a piece of work, or raise `Stopped`."""
        self.charge(nodes)
        if self.interrupted:
            raise Stopped(Termination.INTERRUPTED)
        if self.nodes_left < 0:
            raise Stopped(Termination.NODE_LIMIT)
        if time.monotonic() >= self.deadline - self.reserve_s:
            raise Stopped(Termination.TIME_LIMIT)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C and SIGTERM into a stop at the next `spend`, where the search is consistent.

        A signal for which the caller has a handler of its own is left to that handler.
        """
        with ExitStack() as restore:
            if threading.current_thread() is threading.main_thread():
                for number in signal.SIGINT, signal.SIGTERM:
                    if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                        previous = signal.signal(number, lambda *_: setattr(self, "interrupted", True))
                        restore.callback(signal.signal, number, previous)
            yield
