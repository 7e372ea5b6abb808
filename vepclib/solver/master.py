"""The master problem: a linear relaxation over which sites open, tightened as the search goes."""

from dataclasses import dataclass

import numpy as np

from vepclib.solver import cuts
from vepclib.solver.formulation import SlotColumns, Units, add_slot
from vepclib.solver.highs import Status, run_linear
from vepclib.solver.problem import Problem
from vepclib.solver.program import ABSENT, Program, new_highs
from vepclib.solver.splits import Prices

MAX_EXPLICIT_COLUMNS = 60_000
ROUNDING = 1e-4
VIOLATION = 1e-6


@dataclass(frozen=True)
class Relaxed:
    """`y` holds each site's opening variable and, last, their sum."""

    bound: float
    y: np.ndarray
    reduced_cost: np.ndarray


class Master:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        graph = self.graph = problem.graph
        self.program = program = Program()
        self.highs = new_highs(presolve="off")
        self.total_mbps = graph.volume_mbps.sum(axis=1)
        self.spare = int(problem.survive_site_failure)
        floor = problem.oversize.slot_costs(graph).sum()
        self.units = units = Units.of(graph, floor + problem.opening_cost.mean())

        self.sites = program.columns(np.ones(graph.site_count), problem.opening_cost / units.cost, upper=1.0)
        self.y = np.append(self.sites, program.columns(True)).astype(np.int32)
        program.add(program.rows(True, 0.0, 0.0), self.y, np.append(np.ones(graph.site_count), -1.0))
        self.routing_cost = program.columns(True, 1.0, lower=floor / units.cost)
        self.require(cuts.covers(graph))
        self.peak = self._add_peaks() if graph.capacitated or problem.prices_capacity else None

        every = np.arange(len(graph.entry))
        worst = cuts.cost_cuts(graph, np.zeros(graph.site_count), every)[0]
        self.varying = np.flatnonzero(worst > graph.least_cost * (1 + 1e-9))
        self.excess = program.columns(np.ones(len(self.varying)))
        row = program.rows(True, upper=-(graph.least_cost @ self.total_mbps) / units.cost)
        program.add(row, self.excess)
        program.add(row, self.routing_cost, -1.0)
        self.explicit: SlotColumns | None = None
        self.ordered = False
        self.floor = floor
        fixed = not (len(self.varying) or self.peak is not None or graph.paths or problem.counts_reroutes)
        self.cost_step = _common_step(problem.opening_cost) if fixed else 0.0
        self._cut_rows = np.zeros(0, dtype=int)

    def round_up(self, bound: float) -> float:
        """Where routing costs the same on any sites, totals differ only by whole steps of opening cost."""
        if not self.cost_step:
            return bound
        return max(
            bound, self.floor + self.cost_step * np.ceil((bound - self.floor) / self.cost_step - ROUNDING)
        )

    def round_down(self, cutoff: float) -> float:
        """The least bound that rounds up to `cutoff` or more."""
        if not self.cost_step or np.isinf(cutoff):
            return cutoff
        return min(cutoff, self.round_up(cutoff) - self.cost_step * (1 - 2 * ROUNDING))

    def solve(self, lower: np.ndarray, upper: np.ndarray, cutoff: float) -> Relaxed | None:
        """None if nothing within these bounds on `y` costs less than `cutoff`."""
        highs, budget = self.highs, self.problem.budget
        if self.program.pending:
            self.program.take().add_to(highs)
        budget.spend(1 + self.program.column_count / 1000)
        highs.changeColsBounds(len(self.y), self.y, lower, upper)
        highs.setOptionValue("objective_bound", cutoff / self.units.cost)
        if run_linear(highs, budget) != Status.kOptimal:
            return None
        solution = highs.getSolution()
        self._values = np.array(solution.col_value)
        reduced_cost = np.array(solution.col_dual[: len(self.y)]) * self.units.cost
        return Relaxed(highs.getObjectiveValue() * self.units.cost, self._values[self.y], reduced_cost)

    def tighten(self, worth: float) -> bool:
        """Add the inequalities that the last solution breaks, if they are `worth` that much cost."""
        graph, program, y = self.graph, self.program, self._values[self.sites].clip(0, 1)
        first_row = program.row_count
        if len(self.varying):
            level, saving = cuts.cost_cuts(graph, y, self.varying)
            weight = self.total_mbps[self.varying] / self.units.cost
            level, saving = (level - graph.least_cost[self.varying]) * weight, saving * weight[:, None]
            violation = level - saving @ y - self._values[self.excess]
            broken = violation > VIOLATION
            if violation[broken].sum() * self.units.cost > worth:
                rows = program.rows(np.ones(broken.sum()), lower=level[broken])
                program.add(rows, self.excess[broken])
                program.add(rows[:, None], self.sites, saving[broken])
        if self.explicit:
            assign = self.explicit.assign
            rows = program.rows((assign >= 0) & (self._values[assign] > y + 1e-3), upper=0.0)
            program.add(rows, assign)
            program.add(rows, self.sites, -1.0)
        self._cut_rows = np.append(self._cut_rows, np.arange(first_row, program.row_count))
        return program.row_count > first_row

    def drop_slack_cuts(self) -> None:
        """Call straight after `solve`. A dropped cut comes back if it is broken again."""
        if not len(self._cut_rows) or self.program.pending:
            return
        slack = self._cut_rows[np.array(self.highs.getSolution().row_dual)[self._cut_rows] == 0]
        basic = self.highs.getBasicVariables()[1]
        slack = np.intersect1d(slack, -1 - basic[basic < 0])
        self.highs.deleteRows(len(slack), slack.astype(np.int32))
        self.program.forget_rows(len(slack))
        kept = np.setdiff1d(self._cut_rows, slack)
        self._cut_rows = kept - np.searchsorted(slack, kept)

    def require(self, covers: np.ndarray) -> None:
        """One site of each set must open; two, where the plan must survive the loss of either."""
        rows = self.program.rows(np.ones(len(covers)), lower=1.0 + self.spare)
        self.program.add(rows[:, None], self.sites, covers)

    def exclude(self, opened: np.ndarray) -> None:
        """This exact set is being dealt with elsewhere."""
        self.program.add(self.program.rows(True, lower=1.0 - opened.sum()), self.sites, 1.0 - 2 * opened)

    def order_equal_sites(self) -> None:
        if not self.ordered:
            self.ordered = True
            pairs = cuts.dominance(self.graph, self.problem.opening_cost, ~self.problem.must_open)
            self.program.add(
                self.program.rows(np.ones(len(pairs)), lower=0.0)[:, None], self.sites[pairs], [1, -1]
            )

    def add_prices(self, opened: np.ndarray, prices: Prices) -> None:
        """A cut from prices on capacity: routing costs at least its priced cost, less the capacity's worth.

        With one slot there is a stronger way, and no dearer: the slot's own flows, splittable.
        """
        graph, program = self.graph, self.program
        if graph.volume_mbps.shape[1] == 1 and graph.choice_count <= MAX_EXPLICIT_COLUMNS:
            if self.explicit is None:
                row = program.rows(True, upper=0.0)
                program.add(row, self.routing_cost, -1.0)
                self.explicit = add_slot(
                    program, graph, self.total_mbps, self.units, splittable=True, cost_row=row, peak=self.peak
                )
            return
        level, saving = cuts.capacity_cut(graph, opened, prices.per_load, prices.feasible)
        scale = self.units.cost if prices.feasible else level
        if level > 0:
            row = program.rows(True, lower=level / scale * (1 - 1e-9))
            program.add(row, self.sites, saving / scale)
            program.add(row, self.routing_cost, float(prices.feasible))

    def _add_peaks(self) -> np.ndarray:
        """Each site's highest load. They hold the busiest slot, even without any one that may fail."""
        graph, program, units = self.graph, self.program, self.units
        needed = self.problem.least_load.max() / units.mbps
        capacity = np.minimum(graph.capacity, graph.most_load) / units.mbps
        peak = program.columns(np.ones(graph.site_count), graph.capacity_cost * units.mbps / units.cost)
        rows = program.rows(np.ones(graph.site_count), upper=0.0)
        program.add(rows, peak)
        program.add(rows, self.sites, -capacity)
        lost = peak if self.spare else np.array([ABSENT])
        rows = program.rows(np.ones(len(lost)), lower=needed)
        program.add(rows[:, None], peak, lost[:, None] != peak)
        fewest = np.searchsorted(np.sort(capacity)[::-1].cumsum(), needed * (1 - 1e-12)) + 1
        program.add(program.rows(True, lower=fewest + self.spare), self.y[-1])
        return peak


def _common_step(costs: np.ndarray) -> float:
    whole = (costs == costs.round()).all() and costs.max() < 2**53
    return float(np.gcd.reduce(costs.astype(np.int64))) if whole else 0.0
