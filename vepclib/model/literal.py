"""`method="literal"`: the paper's equations with no decomposition, on any installed Pyomo solver."""

import math
import time
from collections.abc import Callable

from vepclib.model.standing import Standing, Stopped
from vepclib.model.worker import Worker
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.problem.verify import verify

OVERRUN_S = 0.5


def solve_literal(
    instance: Instance,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "highs",
    progress: Callable[[float, float], None] | None = None,
) -> Plan:
    """The best plan found by the time limit or Ctrl-C, verified, with a true bound.

    Neither building the model nor a solver can be relied on to stop in time, so both run in another
    process, which reports as it goes and can be killed.
    """
    deadline = time.time() + (math.inf if time_limit is None else time_limit)
    standing = Standing(gap)

    def listen(worker: Worker, until: float) -> None:
        for news in worker.news(until):
            if standing.take(news) and progress:
                progress(standing.cost, min(standing.bound, standing.cost))

    with Worker.borrow() as worker:
        try:
            worker.start_search(instance, gap, deadline, solver)
            listen(worker, deadline + OVERRUN_S)
        except KeyboardInterrupt:
            worker.interrupt()
            listen(worker, time.time() + OVERRUN_S)
            standing.take(Stopped("interrupted"))
    plan = standing.result()
    if plan.cost is not None:
        verify(instance, plan)
    return plan
