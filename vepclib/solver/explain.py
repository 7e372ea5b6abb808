"""Why an instance has no plan, in numbers, and what would give it one."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, log10

import numpy as np

from vepclib.problem.instance import Instance
from vepclib.problem.parts import CAPACITY_TOLERANCE, DELAY_TOLERANCE_MS
from vepclib.solver.budget import Budget
from vepclib.solver.exact import solve_exact
from vepclib.solver.graph import FlowGraph, flow_graph
from vepclib.solver.problem import Problem

ARC_KINDS = ("access_arcs", "core_arcs", "service_arcs")
NAMED = 3
TRIAL_NODES = 400


@dataclass(frozen=True)
class Diagnosis:
    reason: str
    unreached: tuple[tuple[str, str | None, float], ...] = ()  # aggregation point, nearest site, delay in ms
    min_delay_ms: float | None = None  # raising every tighter link limit to this gives each source a route
    capacity_factor: float | None = None  # with capacities this many times larger, a plan was found


def diagnose(instance: Instance, budget: Budget | None = None) -> Diagnosis:
    """Explain an infeasible instance. Rules are lifted in turn, and the first that matters is named."""
    budget = budget or Budget()
    graph = flow_graph(instance)
    if not graph.site_count:
        return Diagnosis("There is traffic, but no site that may open.")
    if not flow_graph(instance.replace(paths=())).connected:
        return _out_of_reach(instance)
    if not graph.connected:
        return _too_long(instance, graph)
    if instance.survive_site_failure and (site := _vital_site(graph)) is not None:
        return _no_second_site(instance, graph, site)
    return _too_tight(instance, budget)


def _out_of_reach(instance: Instance) -> Diagnosis:
    graph = flow_graph(instance.replace(paths=()))
    stranded = np.flatnonzero(np.isinf(graph.least_cost))
    unreached = _nearest(instance, graph, stranded)
    causes = [
        _why_stranded(instance, graph, stranded[graph.source_ap[stranded] == ap][0]) for ap in unreached
    ]
    more = f" So it is with {len(causes) - NAMED} more aggregation points." if len(causes) > NAMED else ""
    limit_ms = _smallest_limit(instance.replace(paths=()), lambda graph: graph.connected)
    remedy = (
        "No delay limit would do: arcs are missing."
        if limit_ms is None
        else f"A delay limit of {_up(limit_ms)} ms would give all traffic a route."
    )
    return Diagnosis(f"{' '.join(causes[:NAMED])}{more} {remedy}", tuple(unreached.values()), limit_ms)


def _nearest(
    instance: Instance, graph: FlowGraph, sources: np.ndarray
) -> dict[int, tuple[str, str | None, float]]:
    """For the aggregation points of these sources, farthest first."""
    nearest = {}
    for source in sources[
        np.argsort(-graph.entry_delay_ms[sources].min(axis=1, initial=np.inf), kind="stable")
    ]:
        ap, delays_ms = int(graph.source_ap[source]), graph.entry_delay_ms[source]
        delay_ms = float(delays_ms.min(initial=np.inf))
        site = instance.sites[graph.sites[delays_ms.argmin()]].id if np.isfinite(delay_ms) else None
        nearest[ap] = (instance.aggregation_points[ap].id, site, delay_ms)
    return nearest


def _why_stranded(instance: Instance, graph: FlowGraph, source: int) -> str:
    ((ap, site, delay_ms),) = _nearest(instance, graph, np.array([source])).values()
    link = instance.links[graph.source_link[source]]
    if site is None:
        return f"Aggregation point {ap} has no arc to any site that may open."
    if link.max_delay_ms is not None and delay_ms > link.max_delay_ms + DELAY_TOLERANCE_MS:
        return (
            f"Aggregation point {ap} reaches no site: the nearest, {site}, is {_up(delay_ms)} ms away, "
            f"and {link.source} > {link.target} allows {link.max_delay_ms:g} ms."
        )
    reason = f"Aggregation point {ap} reaches {site}, but its {link.source} traffic cannot go on from any site it reaches"
    at, function = int(graph.entry_delay_ms[source].argmin()), graph.entry[source]
    fed = {function}
    for hop in graph.hops:
        if hop.source in fed and hop.target is not None:
            fed.add(hop.target)
        elif hop.source in fed and (limit_ms := hop.link.max_delay_ms) is not None:
            if limit_ms < (delay_ms := hop.delay_ms[at].min()) < np.inf:
                return (
                    f"{reason}: the nearest service node is {_up(delay_ms)} ms from {site}, "
                    f"and {hop.link.source} > {hop.link.target} allows {limit_ms:g} ms."
                )
    return f"{reason}: no service node can be reached from {site}."


def _smallest_limit(instance: Instance, enough: Callable[[FlowGraph], bool]) -> float | None:
    arcs = (instance.access_arcs, instance.core_arcs, instance.service_arcs)
    delays_ms = np.unique(np.concatenate([kind.delay_ms[np.isfinite(kind.delay_ms)] for kind in arcs]))

    def works(limit_ms: float) -> bool:
        links = tuple(
            link
            if link.max_delay_ms is None
            else link.model_copy(update={"max_delay_ms": max(link.max_delay_ms, limit_ms)})
            for link in instance.links
        )
        return enough(flow_graph(instance.replace(links=links)))

    first = bisect_left(delays_ms.tolist(), True, key=works)
    return float(delays_ms[first]) if first < len(delays_ms) else None


def _too_long(instance: Instance, graph: FlowGraph) -> Diagnosis:
    free = flow_graph(instance.replace(paths=()))
    causes = []
    for limit in graph.paths:
        shortest_ms = free.shortest_delays_ms(limit).min(axis=1)
        if shortest_ms.max() > limit.max_delay_ms:
            ap = instance.aggregation_points[graph.source_ap[limit.sources[shortest_ms.argmax()]]].id
            causes.append(
                f"The path {' > '.join(limit.functions)} allows {limit.max_delay_ms - DELAY_TOLERANCE_MS:.6g} ms, but "
                f"from aggregation point {ap} it takes at least {_up(shortest_ms.max())} ms; its limit must be that or more."
            )
    reason = (
        " ".join(causes[:NAMED]) or "No site lets an aggregation point keep to all its path limits at once."
    )
    return Diagnosis(
        reason, tuple(_nearest(instance, graph, np.flatnonzero(np.isinf(graph.least_cost))).values())
    )


def _vital_site(graph: FlowGraph) -> int | None:
    all_but_one = ~np.eye(graph.site_count, dtype=bool)
    return next((site for site, others in enumerate(all_but_one) if not graph.only(others).connected), None)


def _no_second_site(instance: Instance, graph: FlowGraph, site: int) -> Diagnosis:
    rest = graph.only(np.arange(graph.site_count) != site)
    unreached = tuple(_nearest(instance, rest, np.flatnonzero(np.isinf(rest.least_cost))).values())
    ap, other, delay_ms = unreached[0]
    reason = f"No plan survives the failure of {instance.sites[graph.sites[site]].id}: without it, aggregation point {ap} has no route"
    reason += "." if other is None else f" (the next site, {other}, is {_up(delay_ms)} ms away)."
    limit_ms = _smallest_limit(instance, lambda graph: graph.connected and _vital_site(graph) is None)
    if limit_ms is not None:
        reason += (
            f" A delay limit of {_up(limit_ms)} ms would leave all traffic a route after any one failure."
        )
    return Diagnosis(reason, unreached, limit_ms)


def _too_tight(instance: Instance, budget: Budget) -> Diagnosis:
    """Every source has a route of its own, so they must be getting in each other's way."""
    problem = Problem(instance, budget)
    graph = problem.graph
    loads = graph.least_load @ graph.volume_mbps
    held = np.sort(graph.capacity)[: -1 if instance.survive_site_failure else None].sum() / (
        1 + CAPACITY_TOLERANCE
    )
    entry_load = graph.volume_mbps.max(axis=1) * graph.resource[graph.entry]
    largest = np.where(np.isfinite(graph.entry_cost), graph.capacity, 0.0).max(axis=1)
    source = int((entry_load - largest).argmax())
    if loads.max() > held:
        less = ", less the largest in case it fails," if instance.survive_site_failure else ""
        reason = f"Slot {loads.argmax()} needs a capacity of at least {loads.max():,.6g}, but all sites together{less} hold {held:,.6g}."
    elif entry_load[source] > largest[source]:
        ap, link = (
            instance.aggregation_points[graph.source_ap[source]].id,
            instance.links[graph.source_link[source]],
        )
        reason = (
            f"In slot {graph.volume_mbps[source].argmax()}, {link.source} > {link.target} from aggregation point {ap} puts a load of "
            f"{entry_load[source]:,.6g} on one site, but the largest that it can use holds {largest[source] / (1 + CAPACITY_TOLERANCE):,.6g}."
        )
    else:
        for cause, eased in _easings(instance):
            if _has_plan(eased, budget):
                return Diagnosis(cause) if not graph.capacitated else _with_capacity(cause, instance, budget)
        reason = "The path limits cannot all be met, since flows that have merged stay merged."
        if graph.capacitated:
            reason = (
                f"The sites hold {held:,.6g} and the busiest slot, {loads.argmax()}, needs at least {loads.max():,.6g}, "
                "but the flows cannot be split, and no way of routing them within the limits fits."
            )
    return _with_capacity(reason, instance, budget) if graph.capacitated else Diagnosis(reason)


