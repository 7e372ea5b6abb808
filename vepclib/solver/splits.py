"""Lower bounds for slots whose capacities force chains apart: one branching tree for all slots.

Each leaf forbids some arcs between sites, and every routing obeys some leaf. A leaf's linear program
has demand only on its right-hand side, so the duals found for one slot bound the leaf in all slots.
"""

from dataclasses import dataclass

import numpy as np

from vepclib.solver.budget import Budget
from vepclib.solver.formulation import Units, add_slot
from vepclib.solver.graph import FlowGraph
from vepclib.solver.highs import Status, run_linear
from vepclib.solver.program import Program, new_highs
from vepclib.solver.routing import Core, cheapest_core

FLOW = 1e-6
MAX_BOUNDS = 5_000_000


@dataclass(frozen=True)
class Prices:
    """For a unit of load at each site. Unless `feasible`, they prove that the demand cannot fit."""

    per_load: np.ndarray
    feasible: bool


class Splits:
    def __init__(self, graph: FlowGraph, typical_cost: float, budget: Budget) -> None:
        self.graph, self.budget = graph, budget
        self.units = units = Units.of(graph, typical_cost)
        merged, program = graph.merged(), Program()
        self.volume = merged.volume_mbps / units.mbps
        self.slot = add_slot(program, merged, np.full(len(merged.entry), units.mbps), units, splittable=True)
        self.highs = new_highs(presolve="off")
        program.take().add_to(self.highs)
        self.between = [h for h, hop in enumerate(graph.hops) if hop.target is not None]
        shape = (len(self.between), graph.site_count, graph.site_count)
        self.flows = np.array([self.slot.flows[h] for h in self.between], dtype=np.int32).reshape(shape)
        self.arcs = self.flows >= 0
        self.limited = self.slot.load_rows >= 0
        self.allowed = [self.arcs]
        self._bounds = np.zeros((self.volume.shape[1], 16))
        self.first_prices: Prices | None = None

    @property
    def bounds(self) -> np.ndarray:
        """(slot, leaf)."""
        return self._bounds[:, : len(self.allowed)]

    def descend(self, slot: int, enough: float, programs: int) -> tuple[Core, np.ndarray] | None:
        """Raise the slot's bound until it is `enough`, or its lowest leaf splits no flow between sites.

        Returns that leaf's choices and prices; None if the bound or the number of `programs` came first.
        """
        rows = self.slot.demand_rows.astype(np.int32)
        self.highs.changeRowsBounds(len(rows), rows, self.volume[:, slot], self.volume[:, slot])
        for _ in range(programs):
            bounds = self.bounds[slot]
            if bounds.min() >= enough:
                break
            leaf = np.flatnonzero(bounds <= bounds.min() * (1 + 1e-9))[-1]
            price = self._solve(leaf, slot)
            if price is None:
                continue
            flow = np.append(self.highs.getSolution().col_value, 0.0)[self.flows]
            stray = flow.sum(axis=2) - flow.max(axis=2, initial=0.0)
            if stray.max(initial=0.0) > FLOW and self.bounds.size < MAX_BOUNDS:
                self._branch(leaf, flow, *np.unravel_index(stray.argmax(), stray.shape))
            elif bounds[leaf] <= bounds.min() * (1 + 1e-9):
                choice = cheapest_core(self.graph.priced(price)).choice
                choice[self.between] = np.where(
                    flow.max(axis=2, initial=0.0) > FLOW, flow.argmax(axis=2), choice[self.between]
                )
                return Core(self.graph, choice), price
        return None

    def _solve(self, leaf: int, slot: int) -> np.ndarray | None:
        """Update the leaf's bounds; returns its prices, or None if it cannot serve this slot."""
        self.budget.spend(0.5 + self.arcs.size / 1000)
        columns, upper = self.flows[self.arcs], np.where(self.allowed[leaf][self.arcs], np.inf, 0.0)
        self.highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
        feasible = run_linear(self.highs, self.budget) == Status.kOptimal
        duals = np.array(self.highs.getSolution().row_dual if feasible else self.highs.getDualRay()[2])
        price = np.where(self.limited, np.maximum(0.0, -duals[self.slot.load_rows]), 0.0)
        held = price[self.limited] @ self.graph.capacity[self.limited] / self.units.mbps
        value = duals[self.slot.demand_rows] @ self.volume - held
        if feasible:
            np.maximum(self._bounds[:, leaf], value * self.units.cost, out=self._bounds[:, leaf])
        else:
            self._bounds[(value > 1e-7 * held) & (value[slot] > 0), leaf] = self._bounds[slot, leaf] = np.inf
        price *= self.units.cost / self.units.mbps
        if len(self.allowed) == 1 and price.any() and not self.first_prices:
            self.first_prices = Prices(price, feasible)
        return price if feasible else None

    def _branch(self, leaf: int, flow: np.ndarray, hop: np.intp, site: np.intp) -> None:
        """Either the flow takes this one arc, or it does not. The arc to stay put is asked about first."""
        target = site if flow[hop, site, site] > FLOW else flow[hop, site].argmax()
        only, without = self.allowed[leaf].copy(), self.allowed[leaf].copy()
        only[hop, site] = False
        only[hop, site, target], without[hop, site, target] = True, False
        if len(self.allowed) == self._bounds.shape[1]:
            self._bounds = np.hstack([self._bounds, self._bounds])
        self._bounds[:, len(self.allowed)] = self._bounds[:, leaf]
        self.allowed[leaf] = without
        self.allowed.append(only)
