"""One slot's routing as rows and columns. Every program that the solver builds is made of these."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vepclib.solver.graph import FlowGraph
from vepclib.solver.program import ABSENT, Program
from vepclib.solver.routing import Core, Routing, cheapest_core


@dataclass(frozen=True)
class Units:
    """Programs count in these, so that HiGHS's absolute tolerances mean the same on any instance."""

    mbps: float
    cost: float

    @classmethod
    def of(cls, graph: FlowGraph, typical_cost: float) -> "Units":
        return cls(graph.volume_mbps.sum(axis=0).max() / 1e3 or 1.0, typical_cost / 1e4 or 1.0)


@dataclass(frozen=True)
class SlotColumns:
    graph: FlowGraph
    assign: np.ndarray  # (source, site)
    choose: list[np.ndarray]  # for each hop, (site, target); none if flows are splittable
    flows: list[np.ndarray]
    demand_rows: np.ndarray
    load_rows: np.ndarray

    def routing(self, values: np.ndarray) -> Routing:
        """Round a solution: each choice takes its largest part."""
        values = np.append(values, -1.0)  # read by ABSENT
        core = cheapest_core(self.graph)
        if self.choose:
            core = Core(self.graph, np.array([values[choose].argmax(axis=1) for choose in self.choose]))
        site = values[self.assign].argmax(axis=1)
        return Routing(core, np.where((self.assign >= 0).any(axis=1), site, core.nearest_cheapest().site))


def add_peaks(program: Program, graph: FlowGraph, units: Units) -> np.ndarray:
    """A column for each site's highest load, at the price of capacity."""
    most = np.minimum(graph.capacity, graph.most_load) / units.mbps
    price = graph.capacity_cost * units.mbps / units.cost
    return program.columns(np.ones(graph.site_count), price, upper=most)


def add_slot(
    program: Program,
    graph: FlowGraph,
    volume_mbps: np.ndarray,
    units: Units,
    *,
    splittable: bool = False,
    cost_row: np.ndarray | None = None,
    peak: np.ndarray | None = None,
    forbidden: Sequence[Routing] = (),
) -> SlotColumns:
    """Add one slot. Its cost goes to the objective or else to `cost_row`.

    Loads stay within the columns `peak` if given, and otherwise within the capacities.
    """
    volume, capacity = volume_mbps / units.mbps, graph.capacity / units.mbps
    everywhere = np.ones(graph.site_count, dtype=bool)

    def priced(where: np.ndarray, cost: np.ndarray, upper: np.ndarray | float, integer: bool) -> np.ndarray:
        cost = cost * (units.mbps / units.cost)
        columns = program.columns(where, cost if cost_row is None else 0.0, upper=upper, integer=integer)
        if cost_row is not None:
            program.add(cost_row, columns, cost)
        return columns

    if peak is None:
        load_rows = program.rows(np.isfinite(capacity), upper=capacity)
    else:
        load_rows = program.rows(everywhere, upper=0.0)
        program.add(load_rows, peak, -1.0)

    entry_load = (volume * graph.resource[graph.entry])[:, None]
    usable = np.isfinite(graph.entry_cost) & (volume > 0)[:, None]
    cost = np.where(usable, graph.entry_cost, 0.0) * volume[:, None]
    assign = priced(usable, cost, np.inf if splittable else entry_load <= capacity, not splittable)
    demand_rows = program.rows(volume > 0, 1.0, 1.0)
    program.add(demand_rows[:, None], assign)
    program.add(load_rows, assign, entry_load)

    # What can arrive at each (function, site) bounds the flows, and so sets each "big M".
    total = np.bincount(graph.entry, volume, len(graph.resource)).astype(float)
    most = np.zeros((len(graph.resource), graph.site_count))
    np.add.at(most, graph.entry, usable * volume[:, None])
    flows: list[np.ndarray] = []
    choose = []
    for hop in graph.hops:
        allowed = np.isfinite(hop.cost)
        room = np.divide(capacity, hop.load, out=np.full(hop.load.shape, np.inf), where=hop.load > 0) \
            if hop.target is not None else np.inf  # fmt: skip
        limit = (
            np.minimum(hop.share * np.minimum(most[hop.source], total[hop.source])[:, None], room) * allowed
        )
        flow = priced(allowed, np.where(allowed, hop.cost, 0.0), np.inf if splittable else limit, False)
        balance = program.rows(allowed.any(axis=1), 0.0, 0.0)
        program.add(balance[:, None], flow)
        feeding = graph.entry == hop.source
        program.add(balance, assign[feeding], -hop.share * volume[feeding, None])
        for earlier, inflow in zip(graph.hops, flows, strict=False):
            if earlier.target == hop.source:
                program.add(balance, inflow, -hop.share)
        flows.append(flow)
        if hop.target is not None:
            program.add(load_rows, flow, hop.load)
            total[hop.target] += hop.share * total[hop.source]
            most[hop.target] += limit.sum(axis=0)
        if not splittable:
            choose.append(program.columns(allowed, upper=1.0, integer=True))
            program.add(program.rows(allowed.any(axis=1), 1.0, 1.0)[:, None], choose[-1])
            only_if_chosen = program.rows(allowed, upper=0.0)
            program.add(only_if_chosen, flow)
            program.add(only_if_chosen, choose[-1], -limit)

    slot = SlotColumns(graph, assign, choose, flows, demand_rows, load_rows)
    if not splittable:
        _add_paths(program, slot)
        for routing in forbidden:
            _forbid(program, slot, routing, volume_mbps)
    return slot


