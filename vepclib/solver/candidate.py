"""One set of open sites, with bounds on its cost that close step by step."""

import numpy as np

from vepclib.solver.problem import Problem, Solution
from vepclib.solver.slots import Slots


class Candidate:
    def __init__(self, problem: Problem, opened: np.ndarray, bound: float = 0.0) -> None:
        self.problem, self.opened, self.known_bound = problem, opened, bound
        self.graph = problem.graph.only(opened)
        self.opening_cost = float(problem.opening_cost[opened].sum())
        self.normal = Slots(self.graph, problem.oversize, problem.budget)
        self.failover: list[Slots] = []
        if problem.survive_site_failure and not self.normal.infeasible:
            for others in ~np.eye(self.graph.site_count, dtype=bool):
                self.failover.append(
                    Slots(self.graph.only(others).costless(), problem.oversize, problem.budget)
                )
        self.effort = 0.0
        self.exhausted = self.prices_told = False

    @property
    def too_few(self) -> np.ndarray | None:
        """A set of sites, among these, that has been proven unable to serve the demand."""
        for slots in (self.normal, *self.failover):
            if slots.infeasible:
                return np.isin(self.problem.graph.sites, slots.graph.sites)
        return None

    @property
    def bound(self) -> float:
        if any(slots.infeasible for slots in self.failover):
            return np.inf
        return max(self.known_bound, self.opening_cost + self.normal.lower.sum())

    @property
    def routed(self) -> bool:
        return all(slots.routed for slots in (self.normal, *self.failover))

    @property
    def solution(self) -> Solution | None:
        if not self.routed:
            return None
        cost = self.opening_cost + self.normal.upper.sum()
        return Solution(cost, self.graph, self.normal.routings.copy(), [s.routings for s in self.failover])

    def refine(self, slack: float, cutoff: float) -> None:
        """One step towards a gap of `slack`. Costs of `cutoff` or more are of no interest."""
        unrouted = [slots for slots in self.failover if not slots.routed]
        if unrouted:
            self.effort += min(unrouted, key=lambda slots: slots.graph.capacity.sum()).refine(0.0)
        else:
            self.effort += self.normal.refine(slack, cutoff - self.opening_cost)

    def complete(self) -> None:
        """Look for any solution, quickly."""
        all(slots.complete() for slots in (self.normal, *self.failover))
