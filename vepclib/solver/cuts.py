"""What the backward pass tells the master problem: inequalities in the opening variables y."""

import numpy as np

from vepclib.solver.graph import TIE, FlowGraph

MAX_SITES_COMPARED = 200


def covers(graph: FlowGraph) -> np.ndarray:
    """(cover, site): sets of which one site must open. None contains another."""
    reach = np.isfinite(graph.entry_cost)
    packed = np.packbits(reach, axis=1)
    reach = reach[list({row.tobytes(): n for n, row in enumerate(packed)}.values())]
    counts = reach.astype(np.float32)
    contains = counts @ counts.T == counts.sum(axis=1)
    return reach[contains.sum(axis=1) == 1]


def missing_cover(graph: FlowGraph, opened: np.ndarray) -> np.ndarray:
    """The sites `opened` leave a source without a route: a small set of which one more must open."""
    opened = opened.copy()
    for site in np.flatnonzero(~opened):
        opened[site] = True
        opened[site] = not graph.only(opened).connected
    return ~opened


def cost_cuts(graph: FlowGraph, y: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each source, `level` and `saving` such that its cost for one Mbps >= level - saving @ y.

    They hold for every open set, and are tight at `y` if that is whole.
    """
    value = np.zeros((len(graph.resource), graph.site_count))
    saving: dict[int, np.ndarray] = {}
    for hop in reversed(graph.hops):
        if hop.target is None:
            value[hop.source] += hop.share * _or_zero(hop.cost.min(axis=1))
            continue
        # A hop leaves only from an open site, so its own site is always there for it.
        own = np.eye(graph.site_count, dtype=bool)
        level, gain = _cut(hop.cost + value[hop.target], np.where(own, 1.0, y), saving.get(hop.target))
        value[hop.source] += hop.share * (level - gain[own])
        gain[own] = 0.0
        if gain.any():
            saving[hop.source] = saving.get(hop.source, 0.0) + hop.share * gain

    level, gain = np.zeros(len(sources)), np.zeros((len(sources), graph.site_count))
    for function in np.unique(graph.entry[sources]):
        at = graph.entry[sources] == function
        entry_cost = graph.entry_cost[sources[at]]
        level[at], gain[at] = _cut(entry_cost + value[function], y, saving.get(function))
        if function in saving:
            # Taking every later site as open can be the stronger cut while y is fractional.
            plain_level, plain_gain = _cut(entry_cost + graph.onward_cost[function], y, None)
            better = plain_level - plain_gain @ y >= level[at] - gain[at] @ y
            rows = np.flatnonzero(at)[better]
            level[rows], gain[rows] = plain_level[better], plain_gain[better]
    return level, np.minimum(gain, np.maximum(0.0, level - graph.least_cost[sources])[:, None])


def _cut(cost: np.ndarray, y: np.ndarray, later: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row buys one unit, cheapest column first, `y` from each. The last price paid is its level."""
    order = cost.argsort(axis=1)
    bought = np.take_along_axis(np.broadcast_to(y, cost.shape), order, axis=1).cumsum(axis=1)
    last = np.minimum((bought < 1 - 1e-7).sum(axis=1), np.isfinite(cost).sum(axis=1) - 1)
    rows = np.arange(len(cost))
    level = _or_zero(cost[rows, order[rows, last]])
    dearer_by = cost - level[:, None]
    gain = np.where(dearer_by < -TIE * level[:, None], -dearer_by, 0.0)
    if later is not None:
        # Through column j, later sites save at most later[j] @ y, less what j costs above the level.
        through = np.zeros(cost.shape)
        for j in np.flatnonzero(later.any(axis=1)):
            part = np.clip(1 - dearer_by[:, j] / later[j].sum(), 0.0, 1.0)
            np.maximum(through, np.outer(part, later[j]), out=through)
        gain += through
    return level, gain


def _or_zero(cost: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(cost), cost, 0.0)


def capacity_cut(
    graph: FlowGraph, opened: np.ndarray, price: np.ndarray, costs: bool
) -> tuple[float, np.ndarray]:
    """From prices on the sites `opened`: `level` and `saving` such that routing costs >= level - saving @ y.

    Without `costs`, a feasible open set needs level - saving @ y <= 0. Any prices give a valid cut, so
    each shut site takes the one at which it promises least.
    """
    graph = graph if costs else graph.costless()
    graph = graph.merged(graph.kinds())
    y, every = opened.astype(float), np.arange(len(graph.entry))
    limited = np.isfinite(graph.capacity)
    capacity = np.where(limited, graph.capacity, 0.0)
    prices = np.zeros(graph.site_count)
    prices[opened] = price
    priced_gain = graph.priced(prices).only(opened).least_cost - graph.only(opened).least_cost
    gain = priced_gain @ graph.volume_mbps - prices @ capacity
    slots = gain > 0 if costs else np.arange(len(gain)) == gain.argmax()
    volume_mbps = graph.volume_mbps[:, slots].sum(axis=1)

    def cut(shut_price: np.ndarray | float) -> tuple[float, np.ndarray]:
        full = np.where(opened, prices, shut_price * limited)
        level, saving = cost_cuts(graph.priced(full), y, every)
        return level @ volume_mbps, volume_mbps @ saving + slots.sum() * full * capacity

    trials = np.unique(np.append(price, [0.0, price.max() / 2]))
    trials = trials[np.linspace(0, len(trials) - 1, min(len(trials), 5)).astype(int)]
    level, saving = cut(trials[np.argmin([cut(trial)[1] for trial in trials], axis=0)])
    return level + graph.least_cost @ graph.volume_mbps[:, ~slots].sum(axis=1), saving


def dominance(graph: FlowGraph, opening_cost: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Pairs (a, b) where site a can stand in for site b at no loss, so b need not open without a."""
    count = graph.site_count
    if count > MAX_SITES_COMPARED:
        return np.zeros((0, 2), dtype=int)
    timed = bool(graph.paths)
    alone = [opening_cost, -graph.capacity, graph.capacity_cost, graph.entry_cost]
    alone += [graph.entry_delay_ms] * timed
    between = []
    for hop in graph.hops:
        for matrix in [hop.cost] + [hop.delay_ms] * timed:
            if hop.target is None:
                alone.append(matrix.T if timed else matrix.min(axis=1))
            else:
                alone.append(matrix.diagonal())
                between += [matrix, matrix.T]
    burden = np.vstack(alone).T
    order = np.lexsort(burden.T[::-1])
    order = order[free[order]]
    better = np.zeros((count, count), dtype=bool)
    for rank, a in enumerate(order):
        later = order[rank + 1 :]
        later = later[(burden[a] <= burden[later]).all(axis=1)]
        for matrix in between:
            no_worse = matrix[a] <= matrix[later]
            no_worse[:, a] = no_worse[np.arange(len(later)), later] = True
            later = later[no_worse.all(axis=1)]
        better[a, later] = True
    return np.argwhere(better & ~(better @ better))
