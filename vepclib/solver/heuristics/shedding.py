"""A neighbourhood for plans with backups and whole steps: give up or move one step, and relocate to fit."""

from itertools import cycle

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.heuristics.relocation import Relocation
from vepclib.solver.milp.homes import Chains, Placement, placement_of
from vepclib.solver.problem import Problem
from vepclib.solver.solution import Solution, all_week, evaluate


class Shedding:
    stage = "a step less or elsewhere"

    def __init__(self, problem: Problem) -> None:
        self.problem, self.rng = problem, np.random.default_rng(0)
        self.moves_step = cycle((False, True))

    @staticmethod
    def applies_to(problem: Problem) -> bool:
        return (
            problem.one_routing and problem.survive_site_failure and bool(problem.graph.capacity_step.any())
        )

    def improve(self, solution: Solution) -> Solution | None:
        """One try. None unless the plan is no dearer."""
        problem, graph = self.problem, solution.graph
        problem.budget.spend(1)
        chains = Chains(problem, solution.schedules[0][problem.least_load.argmax()].next_hops)
        peak = graph.paid_for(solution.peak)
        lower = graph.paid_for((graph.steps(solution.peak) - 1).clip(0) * graph.capacity_step)
        stepped = np.flatnonzero((graph.capacity_step > 0) & (lower < solution.peak))
        if not (len(stepped) and (start := placement_of(chains, solution.schedules))):
            return None
        giver = self._least_used(chains, start, lower, stepped)
        peak[giver] = lower[giver]
        if next(self.moves_step) and len(others := stepped[stepped != giver]):
            taker = self._most_wanted(chains, start, others)
            peak[taker] = graph.paid_for(peak + graph.capacity_step / 2)[taker]
        search = Relocation(chains, start, problem.budget, self.rng)
        reached = search.fit(peak, *parameters.SHEDDING_PATIENCE)
        if (reached > graph.capacity).any():
            return None
        search.descend(graph.paid_for(reached))
        found = evaluate(problem, graph, [all_week(routing) for routing in chains.routings(search.placement)])
        return found if found and found.cost <= solution.cost else None

    def _least_used(self, chains: Chains, start: Placement, lower: np.ndarray, sites: np.ndarray) -> int:
        """Likeliest the site whose last step, above `lower`, holds least on average over the failures."""
        above = (chains.loads(start).max(axis=2) - lower).clip(0).mean(axis=0)
        used = above[sites] / chains.graph.capacity_step[sites] + 0.1
        return int(sites[(used * self.rng.uniform(0.2, 1, len(sites)) + (lower[sites] == 0)).argmin()])

    def _most_wanted(self, chains: Chains, start: Placement, sites: np.ndarray) -> int:
        """Likeliest the site where a few more sources would save most."""
        paid = np.take_along_axis(chains.cost, start.home[:, None], axis=1)
        saving = (chains.homes * (paid - chains.cost).clip(0))[:, sites]
        return int(
            sites[(np.sort(saving, axis=0)[-3:].sum(axis=0) * self.rng.uniform(0.3, 1, len(sites))).argmax()]
        )
