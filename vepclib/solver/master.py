"""The master problem: a linear relaxation over which sites open, tightened as the search goes."""

from dataclasses import dataclass

import numpy as np

from vepclib.solver import cuts
from vepclib.solver.formulation import SlotColumns, Splitting, Units, add_slot
from vepclib.solver.highs import INFEASIBLE, Status
from vepclib.solver.problem import Problem
from vepclib.solver.program import ABSENT, Program, new_highs

EXPLICIT_COLUMNS = 12_000
MAX_EXPLICIT_COLUMNS = 60_000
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
        self.highs = new_highs(presolve="off", simplex_dual_edge_weight_strategy=1)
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
        self._bound_routing_cost(self.total_mbps)
        self.explicit: dict[int, SlotColumns] = {}
        self.ordered = False
        self._cut_rows = np.zeros(0, dtype=int)

    def solve(self, lower: np.ndarray, upper: np.ndarray, cutoff: float) -> Relaxed | None:
        """None if nothing within these bounds on `y` costs less than `cutoff`."""
        highs, budget = self.highs, self.problem.budget
        if self.program.pending:
            self.program.take().add_to(highs)
        budget.spend(1 + self.program.column_count / 1000)
        highs.changeColsBounds(len(self.y), self.y, lower, upper)
        highs.setOptionValue("objective_bound", cutoff / self.units.cost)
        for afresh in (False, True):
            if afresh:
                highs.clearSolver()
            highs.setOptionValue("time_limit", highs.getRunTime() + budget.seconds_left)
            highs.run()
            status = highs.getModelStatus()
            if status in (*INFEASIBLE, Status.kObjectiveBound):
                return None
            if status == Status.kOptimal:
                solution = highs.getSolution()
                self._values = np.array(solution.col_value)
                reduced_cost = np.array(solution.col_dual[: len(self.y)]) * self.units.cost
                return Relaxed(
                    highs.getObjectiveValue() * self.units.cost, self._values[self.y], reduced_cost
                )
            budget.spend()
        raise ArithmeticError(
            f"HiGHS could not solve the master problem: {highs.modelStatusToString(status)}"
        )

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
        for slot in self.explicit.values():
            if slot.assign.max() < len(self._values):
                rows = program.rows((slot.assign >= 0) & (self._values[slot.assign] > y + 1e-3), upper=0.0)
                program.add(rows, slot.assign)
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

    def make_explicit(self, slot: int) -> None:
        """Capacities matter in this slot: bring its flows into the master, splittable.

        The first time, the next busiest slots come too, in ever larger groups. The cost of a group's
        mean demand is at most its mean cost, since a linear program's value is convex in demand.
        """
        graph = self.graph
        size = graph.choice_count
        room = min(4, max(1, EXPLICIT_COLUMNS // size))
        if (
            self.peak is None
            or slot in self.explicit
            or size > MAX_EXPLICIT_COLUMNS
            or len(self.explicit) > room
        ):
            return
        groups = [np.array([slot])]
        if not self.explicit:
            rest = np.argsort(-self.problem.least_load, kind="stable")
            groups += np.split(rest[rest != slot], [4, 16, 48])[: room - 1]
        groups = [group for group in groups if len(group)]
        covered = graph.volume_mbps[:, np.concatenate(groups)].sum(axis=1)
        row = self._bound_routing_cost(np.maximum(0.0, self.total_mbps - covered))
        for group in groups:
            self.explicit[int(group[0]) if len(group) == 1 else -1 - len(self.explicit)] = add_slot(
                self.program,
                graph,
                graph.volume_mbps[:, group].mean(axis=1),
                self.units,
                Splitting.EVERYTHING,
                weight=len(group),
                cost_row=row,
                peak=self.peak,
            )

    def _bound_routing_cost(self, volume_mbps: np.ndarray) -> np.ndarray:
        """A row that holds the routing cost above that of this volume with capacities ignored."""
        row = self.program.rows(True, upper=-(self.graph.least_cost @ volume_mbps) / self.units.cost)
        self.program.add(row, self.excess, (volume_mbps / self.total_mbps)[self.varying])
        self.program.add(row, self.routing_cost, -1.0)
        return row

    def _add_peaks(self) -> np.ndarray:
        """Columns for each site's highest load. Together they hold the busiest slot, less any one if it may fail."""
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