def _add_paths(program: Program, slot: SlotColumns) -> None:
    """`rest` is at least the delay from a site to the path's end, along the chosen hops."""
    graph = slot.graph
    for path in (path for path in graph.paths if path.hops):
        rest, longest_ms = np.array(ABSENT), 0.0
        for h in reversed(path.hops):
            choose = slot.choose[h]
            delay_ms = np.where(choose >= 0, graph.hops[h].delay_ms, 0.0)
            from_here = program.columns(np.ones(graph.site_count), upper=longest_ms + delay_ms.max())
            rows = program.rows(choose >= 0, lower=-longest_ms)
            program.add(rows, from_here[:, None])
            program.add(rows, rest, -1.0)
            program.add(rows, choose, -delay_ms - longest_ms)
            rest, longest_ms = from_here, longest_ms + delay_ms.max()
        assign = slot.assign[path.sources]
        spare_ms = np.where(assign >= 0, path.max_delay_ms - graph.entry_delay_ms[path.sources], longest_ms)
        rows = program.rows(spare_ms < longest_ms, upper=longest_ms)
        program.add(rows, rest)
        program.add(rows, assign, longest_ms - spare_ms)


def _forbid(program: Program, slot: SlotColumns, routing: Routing, volume_mbps: np.ndarray) -> None:
    """Cut off a routing that HiGHS took for valid only because of its tolerances."""
    graph, core = slot.graph, routing.core
    for path in graph.paths:
        for source in path.sources[
            np.isinf(routing.unit_cost[path.sources]) & (volume_mbps[path.sources] > 0)
        ]:
            for chain in (other for other in graph.paths if source in other.sources):
                site = routing.site[source]
                columns, delay_ms = [slot.assign[source, site]], graph.entry_delay_ms[source, site]
                for h in chain.hops:
                    columns.append(slot.choose[h][site, core.choice[h, site]])
                    site, delay_ms = (
                        core.choice[h, site],
                        delay_ms + core.taken(h, graph.hops[h].delay_ms)[site],
                    )
                if delay_ms > chain.max_delay_ms:
                    program.add(program.rows(True, upper=len(columns) - 1), columns)
    taken = [slot.assign[np.arange(len(routing.site)), routing.site]]
    taken += [core.taken(h, choose) for h, choose in enumerate(slot.choose)]
    used = np.concatenate(taken)[routing.carrying(volume_mbps[:, None])[:, 0]]
    program.add(program.rows(True, upper=len(used) - 1), used)


def tie(program: Program, one: SlotColumns, other: SlotColumns) -> None:
    """Two slots with the same sources make the same choices."""
    for ours, theirs in zip([one.assign, *one.choose], [other.assign, *other.choose], strict=True):
        rows = program.rows(ours >= 0, 0.0, 0.0)
        program.add(rows, ours)
        program.add(rows, theirs, -1.0)


def add_reroutes(
    program: Program, slots: Sequence[SlotColumns], unit_cost: float, max_reroutes: int | None
) -> None:
    """Count the choices that carry flow on both sides of a boundary and differ across it."""
    carrying = [_add_carrying(program, slot) for slot in slots]
    for t in range(len(slots) - 1):
        before, after = slots[t], slots[t + 1]
        limit = program.rows(max_reroutes is not None, upper=max_reroutes or 0)
        flags = [[], *([carrying[t][hop.source], carrying[t + 1][hop.source]] for hop in before.graph.hops)]
        for old, new, both in zip(
            [before.assign, *before.choose], [after.assign, *after.choose], flags, strict=True
        ):
            movable = ((old >= 0).sum(axis=1) > 1) & (new >= 0).any(axis=1)
            moved = program.columns(movable, unit_cost, upper=1.0)
            rows = program.rows(movable[:, None] & (old >= 0), lower=-len(both))
            program.add(rows, moved[:, None])
            program.add(rows, old, -1.0)
            program.add(rows, new)
            for flag in both:
                program.add(rows, flag[:, None], -1.0)
            program.add(limit, moved)


def _add_carrying(program: Program, slot: SlotColumns) -> np.ndarray:
    """(function, site) columns that are 1 wherever flow arrives."""
    graph = slot.graph
    carrying = program.columns(np.ones((len(graph.resource), graph.site_count)), upper=1.0)
    rows = program.rows(slot.assign >= 0, lower=0.0)
    program.add(rows, carrying[graph.entry])
    program.add(rows, slot.assign, -1.0)
    for hop, choose in zip(graph.hops, slot.choose, strict=True):
        if hop.target is not None:
            rows = program.rows(choose >= 0, lower=-1.0)
            program.add(rows, carrying[hop.target])
            program.add(rows, carrying[hop.source][:, None], -1.0)
            program.add(rows, choose, -1.0)
    return carrying
