"""The solver's main loop: always work on whatever holds the lower bound down."""

from collections.abc import Callable

import numpy as np

from vepclib.solver.candidate import Candidate
from vepclib.solver.coupled import CoupledCandidate
from vepclib.solver.cuts import missing_cover
from vepclib.solver.fixed import FixedCandidate, needs_one_routing
from vepclib.solver.problem import Problem, Solution
from vepclib.solver.tree import Tree

EFFORT_PER_CANDIDATE = 2.0
WORK_PER_EFFORT = 20.0
WORK_PER_STEP = 0.05
FIRST_RESCUE = 60.0  # of work: a few dozen nodes, or three failed packings


def _kind_of_candidate(problem: Problem) -> type[Candidate]:
    if needs_one_routing(problem):
        return FixedCandidate
    return CoupledCandidate if problem.prices_capacity or problem.counts_reroutes else Candidate


class Search:
    """The optimum lies in the tree, in a candidate, or no lower than what was set aside."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self.problem, self.gap = problem, gap
        self.tree = Tree(problem)
        self.best: Solution | None = None
        self.candidates: list[Candidate] = []
        self.set_aside = np.inf
        self.work, self.next_rescue = 0.0, FIRST_RESCUE
        self.floor = problem.oversize.slot_costs(problem.graph).sum()
        self.kind = _kind_of_candidate(problem)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def cutoff(self) -> float:
        """Nothing that costs this much or more can widen the gap past its target."""
        return self.cost * (1 - 0.999 * self.gap)

    @property
    def bound(self) -> float:
        closed = min(self.cost, self.set_aside, self.tree.pruned_bound)
        return min(closed, max(self.floor, min([self.tree.open_bound, *(c.bound for c in self.candidates)])))

    def run(self, report: Callable[[], None]) -> None:
        while True:
            bounds = self._live_bounds()
            lowest = min([self.tree.open_bound, *bounds])
            if lowest >= self.cutoff:
                return
            report()
            slack = 0.99 * self.gap * lowest
            # Among near-equal bounds, the n-th candidate gets 1/n of the effort that the first does.
            near = [
                c for c, bound in zip(self.candidates, bounds, strict=True) if bound <= lowest + slack / 2
            ]
            shares = [candidate.effort * rank for rank, candidate in enumerate(near, 1)]
            tree_is_near = self.tree.open_bound <= lowest + slack / 2 and self.tree.open_bound < self.cutoff
            if not near or (tree_is_near and min(shares) > EFFORT_PER_CANDIDATE * len(near) ** 2):
                self._step_tree(slack)
            else:
                self._step_candidate(near[int(np.argmin(shares))], slack)
            if self.work >= self.next_rescue:
                self.next_rescue = 2 * self.work
                self._rescue()

    def _live_bounds(self) -> list[float]:
        live, bounds, cutoff = [], [], self.cutoff * (1 - 1e-13)
        for candidate in self.candidates:
            if (bound := candidate.bound) < cutoff and not candidate.exhausted:
                live.append(candidate)
                bounds.append(bound)
            else:
                self.set_aside = min(self.set_aside, bound)
        self.candidates = live
        return bounds

    def _step_tree(self, slack: float) -> None:
        self.work += 0.2 + self.problem.graph.entry_cost.size / 2000
        if self.candidates:
            self.tree.master.order_equal_sites()
        if found := self.tree.step(self.cutoff, slack):
            # The tree has let go of this set, so its bound is held here in case the budget runs out.
            held, self.set_aside = self.set_aside, min(self.set_aside, found[1])
            candidate = self._candidate(*found)
            self.candidates.append(candidate)
            self.set_aside = held
            self._learn(candidate)

    def _step_candidate(self, candidate: Candidate, slack: float) -> None:
        effort = candidate.effort
        try:
            candidate.refine(slack, self.cutoff)
        finally:
            self._keep(candidate)
        self.work += WORK_PER_STEP + WORK_PER_EFFORT * (candidate.effort - effort)
        self._learn(candidate)

    def _candidate(self, opened: np.ndarray, bound: float = 0.0) -> Candidate:
        candidate = self.kind(self.problem, opened, bound)
        self._keep(candidate)
        return candidate

    def _keep(self, candidate: Candidate) -> None:
        solution = candidate.solution
        if solution and solution.cost < self.cost:
            self.best = solution

    def _learn(self, candidate: Candidate) -> None:
        """Tell the master why a candidate fell short, so that it avoids others like it."""
        master, graph = self.tree.master, self.problem.graph
        if (too_few := candidate.too_few) is not None:
            master.order_equal_sites()
            master.require(
                (~too_few if graph.only(too_few).connected else missing_cover(graph, too_few))[None]
            )
        if candidate.normal.prices and not candidate.prices_told:
            master.add_prices(candidate.opened, candidate.normal.prices)
            candidate.prices_told = True

    def _rescue(self) -> None:
        """Proof is taking a while, so look for a good plan to return if the budget runs out."""
        leader = min(self.candidates, key=lambda candidate: candidate.bound, default=None)
        if leader:
            leader.complete()
            self._keep(leader)
        if self.best or not self.tree.last:
            return
        opened = leader.opened.copy() if leader else self.tree.last.y[:-1] > 1e-6
        shut = np.flatnonzero(~opened)
        shut = shut[np.argsort(self.problem.opening_cost[shut], kind="stable")]
        for extra in sorted({0 if not leader else 1, 2, 4, 8, len(shut)}):
            opened[shut[:extra]] = True
            roomier = self._candidate(opened.copy())
            roomier.complete()
            self._keep(roomier)
            if self.best or opened.all():
                return
