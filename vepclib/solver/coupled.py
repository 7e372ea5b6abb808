"""A set of open sites whose slots depend on each other, through priced capacity or reroutes.

Solving the slots apart still gives a bound and a first plan. Heuristics improve the plan, a linear
program on the critical slots prices the peaks, and one program over all slots finishes the proof.
"""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from vepclib.solver import highs, schedule
from vepclib.solver.candidate import Candidate
from vepclib.solver.formulation import SlotColumns, Units, add_peaks, add_reroutes, add_slot
from vepclib.solver.problem import Problem, Solution
from vepclib.solver.program import Program
from vepclib.solver.routing import Routing, count_reroutes, peak_loads, slots_by_routing
from vepclib.solver.slots import PATIENCE, Slots

COLUMNS_PER_ROUND = 3_000
MAX_COLUMNS = 400_000
MAX_RELAXED_COLUMNS = 60_000
MAX_ROUNDS = 200
POOL_SIZE = 200


class CoupledCandidate(Candidate):
    def __init__(self, problem: Problem, opened: np.ndarray, bound: float = 0.0) -> None:
        super().__init__(problem, opened, bound)
        # Failover loads count toward priced capacity; otherwise failover is settled apart.
        self.priced: list[Slots] = [self.normal, *self.failover * problem.prices_capacity]
        self.best: Solution | None = None
        self.fixed: Routing | None = None
        self.critical: list[int] = []
        self.peak = self.graph.capacity
        self.rounds = self.programs = 0
        self.forbidden: dict[tuple[int, int], list[Routing]] = defaultdict(list)
        self.rng = self.normal.rng

    @property
    def solution(self) -> Solution | None:
        return self.best

    @property
    def slots_in_program(self) -> int:
        return len(self.priced) * len(self.normal.lower)

    def refine(self, slack: float, cutoff: float) -> None:
        apart = (self.normal.upper - self.normal.lower).sum() if self.routed else np.inf
        whole = min(cutoff, self.best.cost if self.best else np.inf) - self.bound
        if not self.routed or (self.rounds and apart > whole / 2 and apart > slack / 2):
            super().refine(slack, cutoff)
            return
        due = self.graph.choice_count * self.slots_in_program / COLUMNS_PER_ROUND
        if self.rounds > due * (self.programs + 1) and due * COLUMNS_PER_ROUND <= MAX_COLUMNS:
            self.effort += (1 + due) * 2.0**self.programs
            self._solve_whole(slack, cutoff)
        else:
            self.effort += 1
            self.exhausted = self.rounds >= MAX_ROUNDS and not self.programs
            self._improve()

    def complete(self) -> None:
        super().complete()
        if self.routed and not self.rounds:
            self._improve()

    def _offer(self, routings: np.ndarray | None, failover: list[np.ndarray]) -> None:
        """Keep this schedule if it obeys the reroute limit and is the cheapest so far. It must fit."""
        if routings is None:
            return
        problem, graph = self.problem, self.graph
        cost = self.opening_cost + peak_loads(graph, [routings, *failover]) @ graph.capacity_cost
        cost += sum(r.cost(graph.volume_in(slots)).sum() for r, slots in slots_by_routing(routings).items())
        if problem.counts_reroutes:
            reroutes = count_reroutes(routings)
            if problem.max_reroutes is not None and reroutes.max() > problem.max_reroutes:
                return
            cost += problem.reroute_cost * reroutes.sum()
        if self.best is None or cost < self.best.cost:
            self.best = Solution(float(cost), graph, routings, failover)

    def _improve(self) -> None:
        """One round of heuristics; each round starts from other random choices."""
        problem, graph, budget = self.problem, self.graph, self.problem.budget
        self.rounds += 1
        failover = [slots.routings for slots in self.failover]
        self._offer(self.normal.routings.copy(), failover)
        pool, peak = list(dict.fromkeys(self.normal.routings)), graph.capacity
        if problem.prices_capacity:
            lean, peak, failover = self._lower_peaks(failover)
            pool = lean + pool
            self._offer(schedule.cheapest_schedule(graph, pool, peak, budget), failover)
        if problem.counts_reroutes:
            self._limit_reroutes(pool[:POOL_SIZE], peak, failover)

    def _lower_peaks(self, failover: list[np.ndarray]) -> tuple[list[Routing], np.ndarray, list[np.ndarray]]:
        """Fit all slots under the peaks that the critical ones need; those that fit worst become critical."""
        graph, pools, raised = self.graph, [], np.zeros(len(self.normal.lower))
        if not self.critical:
            self.peak = peak_loads(graph, [slots.routings for slots in self.priced])
            self._add_critical([int(self.normal.least_load.argmax())])
        peak = self.peak.copy()
        for slots in self.priced:
            at = np.searchsorted(graph.sites, slots.graph.sites)
            pool, peak[at], by_slot = schedule.fit_under(slots, peak[at], move_core=self.rounds % 2 == 0)
            pools.append((slots.graph, pool, at))
            raised += by_slot
        lean = [
            schedule.cheapest_schedule(g, pool, peak[at], self.problem.budget) for g, pool, at in pools[1:]
        ]
        failover = [old if new is None else new for old, new in zip_longest(failover, lean)]
        raised[self.critical] = 0
        self._add_critical(
            [int(slot) for slot in np.argsort(-raised)[:3] if raised[slot] > 1e-4 * peak.mean()]
        )
        return pools[0][1], peak, failover

    def _add_critical(self, slots: list[int]) -> None:
        size = self.graph.choice_count * len(self.priced) * len(self.critical + slots)
        if slots and (size <= MAX_RELAXED_COLUMNS or not self.critical):
            self.critical += slots
            self._run(self.critical, True)

    def _limit_reroutes(self, pool: list[Routing], peak: np.ndarray, failover: list[np.ndarray]) -> None:
        problem, graph, normal = self.problem, self.graph, self.normal

        def string(routings: list[Routing], peak: np.ndarray) -> None:
            rules = problem.reroute_cost, problem.max_reroutes
            self._offer(schedule.cheapest_schedule(graph, routings, peak, problem.budget, *rules), failover)

        start = self.fixed or normal.routings[normal.least_load.argmax()]
        if self.rounds > 1 and not (problem.prices_capacity and self.rounds % 4):
            start = Routing(
                pool[self.rng.integers(len(pool))].core,
                self.rng.integers(graph.site_count, size=len(start.site)),
            )
        fixed = schedule.one_for_all(normal, start, PATIENCE * min(self.rounds, 4), fit_first=not self.best)
        if problem.prices_capacity:
            fixed = schedule.flatten(normal, fixed)
        self.fixed = fixed
        string([fixed, *pool], graph.capacity)
        string([fixed], graph.capacity)
        if problem.max_reroutes == 0 or (self.best and self.best.cost <= self.bound * (1 + 1e-9)):
            return
        if problem.prices_capacity:
            # Aim somewhere between the fixed routing's peaks and the total that free rerouting needs.
            own = fixed.load(graph.volume_mbps).max(axis=0)
            aim = 1 + (1 - 0.618 * self.rounds % 1) ** 0.5 * (peak.sum() / (own.sum() or 1.0) - 1)
            peak = np.minimum(graph.capacity, own * aim)
        moves = np.inf if problem.max_reroutes is None else problem.max_reroutes
        followed, peak = schedule.follow(normal, fixed, peak, moves)
        string(followed + pool, peak)

    def _solve_whole(self, slack: float, cutoff: float) -> None:
        gap = slack / 2 ** (self.programs + 1)
        cutoff = min(cutoff, self.best.cost - gap if self.best else np.inf)
        self.programs += 1
        found = self._run_whole(gap, 200 * 4.0**self.programs, cutoff)
        if not found:
            return
        schedules, valid = [np.array(routings, dtype=object) for routings in found], True
        for n, (scenario, routings) in enumerate(zip(self.priced, schedules, strict=True)):
            for slot, routing in enumerate(routings):
                if not schedule.fits(routing, self.graph.volume_mbps[:, [slot]], scenario.graph.capacity)[0]:
                    self.forbidden[n, slot].append(routing)
                    valid = False
        if valid:
            self._offer(schedules[0], schedules[1:] or [slots.routings for slots in self.failover])
            if (
                self.best
                and self.best.cost - self.bound <= gap + 1e-7 * self.best.cost
                and gap < 1e-7 * self.best.cost
            ):
                self.known_bound = self.best.cost  # what is left is HiGHS's own tolerance

    def _run_whole(self, gap: float, nodes: float, cutoff: float) -> list[list[Routing]]:
        return self._run(list(range(len(self.normal.lower))), False, gap, nodes, cutoff)

    def _run(
        self,
        slots: list[int],
        splittable: bool,
        gap: float = 0.0,
        nodes: float = np.inf,
        cutoff: float = np.inf,
    ) -> list[list[Routing]]:
        """Solve these slots together. Raises the bound; returns the routings of a whole solution, if any."""
        problem, graph, program = self.problem, self.graph, Program()
        units = Units.of(graph, self.bound)
        peak = add_peaks(program, graph, units)
        columns: list[list[SlotColumns]] = [[] for _ in self.priced]
        for n, scenario in enumerate(self.priced):
            own_peak = peak[np.searchsorted(graph.sites, scenario.graph.sites)]
            for slot in slots:
                problem.budget.spend(1)
                volume, forbidden = graph.volume_mbps[:, slot], self.forbidden[n, slot]
                columns[n].append(
                    add_slot(
                        program,
                        scenario.graph,
                        volume,
                        units,
                        splittable=splittable,
                        peak=own_peak,
                        forbidden=forbidden,
                    )
                )
        if problem.counts_reroutes and not splittable:
            add_reroutes(program, columns[0], problem.reroute_cost / units.cost, problem.max_reroutes)

        outside = self.opening_cost + np.delete(self.normal.lower, slots).sum()
        values = self._raise_bound(program, units, outside, gap, nodes, cutoff)
        if values is None:
            return []
        self.peak = values[peak].clip(0) * units.mbps
        return [[slot.routing(values) for slot in scenario] for scenario in columns if not splittable]

    def _raise_bound(
        self, program: Program, units: Units, outside: float, gap: float, nodes: float, cutoff: float
    ) -> np.ndarray | None:
        """Solve a relaxation that leaves out a cost of at least `outside`, and return its best values."""
        limits = {"gap": gap / units.cost, "nodes": nodes, "cutoff": (cutoff - outside) / units.cost}
        outcome = highs.run(program, self.problem.budget, **limits)
        self.known_bound = max(self.known_bound, outside + outcome.bound * units.cost)
        return outcome.values