def _easings(instance: Instance) -> Iterator[tuple[str, Instance]]:
    if instance.max_reroutes is not None:
        cause = (
            f"Each slot can be served, but not with at most {instance.max_reroutes} reroutes between slots."
        )
        yield cause, instance.replace(max_reroutes=None)
    if instance.survive_site_failure:
        cause = "The demand can be served, but not after the failure of every site in turn."
        yield cause, instance.replace(survive_site_failure=False)
    if instance.paths:
        cause = (
            "The demand can be served, but not within the path limits: flows that have merged stay merged."
        )
        yield cause, instance.replace(paths=())


def _with_capacity(reason: str, instance: Instance, budget: Budget) -> Diagnosis:
    """Add a factor on the capacities at which a plan was found, close to the smallest."""
    too_small, factor = 1.0, 2.0
    while not _has_plan(instance, budget, factor):
        too_small, factor = factor, factor**2
        if factor > 1e12:
            return Diagnosis(reason)
    while factor > 1.02 * too_small:
        middle = float(_up((too_small * factor) ** 0.5))
        too_small, factor = (too_small, middle) if _has_plan(instance, budget, middle) else (middle, factor)
    return Diagnosis(f"{reason} Capacities {factor:g} times as large would do.", capacity_factor=factor)


def _has_plan(instance: Instance, budget: Budget, capacity_factor: float = 1.0) -> bool:
    """Whether a short search finds a plan with every site open that may be."""
    if not budget.seconds_left:
        return False
    sites = tuple(
        site.model_copy(
            update={
                "state": "closed" if site.state == "closed" else "open",
                "opening_cost": 1.0,
                "compute_cost": 0.0,
                "capacity_cost": 0.0,
                "capacity": None if site.capacity is None else site.capacity * capacity_factor,
            }
        )
        for site in instance.sites
    )
    free = {
        name: replace(arcs, cost_per_mbps=np.zeros(arcs.delay_ms.shape))
        for name in ARC_KINDS
        if (arcs := getattr(instance, name))
    }
    trial = instance.replace(sites=sites, reroute_cost=0.0, **free)
    return solve_exact(trial, 0.5, Budget(budget.seconds_left, TRIAL_NODES)).cost is not None


def _up(value: float) -> str:
    """Four significant figures, rounded up so that a limit copied from the message works."""
    step = 10.0 ** (floor(log10(value)) - 3) if value else 1.0
    return f"{ceil(value / step - 1e-9) * step:.4g}"
