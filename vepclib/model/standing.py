"""The best plan and bound so far, and the status that they justify."""

import math
from dataclasses import dataclass, replace

from vepclib.problem.plan import Plan

ROUND_OFF = 1e-9


class Stopped(str):
    """Why a search ended without a proof."""


TIME_LIMIT = Stopped("the time limit was reached")
News = Plan | float | Stopped


@dataclass
class Standing:
    gap: float
    plan: Plan | None = None
    bound: float = 0.0
    stopped: Stopped = TIME_LIMIT

    @property
    def cost(self) -> float:
        return self.plan.cost.total if self.plan and self.plan.cost else math.inf

    @property
    def proven(self) -> bool:
        return self.cost - self.bound <= (self.gap + ROUND_OFF) * self.cost < math.inf

    def take(self, news: News) -> bool:
        """Take in a plan, a bound or a reason to stop. True if the cost or the bound improved."""
        before = self.cost, self.bound
        if isinstance(news, Stopped):
            self.stopped = news
        elif not isinstance(news, Plan):
            self.bound = max(self.bound, float(news))
        elif self.cost == math.inf or (news.cost and news.cost.total < self.cost):
            self.plan = news
        return (self.cost, self.bound) != before

    def result(self) -> Plan:
        if self.plan and self.plan.status == "infeasible":
            return self.plan
        plan = replace(self.plan or Plan("unknown"), bound=min(self.bound, self.cost))
        if self.proven:
            return replace(plan, status="optimal")
        return replace(plan, reason=f"Stopped early: {self.stopped}.")
