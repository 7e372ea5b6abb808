"""The cheapest sets of sites in turn, from one search that goes on with its tree, its cuts and its plans."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vepclib.base.budget import Budget, Stopped, Termination
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.problem.verify import checked_cost
from vepclib.solver import parameters
from vepclib.solver.assemble import assemble, judged
from vepclib.solver.exact import SMALLEST_GAP, solve_exact
from vepclib.solver.milp.program import own_scheduler
from vepclib.solver.polish import polished
from vepclib.solver.problem import Problem
from vepclib.solver.scaling import capped, least_price
from vepclib.solver.search import Search
from vepclib.solver.solution import Solution
from vepclib.solver.start import translate
from vepclib.solver.subproblem import Subproblem, subproblem
from vepclib.solver.tree import Relaxation, Relaxed, Tree, TreeNode

TIE = 1e-9
TIE_NODES = 3_000
"""For the search among plans that tie with the last one."""
TIE_GAP = 1e-3
"""A wider gap cannot tell a tie, so there is no such search."""


def ranked(
    instance: Instance, count: int, gap: float, budget: Budget, start: Plan | None = None
) -> tuple[list[Plan], Termination]:
    """Plans that are not yet verified, and why the search ended."""
    gap, problem = max(gap, SMALLEST_GAP), Problem(instance, budget)
    if problem.plainly_infeasible or not len(problem.graph.entry):
        plan = solve_exact(instance, gap, budget)
        return [plan] if plan.cost else [], Termination.PROVEN
    ranking = _Ranking(problem, count, gap)
    with own_scheduler():
        ranking.run(start)
    plans = ranking.plans
    ends = (plan.termination for plan in plans if plan.status != "optimal" and plan.termination)
    return plans, ranking.stop.termination if len(plans) < count else next(ends, Termination.PROVEN)


class _Ranking:
    """Within a gap, plans may be `found` in another order than their costs'.

    `bounds[n]` holds for every plan that has the sites of none of the first n that were found.
    """

    def __init__(self, problem: Problem, count: int, gap: float) -> None:
        self.instance, self.graph, self.budget = problem.instance, problem.graph, problem.budget
        self.count, self.gap = count, gap
        self.found: list[Plan] = []
        self.bounds = [problem.floor]
        self.stop = Stopped(Termination.PROVEN, "no set is left")
        self.scale = problem.floor or least_price(self.instance, self.graph)

    @property
    def plans(self) -> list[Plan]:
        chosen: list[Plan] = []
        for plan in _in_order(self.found):
            if len(chosen) < self.count and not _follows(plan, chosen):
                n = next(n for n, each in enumerate(self.found) if not _follows(each, chosen))
                chosen.append(judged(plan, self.bounds[n], self.gap, self.stop))
        return chosen

    def run(self, start: Plan | None) -> None:
        search = None
        try:
            while (left := self.count - len(self.plans)) and np.isfinite(self.bounds[-1]):
                search = search or self._new_search()
                if start and start.open:
                    search.start_from(*translate(search.problem, start))
                    start = None
                self._prove(search, 0.5 * (left > 1))
                if not search.best:
                    return
                if not self._take(search):
                    search = None
            if search and not left and self.gap <= TIE_GAP:
                self._break_ties(search)
        except Stopped as cause:
            self.stop = cause
            while search and search.best and len(self.plans) < self.count and self._take(search, False):
                pass

    def _new_search(self) -> "_Resumed":
        """At prices that are cut down to a ceiling, as `scaling` explains."""
        lowered = capped(self.instance, self.graph, parameters.PRICE_CEILING * self.scale)
        problem = Problem(lowered, self.budget, [plan.open for plan in self.found])
        problem.least_scale = self.scale
        return _Resumed(problem, self.gap)

    def _prove(self, search: "_Resumed", spare: float) -> None:
        """Once there is a plan, the share `spare` of the time and the nodes is left for the next ones."""
        budget, nodes = self.budget, self.budget.node_limit
        seconds = budget.seconds_left
        search.limits = (
            spare * seconds if np.isfinite(seconds) else 0.0,
            nodes - spare * budget.nodes_left if np.isfinite(nodes) else nodes,
        )
        try:
            # The first plan gets the same search past its proof as in `solve`.
            search.run(beyond_proof=not self.found)
            if search.bound < search.cost * (1 - self.gap):
                self.stop = Stopped(
                    Termination.NUMERICAL if search.lost_in_rounding else Termination.SIZE_LIMIT
                )
        except Stopped as cause:
            self.stop = cause
            if not search.best or cause.termination not in (Termination.TIME_LIMIT, Termination.NODE_LIMIT):
                raise
        finally:
            search.limits = budget.reserve_s, budget.node_limit = 0.0, nodes
            self.bounds[-1] = max(self.bounds[-1], search.bound)

    def _take(self, search: "_Resumed", may_repeat: bool = True) -> bool:
        """Take the search's plan. False if it pays a price that was cut, and so the ceiling has risen."""
        assert search.best
        problem = search.problem
        plan = assemble(problem, polished(problem, search.best) if may_repeat else search.best)
        if problem.instance is not self.instance:
            plan = replace(plan, cost=checked_cost(self.instance, plan.open, plan.routes, plan.failover))
            if may_repeat and _cost(plan) > search.cost * (1 + max(TIE, self.gap / 1000)):
                self.scale = max(self.bounds[-1], self.scale * parameters.PRICE_CEILING)
                return False
        self.found.append(plan)
        self.bounds.append(self.bounds[-1])
        search.exclude(plan.open)
        return True

    def _break_ties(self, search: "_Resumed") -> None:
        """Any plan that ties with the last one on fewer sites takes its place."""
        budget = self.budget
        budget.node_limit = min(budget.node_limit, budget.nodes_spent + TIE_NODES)
        search.limits = 0.0, budget.node_limit
        try:
            while True:
                last = self.plans[-1]
                if not search.find_smaller(len(last.open) - 1, _cost(last) * (1 + TIE)) or not self._take(
                    search
                ):
                    return
        except Stopped:
            return


