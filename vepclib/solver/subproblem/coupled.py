"""A set of open sites whose slots depend on each other, through priced capacity, reroutes or backups."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count, islice

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.graph import TIE
from vepclib.solver.heuristics import schedule
from vepclib.solver.heuristics.retiming import Retiming
from vepclib.solver.heuristics.rounding import Dive, one_routing
from vepclib.solver.milp.homes import Chains, Row, whole_chains
from vepclib.solver.milp.whole import WholeProgram
from vepclib.solver.problem import Problem
from vepclib.solver.routing import Routing
from vepclib.solver.solution import Solution, all_week, evaluate
from vepclib.solver.subproblem.critical import CriticalSlots
from vepclib.solver.subproblem.independent import Subproblem
from vepclib.solver.subproblem.static import StaticRelaxation
from vepclib.solver.subproblem.timing import Timing
from vepclib.solver.tree import Tree

HOMES = "homes"


class CoupledSubproblem(Subproblem):
    """Slots routed apart still give a bound. `_bounds` and `_plans` list the stages that go further."""

    def __init__(self, problem: Problem, opened: np.ndarray, bound: float = 0.0) -> None:
        super().__init__(problem, opened, bound)
        self.best: Solution | None = None
        self.slack, self.cutoff, self.rounds = 0.0, np.inf, 0
        self.dives, self.on_homes = 0, False
        self.rows: list[Row] = []
        self.steady: list[Routing] | None = None
        self.rng = self.normal.rng
        self.bounds, self.plans, self.homes = self._bounds(), self._plans(), self._branch_on_homes()
        if not problem.prices_capacity and self.routed:
            self._offer_slots_apart()

    def solution(self, below: float) -> Solution | None:
        return self.best if self.best and self.best.cost < below else None

    def refine(self, slack: float, cutoff: float) -> None:
        self.slack, self.cutoff = slack, cutoff
        spent = self.problem.budget.nodes_spent
        stage = next(self.bounds, None)
        self.stage, self.exhausted, self.on_homes = stage or self.stage, stage is None, stage == HOMES
        self.effort += (self.problem.budget.nodes_spent - spent) / parameters.NODES_PER_EFFORT

    def find_plan(self, slack: float) -> None:
        self.attempts, self.slack = self.attempts + 1, slack
        if self.small and not self.rounds:
            self.refine(slack, self.cutoff)
        else:
            self.stage = next(self.plans)

    def go_on_from(self, earlier: Subproblem) -> None:
        super().go_on_from(earlier)
        assert isinstance(earlier, CoupledSubproblem)
        self.rows += earlier.rows
        self.dives = earlier.dives

    def start_from(self, schedules: list[np.ndarray]) -> None:
        super().start_from(schedules)
        self._offer(schedules)

    @property
    def may_be_slow(self) -> bool:
        return super().may_be_slow and not self.on_homes

    @cached_property
    def chains(self) -> list[Chains]:
        return whole_chains(self.problem, self.graph)

    @cached_property
    def critical(self) -> CriticalSlots:
        return CriticalSlots(self.problem, self.cases, self.normal)

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.problem, self.graph)

    @cached_property
    def whole(self) -> WholeProgram:
        return WholeProgram(self.problem, self.cases if self._plans_failures else [self.graph])

    @property
    def small(self) -> bool:
        """Whether the exact program is quicker than anything that could spare it."""
        return (
            self.graph.choice_count <= parameters.SMALL_COLUMNS
            and self.whole.size <= parameters.SMALL_COLUMNS
        )

    @cached_property
    def ties(self) -> bool:
        """Whether no source cares which site it takes, so that any packing is likely to be optimal."""
        graph = self.graph
        cost = graph.entry_cost + graph.onward_cost[graph.entry]
        return bool((np.isinf(cost) | (cost <= graph.least_cost[:, None] * (1 + TIE))).all())

    # Bounds, from the cheapest to the exact

    def _bounds(self) -> Iterator[str]:
        problem = self.problem
        if not self.small:
            if self.ties:
                yield from self._first_attempt()
            yield from self._relax()
            yield from self._first_attempt()
        while self._slots_apart_help():
            Subproblem.refine(self, self.slack, self.cutoff)
            if self.routed and not problem.prices_capacity:
                self._offer_slots_apart()
            yield self.stage
        if self.whole.size > parameters.WHOLE_COLUMNS:
            yield from self.homes
        yield from self._solve_whole()

    def _first_attempt(self) -> Iterator[str]:
        while not self.attempts:
            self.find_plan(self.slack)
            yield self.stage

    def _relax(self) -> Iterator[str]:
        problem = self.problem
        yield from islice(self.homes, parameters.STATIC_NODES)
        crowds = self.graph.capacitated or problem.prices_capacity
        if problem.counts_reroutes and not problem.one_routing and crowds:
            yield from self._price_slots()
        if problem.prices_capacity:
            self._raise(self.critical.relax())
            yield "critical slots"

    def _raise(self, bound: float) -> None:
        self.known_bound = max(self.known_bound, self.opening_cost + bound)

    @property
    def _enough(self) -> float:
        return min(self.cutoff, self.best.cost - self.slack / 2 if self.best else np.inf)

    def _branch_on_homes(self) -> Iterator[str]:
        if not (self.problem.one_routing and self.chains):
            return
        tree = Tree(StaticRelaxation(self.problem, self.chains[0], self.rows))
        leaves = np.inf
        while True:
            if leaf := tree.step(min(self._enough, leaves), self.slack):
                leaves = min(leaves, leaf.bound)
            self.known_bound = max(self.known_bound, min(leaves, tree.lowest, tree.pruned_bound))
            yield HOMES
            if tree.lowest >= min(leaves, self._enough):
                return

    def _price_slots(self) -> Iterator[str]:
        timing, before = self.timing, -np.inf
        while timing.steps < parameters.ASCENT_STEPS[1]:
            for _ in range(10):
                timing.step()
            if timing.best_value + self.opening_cost > self.bound:
                self._raise(timing.bound())
            yield "prices on slots and reroutes"
            # At this pace, would it get anywhere?
            if (
                timing.best_value + 20 * (timing.best_value - before) + self.opening_cost < self.bound
                and timing.steps >= 30
            ):
                return
            before = timing.best_value

    def _slots_apart_help(self) -> bool:
        """They find that the demand does not fit, route failures that cost nothing, or close half the gap."""
        if not self.routed:
            return self.best is None or not self._plans_failures
        apart = (self.normal.upper - self.normal.lower).sum()
        return apart > max(self._enough - self.bound, self.slack) / 2

    @property
    def _plans_failures(self) -> bool:
        return self.problem.prices_capacity or self.problem.fixed_backups

    def _solve_whole(self) -> Iterator[str]:
        whole = self.whole
        for round_ in count():
            # Heuristics go first, for about as long as the program would take.
            attempts = min(whole.size, parameters.WHOLE_COLUMNS) // parameters.COLUMNS_PER_ATTEMPT
            attempts = 0 if self.small else max(attempts, parameters.LEAST_ATTEMPTS)
            while self.attempts < attempts * (round_ + 1):
                self.find_plan(self.slack)
                yield self.stage
            if whole.size > parameters.WHOLE_COLUMNS:
                return
            gap = self.slack / 2 ** (round_ + 1)
            cutoff = min(self.cutoff, self.best.cost - gap if self.best else np.inf) - self.opening_cost
            outcome = whole.solve(
                max(self.bound, self.problem.scale), gap, parameters.WHOLE_NODES * 4.0**round_, cutoff
            )
            self.rounds += 1
            self._raise(outcome.bound)
            if schedules := outcome.schedules:
                self._offer(schedules + [slots.routings for slots in self.failover[len(schedules) - 1 :]])
            yield "whole program"
            if outcome.finished and gap < 1e-10 * self.bound:
                self.lost_in_rounding = True
                return

    # Plans

    def _plans(self) -> Iterator[str]:
        problem = self.problem
        moves_freely = not problem.counts_reroutes
        if self.ties and not problem.fixed_backups:
            (self._lower_peaks if moves_freely else self._pack)(0)
            yield "packing"
        for attempt in count(self.dives):
            if self.chains and (
                problem.one_routing or not self.steady or attempt % 3 == 2 or problem.fixed_backups
            ):
                chains, turn = self.chains[attempt % len(self.chains)], attempt // len(self.chains)
                dive = Dive(problem, chains, self.rows, self.rng, turn)
                if problem.one_routing and not attempt:
                    self.attempts = 0
                    self.estimate = dive.estimate if np.isfinite(dive.estimate) else 1.05 * self.bound
                    yield "estimate"
                self.dives = attempt + 1
                self._round(dive, turn)
                if self.steady or problem.one_routing or problem.fixed_backups:
                    yield "dive and relocation"
            if self.steady is None and (attempt or not self.chains):
                self._pack(attempt)
                yield "packing"
            if problem.fixed_backups:
                continue
            if problem.prices_capacity and (moves_freely or (len(self.failures) and attempt)):
                self._lower_peaks(attempt)
                yield "packing under peaks"
            if not moves_freely and not problem.one_routing:
                self._retime(attempt)
                yield "retiming"
            elif not problem.prices_capacity:
                yield "packing"

    def _offer(self, schedules: list[np.ndarray]) -> bool:
        solution = evaluate(self.problem, self.graph, schedules)
        if solution and (self.best is None or solution.cost < self.best.cost):
            self.best = solution
        return solution is not None

    def _offer_slots_apart(self) -> None:
        self._offer([slots.routings.copy() for slots in (self.normal, *self.failover)])

    def _round(self, dive: Dive, attempt: int) -> None:
        routings = one_routing(self.problem, dive, self.rng, attempt)
        if routings and self._offer([all_week(routing) for routing in routings]):
            self.steady = routings

    def _pack(self, attempt: int) -> None:
        """Where whole chains do not fit, route the slots apart, and look for one routing that cuts some."""
        normal = self.normal
        if not all(slots.complete() for slots in (normal, *self.failover)):
            return
        self._offer_slots_apart()
        if self.problem.counts_reroutes:
            slot = self.rng.integers(len(normal.routings)) if attempt else normal.least_load.argmax()
            routing = schedule.one_for_all(
                normal, normal.routings[slot], parameters.PATIENCE * min(attempt + 1, 4)
            )
            self._offer([all_week(routing), *(slots.routings for slots in self.failover)])

    def _lower_peaks(self, attempt: int) -> None:
        """Route each case that may change freely, under the peaks that the critical slots need."""
        kept = [self.best.schedules[0]] if self.best and self.problem.counts_reroutes else []
        cases = [self.normal, *self.failover][len(kept) :]
        if self.best:
            for slots, routings in zip(cases, self.best.schedules[len(kept) :], strict=True):
                slots.start_from(routings)
        if not all(slots.complete() for slots in cases):
            return
        if not self.critical.slots:
            self._raise(self.critical.relax())
        peak = np.maximum(self.critical.peak, schedule.peak_of(kept[0]) if kept else 0.0)
        schedules, raised = schedule.under_peaks(cases, self.graph.paid_for(peak), move_hops=attempt % 2 == 1)
        if schedules:
            self._offer(kept + schedules)
        self._raise(self.critical.relax(raised))

    def _retime(self, attempt: int) -> None:
        problem, timing = self.problem, self.timing
        if self.best:
            next_hops, failover = (
                self.best.schedules[0][self.normal.least_load.argmax()].next_hops,
                list(self.best.schedules[1:]),
            )
        elif all(slots.complete() for slots in self.failover):
            next_hops = (
                self.chains[0].cases[0] if self.chains and attempt % 2 == 0 else self.normal.last.next_hops
            )
            failover = [slots.routings for slots in self.failover]
        else:
            return
        if np.isinf(next_hops.entry_cost).all(axis=1).any():
            return
        while timing.steps < parameters.ASCENT_STEPS[0]:
            timing.step()
        self._raise(timing.bound())
        paid = np.max([np.zeros(self.graph.site_count), *map(schedule.peak_of, failover)], axis=0)
        start, passes, skip = timing.schedule(next_hops), parameters.RETIMING_PASSES, 0
        if attempt % 4 and self.best and all(r.next_hops is next_hops for r in self.best.schedules[0]):
            start, skip = self.best.schedules[0], int(self.rng.integers(passes // 4, passes))
        if (routings := Retiming(problem, start, timing.best, paid, self.rng).run(passes, skip)) is not None:
            self._offer([routings, *failover])
