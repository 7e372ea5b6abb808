"""One slot's choices, and the loads and costs that follow from them. Both are linear in demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vepclib.solver.graph import FlowGraph, cheapest


@dataclass(frozen=True, eq=False)
class Core:
    """Where each hop goes from each site: `choice` is (hop, site)."""

    graph: FlowGraph
    choice: np.ndarray

    def taken(self, h: int, matrix: np.ndarray) -> np.ndarray:
        return matrix[np.arange(len(matrix)), self.choice[h]]

    @cached_property
    def onward_cost(self) -> np.ndarray:
        """(function, site): the cost of one Mbps from there on."""
        cost = np.zeros((len(self.graph.resource), self.graph.site_count))
        for h, hop in reversed(list(enumerate(self.graph.hops))):
            cost[hop.source] += hop.share * (self.taken(h, hop.cost) + hop.onward(cost)[self.choice[h]])
        return cost

    @cached_property
    def onward_load(self) -> np.ndarray:
        """(function, site, loaded site): the load of one Mbps from there on."""
        sites = np.arange(self.graph.site_count)
        load = np.zeros((len(self.graph.resource), len(sites), len(sites)))
        for h, hop in reversed(list(enumerate(self.graph.hops))):
            if hop.target is not None:
                load[hop.source] += hop.share * load[hop.target, self.choice[h]]
                load[hop.source, sites, self.choice[h]] += hop.share * self.taken(h, hop.load)
        return load

    @cached_property
    def entry_load(self) -> np.ndarray:
        """As `onward_load`, for one Mbps that enters from an aggregation point."""
        return self.onward_load + self.graph.resource[:, None, None] * np.eye(self.graph.site_count)

    @cached_property
    def entry_cost(self) -> np.ndarray:
        """(source, site): the whole cost of one Mbps. Infinite where it would break a path's limit."""
        graph = self.graph
        cost = graph.entry_cost + self.onward_cost[graph.entry]
        for path in graph.paths:
            at, delay_ms = np.arange(graph.site_count), graph.entry_delay_ms[path.sources]
            for h in path.hops:
                delay_ms = delay_ms + self.taken(h, graph.hops[h].delay_ms)[at]
                at = self.choice[h][at]
            cost[path.sources] = np.where(delay_ms > path.max_delay_ms, np.inf, cost[path.sources])
        return cost

    def redirected(self, h: int, site: int, target: int) -> "Core":
        choice = self.choice.copy()
        choice[h, site] = target
        return Core(self.graph, choice)

    def reduced_cost(self, price: np.ndarray) -> np.ndarray:
        """(source, site): how much dearer than the source's best, if load pays `price`. Ties are zero."""
        cost = self.entry_cost + (self.entry_load @ price)[self.graph.entry]
        least = cost.min(axis=1, keepdims=True)
        least[np.isinf(least)] = 0.0
        return np.where(cost > least * (1 + 1e-9), cost - least, 0.0)

    def nearest_cheapest(self) -> "Routing":
        return Routing(self, cheapest(self.entry_cost, self.graph.entry_delay_ms))


@dataclass(frozen=True, eq=False)
class Routing:
    core: Core
    site: np.ndarray  # for each source

    @cached_property
    def unit_cost(self) -> np.ndarray:
        return self.core.entry_cost[np.arange(len(self.site)), self.site]

    @cached_property
    def unit_load(self) -> np.ndarray:
        return self.core.entry_load[self.core.graph.entry, self.site]

    def cost(self, volume_mbps: np.ndarray) -> np.ndarray:
        """For each slot. Infinite where a source with flow has no allowed route."""
        routed = np.isfinite(self.unit_cost)
        cost = np.where(routed, self.unit_cost, 0.0) @ volume_mbps
        return np.where(volume_mbps[~routed].any(axis=0), np.inf, cost)

    def load(self, volume_mbps: np.ndarray) -> np.ndarray:
        """(slot, site)."""
        return volume_mbps.T @ self.unit_load

    def arrivals_mbps(self, volume_mbps: np.ndarray) -> np.ndarray:
        """(function, site, slot)."""
        graph = self.core.graph
        arrivals = np.zeros((len(graph.resource), graph.site_count, volume_mbps.shape[1]))
        node = graph.entry * graph.site_count + self.site
        for n in np.unique(node):
            arrivals[divmod(n, graph.site_count)] = volume_mbps[node == n].sum(axis=0)
        for hop, targets in zip(graph.hops, self.core.choice, strict=True):
            if hop.target is not None:
                arrivals[hop.target] += hop.share * np.eye(graph.site_count)[targets].T @ arrivals[hop.source]
        return arrivals

    @cached_property
    def choices(self) -> np.ndarray:
        """Every choice in one vector: the sources, then each hop at each site."""
        return np.concatenate([self.site, self.core.choice.ravel()])

    def carrying(self, volume_mbps: np.ndarray) -> np.ndarray:
        """(choice, slot): whether any flow takes it."""
        arrivals = self.arrivals_mbps(volume_mbps)
        return np.vstack([volume_mbps > 0, *(arrivals[hop.source] > 0 for hop in self.core.graph.hops)])


def cheapest_core(graph: FlowGraph) -> Core:
    """The choices of the backward pass."""
    choice = [cheapest(hop.cost + hop.onward(graph.onward_cost), hop.delay_ms) for hop in graph.hops]
    return Core(graph, np.array(choice, dtype=int).reshape(len(graph.hops), graph.site_count))


def slots_by_routing(routings: np.ndarray) -> dict[Routing, np.ndarray]:
    groups: dict[Routing, list[int]] = {}
    for slot, routing in enumerate(routings):
        groups.setdefault(routing, []).append(slot)
    return {routing: np.array(slots) for routing, slots in groups.items()}


def peak_loads(graph: FlowGraph, schedules: list[np.ndarray]) -> np.ndarray:
    """Each site's highest load under any of these schedules, which may use only some of the sites."""
    peak = np.zeros(graph.site_count)
    for schedule in schedules:
        for routing, slots in slots_by_routing(schedule).items():
            at = np.searchsorted(graph.sites, routing.core.graph.sites)
            peak[at] = np.maximum(peak[at], routing.load(graph.volume_in(slots)).max(axis=0))
    return peak


def count_reroutes(schedule: np.ndarray) -> np.ndarray:
    """At each boundary between slots."""
    reroutes = np.zeros(len(schedule) - 1, dtype=int)
    for slot in np.flatnonzero(schedule[:-1] != schedule[1:]):
        before, after = schedule[slot : slot + 2]
        volume_mbps = before.core.graph.volume_mbps
        both = before.carrying(volume_mbps[:, [slot]]) & after.carrying(volume_mbps[:, [slot + 1]])
        reroutes[slot] = (before.choices != after.choices)[both[:, 0]].sum()
    return reroutes