def _cost(plan: Plan) -> float:
    assert plan.cost
    return plan.cost.total


def _follows(plan: Plan, earlier: Iterable[Plan]) -> bool:
    """Whether it has all the sites of one of them."""
    return any(set(plan.open) >= set(each.open) for each in earlier)


def _in_order(plans: list[Plan]) -> list[Plan]:
    level, levels = -np.inf, {}
    for cost in sorted(map(_cost, plans)):
        levels[cost] = level = cost if cost > level * (1 + TIE) else level
    return sorted(plans, key=lambda plan: (levels[_cost(plan)], len(plan.open)))


class _Resumed(Search):
    """A search whose cutoff may rise again. Once it has a plan, `limits` are its reserve and node limit."""

    def __init__(self, problem: Problem, gap: float) -> None:
        super().__init__(problem, gap, quiet=True)
        # A site that another could replace still makes an alternative.
        self.master.ordered = True
        self.tree: _ShelvingTree = _ShelvingTree(self.master, problem.floor)
        self.handed_out: dict[bytes, Subproblem] = {}
        self.solutions: dict[bytes, Solution] = {}
        self.stopped = False
        self.most_sites, self.limits = problem.graph.site_count, (0.0, problem.budget.node_limit)

    def run(self, beyond_proof: bool = False) -> None:
        self._mind_limits()
        self.stopped = True
        super().run(beyond_proof)
        self.stopped = False

    def _mind_limits(self) -> None:
        if self.best:
            self.problem.budget.reserve_s, self.problem.budget.node_limit = self.limits

    def exclude(self, site_ids: tuple[str, ...]) -> None:
        problem, program = self.problem, self.master.program
        problem.excluded_ids.append(site_ids)
        problem.excluded.append(sites := np.isin(problem.site_ids, site_ids))
        program.add(program.rows(True, upper=sites.sum() - 1), self.master.block.sites, sites)
        self._resume()

    def find_smaller(self, most_sites: int, wanted: float) -> bool:
        self.most_sites, self.wanted = min(most_sites, self.most_sites), wanted
        self.master.program.add(self.master.program.rows(True, upper=most_sites), self.master.block.count)
        self._resume()
        self.run()
        return self.cost <= wanted

    def _allows(self, opened: np.ndarray) -> bool:
        return opened.sum() <= self.most_sites and self.problem.allows(opened)

    def _resume(self) -> None:
        was_stopped, self.stopped = self.stopped, False
        self.tree.unshelve()
        self.set_aside, self.widenings, self.subproblems = np.inf, 0, []
        for key, sub in list(self.handed_out.items()):
            if not self._allows(sub.opened) or np.isinf(sub.bound):
                del self.handed_out[key]
                continue
            if sub.effort or was_stopped:
                # What it pruned at the old cutoff would hold its bound down, and a stop ends its stages.
                self.handed_out[key] = fresh = subproblem(self.problem, sub.opened, sub.bound)
                fresh.go_on_from(sub)
            self.subproblems.append(self.handed_out[key])
        allowed = (each for each in self.solutions.values() if self._allows(self.problem.mask(each.graph)))
        self.best = min(allowed, key=lambda each: each.cost, default=None)

    def _keep(self, sub: Subproblem, stage: str | None = None) -> None:
        key = sub.opened.tobytes()
        if sub in self.subproblems:
            self.handed_out[key] = sub
        earlier = self.solutions.get(key)
        if self._allows(sub.opened) and (new := sub.solution(below=earlier.cost if earlier else np.inf)):
            self.solutions[key] = new
            self.best = new if new.cost < self.cost else self.best
            self._mind_limits()


class _ShelvingTree(Tree):
    """Keeps the nodes that it prunes, and fixes nothing by reduced cost."""

    def __init__(self, relaxation: Relaxation, bound: float) -> None:
        super().__init__(relaxation, bound)
        self.shelf: list[TreeNode] = []

    def step(self, cutoff: float, slack: float) -> TreeNode | None:
        node, before = self.current or self.waiting[0][2], self.pruned_bound
        self.pruned_bound = np.inf
        try:
            return super().step(cutoff, slack)
        finally:
            if np.isfinite(self.pruned_bound):
                node.bound = max(node.bound, self.relaxation.round_down(cutoff))
                self.shelf.append(node)
            self.pruned_bound = min(before, self.pruned_bound)

    def unshelve(self) -> None:
        while self.shelf:
            self.put_back(self.shelf.pop())
        self.pruned_bound = np.inf

    def _fix_by_reduced_cost(self, node: TreeNode, relaxed: Relaxed, cutoff: float) -> None:
        pass
