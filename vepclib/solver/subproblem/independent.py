"""One set of open sites, with bounds on its cost that close step by step."""

from functools import cached_property

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.graph import FlowGraph
from vepclib.solver.problem import Problem
from vepclib.solver.solution import Solution, evaluate
from vepclib.solver.subproblem.slots import Slots


class Subproblem:
    """Routes each slot and each failure alone, which is exact under `shortcuts.INDEPENDENT_SLOTS`.

    `stage` names what it did last. `effort` counts the work that closed no gap, and `attempts` the calls
    of `find_plan`. Once it is `exhausted`, its bound will rise no further.
    """

    def __init__(self, problem: Problem, opened: np.ndarray, bound: float = 0.0) -> None:
        self.problem, self.opened, self.known_bound = problem, opened, bound
        problem.budget.charge(1)
        self.graph = problem.graph.only(opened)
        self.opening_cost = float(problem.opening_cost[opened].sum())
        self.failures = problem.failures(self.graph)
        self.normal = Slots(self.graph, problem)
        self.stage, self.effort, self.attempts = "cheapest routes", 0.0, 0
        self.estimate = bound
        self.exhausted = self.lost_in_rounding = False

    @cached_property
    def failover(self) -> list[Slots]:
        return [Slots(left, self.problem) for left in self.cases[1:]]

    @cached_property
    def cases(self) -> list[FlowGraph]:
        return [self.graph, *map(self.graph.after_failure, self.failures)]

    @property
    def too_few(self) -> np.ndarray | None:
        """A set of sites, among these, that has been proven unable to serve the demand."""
        sites = self.opened.copy()
        if self.normal.infeasible:
            return sites
        # Failures count only once they have been looked at, which most sets never need.
        for failed, slots in zip(self.failures, vars(self).get("failover", ()), strict=False):
            if slots.infeasible:
                sites[self.opened] = ~failed
                return sites
        return None

    @property
    def bound(self) -> float:
        if self.too_few is not None:
            return np.inf
        return max(self.known_bound, self.opening_cost + self.normal.lower.sum())

    @property
    def may_be_slow(self) -> bool:
        """Whether its next step may take long."""
        return self.effort > parameters.EASY_EFFORT

    @property
    def routed(self) -> bool:
        return all(slots.routed for slots in (self.normal, *self.failover))

    def solution(self, below: float) -> Solution | None:
        """The best plan so far, if it costs less than that."""
        if self.opening_cost + self.normal.upper.sum() >= below or not self.routed:
            return None
        return evaluate(self.problem, self.graph, [s.routings.copy() for s in (self.normal, *self.failover)])

    def refine(self, slack: float, cutoff: float) -> None:
        """One step towards a gap of `slack`. Costs of `cutoff` or more are of no interest."""
        unrouted = [slots for slots in self.failover if not slots.routed]
        if self.too_few is not None:
            return
        slots = min(unrouted, key=lambda slots: slots.graph.capacity.sum(), default=self.normal)
        self.effort += slots.refine(0.0) if unrouted else slots.refine(slack, cutoff - self.opening_cost)
        self.stage = slots.stage.value

    def find_plan(self, slack: float) -> None:
        """One attempt at a plan, or at a better one."""
        self.attempts += 1
        self.stage = "packing"
        if all(slots.complete() for slots in (self.normal, *self.failover)) and self.attempts > 1:
            self.normal.round_dearest(slack)

    def go_on_from(self, earlier: "Subproblem") -> None:
        """Take over what a search on the same sites has learnt about plans."""
        self.estimate = earlier.estimate

    def start_from(self, schedules: list[np.ndarray]) -> None:
        """Routings on these sites that may no longer fit: normal ones, then those of each failure."""
        for slots, schedule in zip((self.normal, *self.failover), schedules, strict=True):
            slots.start_from(schedule)
