"""Routing every slot on a fixed set of open sites, when slots do not depend on each other.

Each slot has a lower bound and the cost of the best routing that fits it. Any routing found is
tried on all slots at once, so most slots are never looked at alone.
"""

from collections import defaultdict

import numpy as np

from vepclib.solver import highs
from vepclib.solver.budget import Budget
from vepclib.solver.formulation import Splitting, Units, add_slot
from vepclib.solver.graph import TIE, FlowGraph
from vepclib.solver.oversize import Oversize
from vepclib.solver.packing import Packing
from vepclib.solver.program import Program
from vepclib.solver.routing import Routing, cheapest_core

PATIENCE = 12


class Slots:
    def __init__(self, graph: FlowGraph, oversize: Oversize, budget: Budget) -> None:
        self.graph, self.oversize, self.budget = graph, oversize, budget
        self.rng = np.random.default_rng(0)
        slot_count = graph.volume_mbps.shape[1]
        self.lower = np.full(slot_count, np.inf)
        self.upper = np.full(slot_count, np.inf)
        self.routings = np.empty(slot_count, dtype=object)
        self.tries = np.zeros(slot_count, dtype=int)
        self.forbidden: dict[int, list[Routing]] = defaultdict(list)
        self.tight_slot: int | None = None  # one where the capacities are known to raise the bound
        if not graph.connected:
            return
        self.least_load = oversize.slot_loads(graph)
        if self.least_load.max() <= graph.capacity.sum() and np.isfinite(self.least_load).all():
            self.lower = oversize.slot_costs(graph)
            self.plain = self.last = cheapest_core(graph).nearest_cheapest()
            self.offer(self.plain)

    @property
    def infeasible(self) -> bool:
        return bool(np.isinf(self.lower).any())

    @property
    def routed(self) -> bool:
        return bool(np.isfinite(self.upper).all())

    def offer(self, routing: Routing) -> None:
        """Keep this routing for every slot that it fits and makes cheaper."""
        slots = np.flatnonzero(self.upper > self.lower * (1 + TIE))
        volume = self.graph.volume_in(slots)
        cost = routing.cost(volume)
        better = cost < self.upper[slots] * (1 - TIE)
        if self.graph.capacitated:
            better &= (routing.load(volume) <= self.graph.capacity).all(axis=1)
        self.upper[slots[better]], self.routings[slots[better]] = cost[better], routing

    def refine(self, slack: float, cutoff: float = np.inf) -> float:
        """Take one step towards a total gap of `slack`. Returns the effort spent in vain.

        Totals of `cutoff` or more are of no interest.
        """
        gap = self.upper - self.lower
        if self.routed:
            slot = int((gap / 2.0**self.tries).argmax())
        else:
            slot = int(np.where(np.isinf(gap), self.least_load, -1.0).argmax())
        allowance = slack / max(1, np.count_nonzero(gap > slack / len(gap)))
        step = self.tries[slot]
        self.tries[slot] += 1
        rounds = max(0, step // 2 - 2)
        if step == 0:
            self._pack_at_bound(slot, PATIENCE)
        elif step == 1:
            self._relax(slot)
        elif step % 2 == 0:
            self._pack_at_bound(slot, PATIENCE * 2**rounds) if step > 2 else None
            if self.upper[slot] - self.lower[slot] > allowance:
                self._pack(slot, self.last, PATIENCE * 2**rounds)
        else:
            others = self.lower.sum() - self.lower[slot]
            splitting = Splitting.SMALL_SOURCES if step == 3 and self.graph.hops else Splitting.NOTHING
            self._branch(slot, splitting, allowance / 2 ** (rounds + 1), 500 * 4**rounds, cutoff - others)
        return (
            0.0 if self.upper[slot] <= self.lower[slot] + allowance and step < 3 else 2.0 ** max(0, step - 1)
        )

    def complete(self) -> bool:
        """Find any routing for the slots that have none, by local search alone."""
        while not self.routed and not self.infeasible:
            slot = int(np.where(np.isinf(self.upper), self.least_load, -1.0).argmax())
            self._pack_at_bound(slot, 2)
            if np.isinf(self.upper[slot]):
                self._pack(slot, self.last, PATIENCE)
            if np.isinf(self.upper[slot]):
                return False
        return self.routed

    def _packing(self, slot: int, start: Routing, surcharge: np.ndarray | float = 0.0) -> Packing:
        volume = self.graph.volume_mbps[:, [slot]]
        return Packing(start, volume, self.graph.capacity, self.rng, self.budget, surcharge)

    def _pack_at_bound(self, slot: int, patience: int) -> None:
        """Pack with each source held to its cheapest sites, so that any fit is optimal."""
        core, pinned = self.oversize.place(self.plain.core, slot, self.rng)
        surcharge = core.dearer_entries()
        for source, site in pinned.items():
            surcharge[source] = np.where(np.arange(self.graph.site_count) == site, 0.0, np.inf)
        packing = self._packing(slot, Routing(core, self.last.site), surcharge)
        if packing.repair(patience, move_core=False):
            self.last = packing.routing
            self.offer(self.last)

    def _pack(self, slot: int, start: Routing, patience: int, move_core: bool = True) -> None:
        packing = self._packing(slot, start)
        if packing.repair(2 * patience, move_core):
            packing.polish()
            self.last = packing.routing
            self.offer(self.last)

    def _relax(self, slot: int) -> None:
        """Solve the slot with splittable flows. Its prices on capacity bound every other slot too."""
        graph, program, units = self.graph, Program(), Units.of(self.graph, self.lower[slot])
        columns = add_slot(program, graph, graph.volume_mbps[:, slot], units, Splitting.EVERYTHING)
        outcome = highs.run(program, self.budget)
        if outcome.bound * units.cost > self.lower[slot] * (1 + 1e-9):
            self.tight_slot = slot
            self.lower[slot] = outcome.bound * units.cost
        if outcome.values is None:
            return
        limited = columns.load_rows >= 0
        price = np.zeros(graph.site_count)
        price[limited] = np.maximum(0, -outcome.duals[columns.load_rows[limited]]) * units.cost / units.mbps
        if price.any():
            priced = graph.least_priced(price) @ graph.volume_mbps - price[limited] @ graph.capacity[limited]
            self.lower = np.minimum(np.maximum(self.lower, priced), self.upper)
            self.last = columns.routing(outcome.values)

    def _branch(self, slot: int, splitting: Splitting, gap: float, nodes: float, cutoff: float) -> None:
        graph, program, units = self.graph, Program(), Units.of(self.graph, self.lower[slot])
        volume = graph.volume_mbps[:, slot]
        columns = add_slot(program, graph, volume, units, splitting, forbidden=self.forbidden[slot])
        cutoff = min(cutoff, self.upper[slot] - gap)
        outcome = highs.run(
            program, self.budget, gap=gap / units.cost, nodes=nodes, cutoff=cutoff / units.cost
        )
        self.lower[slot] = max(self.lower[slot], outcome.bound * units.cost)
        if outcome.values is None:
            return
        routing = columns.routing(outcome.values)
        self.offer(routing)
        if splitting == Splitting.NOTHING:
            # Its cost is now known exactly, so later programs need not find it again.
            self.forbidden[slot].append(routing)
        elif self.upper[slot] - self.lower[slot] > 2 * gap:
            self._pack(slot, routing, PATIENCE, move_core=False)
        self.lower[slot] = min(self.lower[slot], self.upper[slot])
