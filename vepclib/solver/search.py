"""The solver's main loop: work on whatever holds the lower bound down, and in between look for plans."""

import logging
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.heuristics.neighbourhood import Neighbourhoods
from vepclib.solver.heuristics.shedding import Shedding
from vepclib.solver.master.cuts import missing_cover
from vepclib.solver.master.master import Master
from vepclib.solver.problem import Problem
from vepclib.solver.shortcuts import INDEPENDENT_SLOTS
from vepclib.solver.solution import Solution
from vepclib.solver.subproblem import Subproblem, subproblem
from vepclib.solver.tree import Relaxed, Tree

log = logging.getLogger("vepclib.solver")


class Search:
    """The optimum lies in the tree, in a subproblem, or no lower than what was set aside."""

    def __init__(
        self,
        problem: Problem,
        gap: float,
        progress: Callable[[float, float], None] | None = None,
        quiet: bool = False,
    ) -> None:
        self.problem, self.gap, self.progress, self.quiet = problem, gap, progress, quiet
        self.aim, self.wanted = gap, np.inf
        self.master = Master(problem)
        self.tree = Tree(self.master, problem.floor)
        self.best: Solution | None = None
        self.subproblems: list[Subproblem] = []
        self.set_aside, self.lost_in_rounding = np.inf, False
        self.widenings = self.in_vain = 0
        self.neighbourhoods: Neighbourhoods | Shedding | None = None
        if Neighbourhoods.applies_to(problem):
            self.neighbourhoods = Neighbourhoods(problem)
        elif Shedding.applies_to(problem):
            self.neighbourhoods = Shedding(problem)
        self.spent: defaultdict[str, float] = defaultdict(float)
        self.rounded: Relaxed | None = None
        apart = INDEPENDENT_SLOTS.holds(problem.options) and not problem.one_routing
        self.plan_weight = parameters.INDEPENDENT_PLAN_WEIGHT if apart else 1.0
        self.first_plan_nodes = (
            parameters.INDEPENDENT_FIRST_PLAN_NODES if apart else parameters.FIRST_PLAN_NODES
        )
        self.shown = np.inf, -np.inf

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def cutoff(self) -> float:
        """Nothing that costs this much or more can widen the gap past its target."""
        if np.isfinite(self.wanted):
            return self.wanted if self.cost > self.wanted else -np.inf
        return self.cost * (1 - 0.999 * self.aim)

    @property
    def bound(self) -> float:
        closed = min(self.cost, self.set_aside, self.tree.pruned_bound)
        return min(closed, self.tree.open_bound, *(sub.bound for sub in self.subproblems))

    def start_from(self, opened: np.ndarray, schedules: list[np.ndarray]) -> None:
        """An earlier plan: kept if it holds, else repaired, on more sites if it must be."""
        sub = subproblem(self.problem, opened)
        if sub.too_few is None:
            sub.start_from(schedules)
            self._keep(sub, "the earlier plan")
        if not self.best:
            self._plan_on_or_around(opened, sub)

    def find_any(self, wanted: float, opened: np.ndarray) -> None:
        """Stop at the first plan that costs no more than `wanted`. The sites `opened` are tried first."""
        self.wanted = wanted * (1 + 1e-9)
        self._attempt(subproblem(self.problem, opened), 0.0)
        self.run()

    def run(self, beyond_proof: bool = False) -> None:
        """Until the gap is proven. With `beyond_proof`, it then looks for a cheaper plan for a while."""
        budget, end = self.problem.budget, np.inf
        plan_nodes = bound_nodes = 0.0
        self.aim = min(self.gap, parameters.GOOD_GAP) if beyond_proof else self.gap
        while True:
            bounds = self._live_bounds()
            lowest = min([self.tree.open_bound, *bounds])
            if proven := lowest >= self.cost * (1 - 0.999 * self.gap):
                extra = np.clip(3 * budget.nodes_spent, *parameters.EXTRA_NODES) if beyond_proof else 0.0
                end = min(end - 1, budget.nodes_spent + extra)
            if lowest >= self.cutoff or budget.nodes_spent >= end:
                return
            slack, spent = 0.99 * self.gap * lowest, budget.nodes_spent
            share = parameters.PLAN_SHARES[
                bool(self.cost - lowest > max(2 * slack, parameters.WIDE_GAP * lowest))
            ]
            share *= self.plan_weight
            due = plan_nodes < share * (plan_nodes + bound_nodes - self.first_plan_nodes)
            had_plan = self.best is not None
            if (proven or due) and self._find_plan(bounds, lowest, slack * self.aim / (self.gap or 1.0)):
                plan_nodes += (1 + budget.nodes_spent - spent) * (had_plan or self.best is None)
            elif not (sub := self._next_subproblem(bounds, lowest, slack)):
                self._branch(slack)
                bound_nodes += budget.nodes_spent - spent
            elif sub.may_be_slow and self._is_hard and self._neighbourhoods_pay:
                self._search_neighbourhood()
            else:
                self._refine(sub, slack)
                bound_nodes += budget.nodes_spent - spent

    def _live_bounds(self) -> list[float]:
        live, bounds, cutoff = [], [], self.cutoff * (1 - 1e-13)
        for sub in self.subproblems:
            if (bound := sub.bound) < cutoff and not sub.exhausted:
                live.append(sub)
                bounds.append(bound)
            else:
                self.set_aside = min(self.set_aside, bound)
                self.lost_in_rounding |= sub.lost_in_rounding
        self.subproblems = live
        return bounds

    def _next_subproblem(self, bounds: list[float], lowest: float, slack: float) -> Subproblem | None:
        """None if it is the tree's turn. Among near-equal bounds, the n-th gets 1/n of the first's effort."""
        limit = lowest + slack / 2
        near = [sub for sub, bound in zip(self.subproblems, bounds, strict=True) if bound <= limit]
        shares = [sub.effort * rank for rank, sub in enumerate(near, 1)]
        tree_is_near = self.tree.open_bound <= limit and self.tree.open_bound < self.cutoff
        if not near or (tree_is_near and min(shares) > parameters.EFFORT_PER_SET * len(near) ** 2):
            return None
        return near[int(np.argmin(shares))]

    def _branch(self, slack: float) -> None:
        tree, master = self.tree, self.master
        if self.subproblems:
            master.order_equal_sites()
        if leaf := tree.step(self.cutoff, slack):
            assert tree.last
            opened = tree.last.values[: master.site_count] > 0.5
            tree.put_back(leaf)
            # Other nodes hold the same sites with other totals of steps.
            self._take_from_tree(opened, tree.lowest if len(master.block.totals) else leaf.bound, leaf.bound)
        self._show("the tree of sites")

    def _take_from_tree(self, opened: np.ndarray, bound: float, estimate: float) -> None:
        sub = subproblem(self.problem, opened, bound)
        sub.estimate = estimate
        self.subproblems.append(sub)
        self.master.add_no_good_cut(opened)
        self._keep(sub)
        self._learn(sub)

    def _refine(self, sub: Subproblem, slack: float) -> None:
        try:
            sub.refine(slack, self.cutoff)
        finally:
            self._keep(sub)
        self._learn(sub)

    def _learn(self, sub: Subproblem) -> None:
        """Tell the master why a set fell short, so that it avoids others like it."""
        block, graph = self.master.block, self.problem.graph
        if (too_few := sub.too_few) is not None:
            self.master.order_equal_sites()
            block.require(
                (~too_few if graph.only(too_few).connected else missing_cover(graph, too_few))[None]
            )
        if sub.normal.capacity_binds:
            block.price_capacity()

    def _find_plan(self, bounds: list[float], lowest: float, slack: float) -> bool:
        """One step of the way to a plan that has had least of its share. False if none is worth taking."""
        budget = self.problem.budget
        if not self.best and self.widenings <= budget.nodes_spent // parameters.FIRST_SET_NODES:
            return self._find_first_plan(bounds)
        if self.master.climbing or not (ways := self._ways_to_a_plan(bounds, lowest, slack)):
            return False
        way = min(ways, key=lambda way: self.spent[way] / parameters.PLAN_WEIGHTS[way])
        before = budget.nodes_spent
        ways[way]()
        self.spent[way] += 1 + budget.nodes_spent - before
        return True

    def _find_first_plan(self, bounds: list[float]) -> bool:
        late = self.problem.budget.nodes_spent > parameters.FIRST_SET_NODES
        if not self.tree.last or not (self.subproblems or late):
            return False
        self.widenings += 1
        leader = self.subproblems[int(np.argmin(bounds))] if bounds else None
        opened = leader.opened if leader else self.tree.last.values[: self.master.site_count] > 1e-6
        self._plan_on_or_around(opened, leader, parameters.ROOMY)
        return True

    def _ways_to_a_plan(
        self, bounds: list[float], lowest: float, slack: float
    ) -> dict[str, Callable[[], None]]:
        """Try the most promising set, or look for a better set if none promises to close half the gap."""
        handicap = parameters.ATTEMPT_HANDICAP * min(self.cost - lowest, 0.05 * lowest)
        promises = [
            max(b, s.estimate) + handicap * s.attempts for s, b in zip(self.subproblems, bounds, strict=True)
        ]
        promise, ways = min(promises, default=np.inf), dict[str, Callable[[], None]]()
        if promise >= (lowest + self.cost) / 2 and self.tree.open_bound < min(promise, self.cutoff):
            ways["tree"] = partial(self._branch, slack)
            if self.tree.last is not self.rounded and self._is_hard:
                ways["rounding"] = self._round_master
        elif promises:
            sub = self.subproblems[promises.index(promise)]
            ways["set"] = partial(self._attempt, sub, slack)
            if not sub.attempts:
                return ways
        patience = (
            parameters.NEIGHBOURHOODS_IN_VAIN + len(self.problem.graph.entry) * parameters.TRIES_PER_SOURCE
        )
        if self.best and self.neighbourhoods and self._is_hard and self.in_vain < patience:
            ways["neighbourhood"] = self._search_neighbourhood
        return ways

    @property
    def _is_hard(self) -> bool:
        return self.problem.budget.nodes_spent > parameters.EASY_NODES

    def _round_master(self) -> None:
        assert self.tree.last
        self.rounded = self.tree.last
        if (found := self.master.rounded(self.rounded.values)) and found[1] < self.cutoff:
            self._take_from_tree(found[0], max(found[1], self.tree.lowest), found[1])

    @property
    def _neighbourhoods_pay(self) -> bool:
        """While they do, they go before a hard subproblem's next step, which may be long."""
        return bool(self.best and self.neighbourhoods and self.in_vain < parameters.NEIGHBOURHOODS_IN_VAIN)

    def _search_neighbourhood(self) -> None:
        assert self.best and self.neighbourhoods
        enough = self.cost * (1 - parameters.NEIGHBOURHOOD_GAP)
        self.best = self.neighbourhoods.improve(self.best) or self.best
        self.in_vain = 0 if self.cost < enough else self.in_vain + 1
        self._show(f"{self.neighbourhoods.stage} on {self.best.graph.site_count} sites")

    def _attempt(self, sub: Subproblem, slack: float) -> None:
        try:
            if sub.too_few is None:
                sub.find_plan(slack)
        finally:
            self._keep(sub)

    def _plan_on_or_around(self, opened: np.ndarray, first: Subproblem | None, roomy: float = 0.0) -> None:
        """Add sites, the cheapest for their size first, until any plan is found.

        Sets that hold less than `roomy` times the load are passed over, as they are slow to pack.
        """
        problem = self.problem
        room = np.minimum(problem.graph.capacity, 2 * problem.graph.most_load)
        shut = np.flatnonzero(~opened)
        shut = shut[np.argsort((problem.opening_cost / np.maximum(room, 1e-300))[shut], kind="stable")]
        for extra in sorted({min(n, len(shut)) for n in (0, 1, 2, 4, 8, len(shut))}):
            wider = opened.copy()
            wider[shut[:extra]] = True
            held = room @ wider - (problem.failures(problem.graph) @ (room * wider)).max(initial=0.0)
            if not problem.allows(wider) or (held < roomy * problem.least_load.max() and extra < len(shut)):
                continue
            sub = first if first and not extra else subproblem(problem, wider)
            while not sub.attempts and sub.too_few is None:
                self._attempt(sub, self.gap * problem.floor)
            if self.best:
                return

    def _keep(self, sub: Subproblem, stage: str | None = None) -> None:
        if found := sub.solution(below=self.cost):
            self.best, self.in_vain = found, 0
        self._show(f"{stage or sub.stage} on {sub.graph.site_count} sites")

    def _show(self, cause: str) -> None:
        if self.quiet:
            return
        cost, bound = now = float(self.cost), max(float(self.bound), min(self.shown[1], self.cost))
        if now == self.shown:
            return
        level, what = (logging.INFO, "plan") if cost < self.shown[0] else (logging.DEBUG, "bound")
        log.log(
            level,
            "%s from %s: cost %.10g, bound %.10g, nodes %.0f",
            what,
            cause,
            *now,
            self.problem.budget.nodes_spent,
        )
        self.shown = now
        if self.progress:
            self.progress(cost, bound)
