"""One routing for all slots on given sites: a dive in the compact model, then local search.

The dive fixes steps and sources from the largest down, solving again as it goes so that the small make up
for the rounding of the large. Its peaks are then the local search's target.
"""

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.graph import FlowGraph
from vepclib.solver.heuristics.relocation import Relocation, roomiest_backups
from vepclib.solver.heuristics.spares import Spares
from vepclib.solver.milp.homes import Chains, HomeModel, Row, first_rows
from vepclib.solver.milp.linear import LinearProgram, LinearSolution
from vepclib.solver.problem import Problem
from vepclib.solver.routing import Routing

WHOLE = 1 - 1e-6


def one_routing(
    problem: Problem, dive: "Dive", rng: np.random.Generator, attempt: int
) -> list[Routing] | None:
    """A routing for each case. Later attempts search for longer."""
    chains, graph = dive.model.chains, dive.model.graph
    if (solution := dive.run()) is None:
        return None
    model, patience = dive.model, parameters.SEARCH_PATIENCE * min(2 + attempt, 8) // 2
    peak = solution.values[model.peaks.load].clip(0) * model.units.mbps * (1 + parameters.PEAK_MARGIN)
    steps = np.ceil(solution.values[model.peaks.steps] - 1e-6)
    peak = graph.paid_for(np.where(model.peaks.steps >= 0, steps * graph.capacity_step, peak))
    search = Relocation(chains, model.placement(solution.values), problem.budget, rng)
    if problem.survive_site_failure:
        search.fit(peak, patience)
        start = roomiest_backups(chains, search.home, np.minimum(peak, graph.most_load))
        search = Relocation(chains, start, problem.budget, rng)
        patience *= parameters.BACKUP_PATIENCE
    best, lowest, lacking = None, np.inf, np.inf
    for round_ in range(parameters.PEAK_RISES):
        reached = search.fit(peak, patience)
        if (reached <= graph.capacity).all():
            if done := (reached <= np.where(graph.capacity_step > 0, peak, np.inf)).all():
                search.descend(graph.paid_for(reached))
            if (cost := search.routing_cost + graph.capacity_bill(reached)) < lowest:
                best, lowest = search.placement, cost
            if done:
                break
        before, lacking = lacking, (reached - graph.capacity).clip(0).sum()
        if lacking > 0.7 * before > 0 and (peak >= graph.capacity).all():
            break
        peak = graph.capacity if lacking > 0.7 * before > 0 else _raised(graph, peak, reached, round_)
    return chains.routings(best) if best else None


