"""A set of open sites on which one routing must serve every slot.

Cost is linear in demand, so one slot of mean demand carries it all. The real slots only limit the
loads, and each joins the program when a solution is seen to overlook it.
"""

from functools import partial

import numpy as np

from vepclib.solver.coupled import CoupledCandidate
from vepclib.solver.formulation import Units, add_peaks, add_slot, tie
from vepclib.solver.problem import Problem
from vepclib.solver.program import Program
from vepclib.solver.routing import Routing


def needs_one_routing(problem: Problem) -> bool:
    """A flow may move for free while it is idle, and failover is rerouted at will: both rule it out."""
    prices_failover = problem.survive_site_failure and problem.prices_capacity
    never_idle = bool((problem.graph.volume_mbps > 0).all())
    return problem.counts_reroutes and problem.max_reroutes == 0 and never_idle and not prices_failover


class FixedCandidate(CoupledCandidate):
    def __init__(self, problem: Problem, opened: np.ndarray, bound: float = 0.0) -> None:
        super().__init__(problem, opened, bound)
        self.binding = {int(self.graph.volume_mbps.sum(axis=0).argmax())}

    @property
    def slots_in_program(self) -> int:
        return 1 + len(self.binding)

    def _run_whole(self, gap: float, nodes: float, cutoff: float) -> list[list[Routing]]:
        """The first program has splittable flows: it is quick, and its bound is often enough."""
        splittable = self.programs == 1
        if self.fixed:
            self.binding |= self._overlooked(self.fixed)
        while routing := self._run_binding(splittable, gap, nodes, cutoff):
            if not (overlooked := self._overlooked(routing)):
                return [] if splittable else [[routing] * len(self.normal.lower)]
            self.binding |= overlooked
        return []

    def _overlooked(self, routing: Routing) -> set[int]:
        """The slots outside the program that set a peak which is priced, or too high."""
        graph = self.graph
        load = routing.load(graph.volume_mbps)
        peak = load.max(axis=0)
        matters = (graph.capacity_cost > 0) | (peak > graph.capacity)
        return set(load.argmax(axis=0)[matters & (peak > load[list(self.binding)].max(axis=0))].tolist())

    def _run_binding(self, splittable: bool, gap: float, nodes: float, cutoff: float) -> Routing | None:
        graph, program, volume = self.graph, Program(), self.graph.volume_mbps
        units = Units.of(graph, self.bound)
        add = partial(add_slot, program, splittable=splittable, peak=add_peaks(program, graph, units))
        # Rounding could lift the mean of equal values over a capacity that they just meet.
        mean_mbps = np.minimum(volume.mean(axis=1), volume.max(axis=1))
        mean = add(graph, mean_mbps, Units(units.mbps, units.cost / volume.shape[1]))
        costless = graph.costless()
        for slot in sorted(self.binding):
            self.problem.budget.spend(1)
            tie(program, mean, add(costless, volume[:, slot], units, forbidden=self.forbidden[0, slot]))
        values = self._raise_bound(program, units, self.opening_cost, gap, nodes, cutoff)
        return None if values is None else mean.routing(values)
