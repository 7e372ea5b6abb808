"""Show the cost, bound and gap of a long solve on standard error."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FIRST_LINE_S = 1.0
QUIET_LINE_S = 10.0


@contextmanager
def solve_progress() -> Iterator[Callable[[float, float], None]]:
    """Yield a `progress` for `vepclib.solve` that shows at most a line a second: none in a quick solve."""
    started, finished = time.monotonic(), threading.Event()
    latest = math.inf, 0.0

    def record(cost: float, bound: float) -> None:
        nonlocal latest
        latest = cost, bound

    def show() -> None:
        shown, shown_at = "", started
        while not finished.wait(FIRST_LINE_S):
            line, now = _describe(*latest), time.monotonic()
            if line != shown or now - shown_at >= QUIET_LINE_S:
                print(f"{now - started:5.0f} s  {line}", file=sys.stderr, flush=True)
                shown, shown_at = line, now

    display = threading.Thread(target=show, daemon=True)
    display.start()
    try:
        yield record
    finally:
        finished.set()
        display.join()


def _describe(cost: float, bound: float) -> str:
    bound = max(bound, 0.0)
    if math.isinf(cost):
        return f"cost none yet  bound {bound:,.2f}  gap unknown"
    return f"cost {cost:,.2f}  bound {bound:,.2f}  gap {max(0, 1 - bound / cost) if cost else 0:.3%}"