def _raised(graph: FlowGraph, peak: np.ndarray, reached: np.ndarray, round_: int) -> np.ndarray:
    """More room where it was lacking: a step at a time at first, as one may relieve several sites."""
    room, lacking = peak < graph.capacity, (reached - peak).clip(0)
    lacking = room * (lacking + lacking[~room].sum() / max(1, room.sum()))
    # Room in the largest zone is of no use when that zone fails.
    held = peak @ graph.zones.T @ graph.zones
    worst = np.argsort(-lacking * np.where(held < held.max(), 1.0, 0.2), kind="stable")[: 1 + round_ // 3]
    waits = (graph.capacity_step > 0) & ~np.isin(np.arange(len(peak)), worst)
    return graph.paid_for(np.where(waits, peak * (1 - 1e-9), peak + lacking))


class Dive:
    """`rows` are those known to matter, and it adds to them. Later attempts sometimes take a second best way.

    `estimate` is the cost before any rounding; infinite if whole chains do not fit.
    """

    def __init__(
        self, problem: Problem, chains: Chains, rows: list[Row], rng: np.random.Generator, attempt: int
    ) -> None:
        self.program, self.rng = LinearProgram(problem.budget), rng if attempt else None
        self.model = model = HomeModel(
            self.program, problem, chains, np.arange(len(chains.homes)), chains.homes
        )
        self.spares = None
        if problem.survive_site_failure:
            self.spares = Spares(model)
            # Whole sources leave part of a small one unused at each site. That room is left if it can be.
            margin = parameters.SPARE_MARGINS[attempt % len(parameters.SPARE_MARGINS)]
            model.base += margin * np.quantile(chains.size, 0.25) / model.units.mbps
        model.add_rows(first_rows(model.graph, problem) + rows)
        largest = np.argsort(-chains.size, kind="stable")[: parameters.DIVE_SOURCES]
        self.large = largest[chains.size[largest] > problem.least_load.max() * parameters.LARGE_SOURCE_SHARE]
        self.root, self.estimate = self._solve(), np.inf
        if model.base.any() and not self._fits(self.root):
            model.base[:] = 0.0
            self.program.set_row_bounds(np.array(list(model.rows.values())), -np.inf, 0.0)
            self.root = self._solve()
        if (root := self.root) and self._fits(root):
            self.estimate = model.constant + root.bound * model.units.cost
            rows[:] = dict.fromkeys([*rows, *(row for row, n in model.rows.items() if root.duals[n])])

    def run(self) -> LinearSolution | None:
        solution, model = self.root if np.isfinite(self.estimate) else None, self.model
        step = model.graph.capacity_step.max()
        for source in self.large:
            if solution and model.chains.size[source] < step:
                solution = self._round_steps(solution)
            if solution is None:
                return None
            columns = model.home[source][model.home[source] >= 0]
            likeliest = columns[np.argsort(-solution.values[columns], kind="stable")]
            if solution.values[likeliest[0]] > WHOLE:
                self.program.set_bounds(likeliest[:1], 1.0, 1.0)
            else:
                solution = self._best_of([(column, 1.0, 1.0) for column in likeliest[:2]])
        return solution and self._round_the_rest(self._round_steps(solution))

    def _round_the_rest(self, solution: LinearSolution) -> LinearSolution:
        """Each round fixes the larger half of the sources that are split, and all that are larger."""
        model, done = self.model, len(self.large)
        # The steps are whole, but most are bounded on one side only, and would turn fractional again.
        steps = model.peaks.steps[model.peaks.steps >= 0]
        whole = np.ceil(solution.values[steps] - 1e-6)
        self.program.set_bounds(steps, whole, whole)
        homes = model.home[np.argsort(-model.chains.size, kind="stable")]
        for _ in range(parameters.DIVE_ROUNDS):
            shares = solution.values[homes]
            split = done + np.flatnonzero(shares[done:].max(axis=1) < WHOLE)
            if not len(split):
                break
            fixed = np.arange(done, done := split[(len(split) - 1) // 2] + 1)
            self.program.set_bounds(homes[fixed, shares[fixed].argmax(axis=1)], 1.0, 1.0)
            rounded = self._solve()
            if rounded is None or not self._fits(rounded):
                break
            solution = rounded
        return solution

    def _round_steps(self, solution: LinearSolution) -> LinearSolution:
        peaks = self.model.peaks
        totals = np.append(self.spares.kept, peaks.totals) if self.spares else peaks.totals
        steps = np.append(totals, peaks.steps[peaks.steps >= 0])
        while len(
            fractional := steps[np.abs(solution.values[steps] - solution.values[steps].round()) > 1e-6]
        ):
            column = fractional[0]
            value, ((lower,), (upper,)) = solution.values[column], self.program.bounds(fractional[:1])
            rounded = self._best_of([(column, np.ceil(value), upper), (column, lower, np.floor(value))])
            if rounded is None:
                break
            solution = rounded
        return solution

    def _best_of(self, ways: list[tuple[int, float, float]]) -> LinearSolution | None:
        """Of these new bounds on a column, keep those that leave the lowest cost."""
        best, lowest, chosen = None, np.inf, None
        for column, lower, upper in ways:
            at = np.array([column])
            before = self.program.bounds(at)
            self.program.set_bounds(at, lower, upper)
            trial = self._solve()
            self.program.set_bounds(at, *before)
            noise = 1 + self.rng.uniform(0, parameters.DIVE_NOISE) if self.rng else 1.0
            if trial and trial.bound * noise < lowest:
                best, lowest, chosen = trial, trial.bound * noise, (at, lower, upper)
        if chosen:
            self.program.set_bounds(*chosen)
        return best

    def _fits(self, solution: LinearSolution | None) -> bool:
        return bool(solution and solution.values[self.model.overflow].sum() <= parameters.ROW_TOLERANCE)

    def _solve(self) -> LinearSolution | None:
        while solution := self.program.solve():
            broken = self.spares and self.spares.add_broken(solution.values)
            if not (
                self.model.add_rows(self.model.broken_rows(solution.values, parameters.DIVE_TOLERANCE))
                or broken
            ):
                break
        return solution
