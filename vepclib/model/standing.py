"""The best plan and bound so far, and the status that they justify."""

import math
from dataclasses import dataclass, replace

from vepclib.problem.plan import Plan

ROUND_OFF = 1e-9
_NOTHING_YET = Plan("unknown", reason="The time ran out before a plan was found.")


@dataclass
class Standing:
    gap: float
    plan: Plan = _NOTHING_YET
    bound: float = 0.0

    @property
    def cost(self) -> float:
        return self.plan.cost.total if self.plan.cost else math.inf

    @property
    def proven(self) -> bool:
        return self.plan.cost is not None and self.cost - self.bound <= (self.gap + ROUND_OFF) * self.cost

    def take(self, news: Plan | float) -> bool:
        """Keep a plan or a bound, if it is better than what is known."""
        if isinstance(news, Plan):
            if news.cost is not None:
                better = news.cost.total < self.cost
            else:
                better = self.plan.status in ("unknown", news.status)
            self.plan = news if better else self.plan
        else:
            better = news > self.bound
            self.bound = max(self.bound, float(news))
        return better

    def result(self) -> Plan:
        if self.plan.status == "infeasible":
            return self.plan
        status = "optimal" if self.proven else self.plan.status
        return replace(self.plan, status=status, bound=min(self.bound, self.cost))
