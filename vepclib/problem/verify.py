"""Check a plan against every rule of its instance, with no solver. Numbers in brackets are the paper's."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict

import numpy as np

from vepclib.errors import VerificationError
from vepclib.problem.flows import Flows, path_delays_ms, trace
from vepclib.problem.instance import Instance
from vepclib.problem.parts import CAPACITY_TOLERANCE, DELAY_TOLERANCE_MS, DelayPath
from vepclib.problem.plan import Cost, Plan, Route

COST_TOLERANCE = 1e-6


def verify(instance: Instance, plan: Plan) -> None:
    """Raise VerificationError, naming the rule broken, unless the plan is valid and costs what it says."""
    if plan.status not in ("optimal", "feasible"):
        raise VerificationError(f"status: a plan that is {plan.status} has nothing to check")
    if plan.cost is None:
        raise VerificationError("cost (1): the plan states no cost")
    actual = asdict(checked_cost(instance, plan.open, plan.routes, plan.failover))
    allowed = COST_TOLERANCE * abs(plan.cost.total)
    for part, stated in asdict(plan.cost).items():
        if not abs((stated or 0) - (actual[part] or 0)) <= allowed < np.inf:
            raise VerificationError(
                f"cost (1): the {part} cost is stated as {stated or 0:.10g}, but is {actual[part] or 0:.10g}"
            )
    if plan.bound is not None and not plan.bound <= plan.cost.total + allowed:
        raise VerificationError(f"bound: {plan.bound:.10g} is above the cost, {plan.cost.total:.10g}")


def checked_cost(
    instance: Instance,
    open_sites: Collection[str],
    routes: Iterable[Route],
    failover: Mapping[str, Iterable[Route]],
) -> Cost:
    """The cost of these decisions. Raises VerificationError if they break a rule."""
    is_open = _check_sites(instance, open_sites)
    flows = _check_routing(instance, routes, is_open)
    peak = np.maximum(flows.load.max(axis=1), _check_failover(instance, failover, is_open))
    reroutes = _check_reroutes(instance, flows)

    sites = instance.sites
    opening = float(np.dot([site.opening_cost for site in sites], is_open))
    compute = float(np.dot([site.compute_cost for site in sites], flows.load.sum(axis=1)))
    transport = float(
        sum((instance.arcs(link).cost_per_mbps * flows.arc_mbps[link.key]).sum() for link in instance.links)
    )
    capacity = float(np.dot([site.capacity_cost for site in sites], peak))
    reroute = float(instance.reroute_cost * reroutes)
    return Cost(
        total=opening + compute + transport + capacity + reroute,
        opening=opening,
        compute=compute,
        transport=transport,
        capacity=capacity if any(site.capacity_cost for site in sites) else None,
        reroute=reroute if instance.reroute_cost else None,
    )


def _check_sites(instance: Instance, open_sites: Collection[str]) -> np.ndarray:
    known, opened = {site.id for site in instance.sites}, set()
    for site_id in open_sites:
        if site_id not in known:
            raise VerificationError(f"unknown site: {site_id!r} is open, but is no site of the instance")
        if site_id in opened:
            raise VerificationError(f"open sites: {site_id} is listed twice")
        opened.add(site_id)
    for site in instance.sites:
        if site.state != "free" and (site.state == "open") != (site.id in opened):
            raise VerificationError(f"state: {site.id} must be {site.state}")
    return np.array([site.id in opened for site in instance.sites], dtype=bool)


def _check_routing(instance: Instance, routes: Iterable[Route], is_open: np.ndarray) -> Flows:
    flows = trace(instance, routes)
    _check_arcs(instance, flows, is_open)
    _check_capacities(instance, flows)
    for path in instance.paths:
        _check_path(instance, flows, path)
    return flows


def _check_arcs(instance: Instance, flows: Flows, is_open: np.ndarray) -> None:
    for link in instance.links:
        delay_ms = instance.arcs(link).delay_ms
        limit = np.inf if link.max_delay_ms is None else link.max_delay_ms
        barred = np.isinf(delay_ms) | (delay_ms > limit + DELAY_TOLERANCE_MS)
        into_site = instance.function[link.target].role == "core"
        broken = (flows.arc_mbps[link.key] > 0) & (barred | ~is_open if into_site else barred)
        if not broken.any():
            continue
        i, j = np.argwhere(broken)[0]
        source, target = instance.hosts(link.source)[i].id, instance.hosts(link.target)[j].id
        slot = np.argmax(flows.target[link.key][i] == j)
        flow = f"the flow {link.source} > {link.target} from {source} to {target} in slot {slot}"
        if into_site and not is_open[j]:
            raise VerificationError(f"open sites (7): {flow} enters a site that is not open")
        if np.isinf(delay_ms[i, j]):
            raise VerificationError(f"unknown arc: {flow} takes an arc that does not exist")
        raise VerificationError(
            f"delay (8): {flow} takes {delay_ms[i, j]:.10g} ms, over the limit of {limit:.10g} ms"
        )


def _check_capacities(instance: Instance, flows: Flows) -> None:
    for site, load in zip(instance.sites, flows.load, strict=True):
        if site.capacity is not None and load.max() > site.capacity * (1 + CAPACITY_TOLERANCE):
            raise VerificationError(
                f"capacity (14): {site.id} has a load of {load.max():.10g} in slot {load.argmax()}, "
                f"over its capacity of {site.capacity:.10g}"
            )


def _check_path(instance: Instance, flows: Flows, path: DelayPath) -> None:
    total_ms = path_delays_ms(instance, flows, path)
    if total_ms.max() > path.max_delay_ms + DELAY_TOLERANCE_MS:
        ap, slot = np.unravel_index(total_ms.argmax(), total_ms.shape)
        raise VerificationError(
            f"paths: {' > '.join(path.functions)} from {instance.aggregation_points[ap].id} in slot {slot} "
            f"has a delay of {total_ms.max():.10g} ms, over the limit of {path.max_delay_ms:.10g} ms"
        )


def _check_failover(
    instance: Instance, failover: Mapping[str, Iterable[Route]], is_open: np.ndarray
) -> np.ndarray:
    """Each site's highest load in any failover routing."""
    peak = np.zeros(len(instance.sites))
    if not instance.survive_site_failure:
        return peak
    open_sites = {instance.sites[index].id: index for index in np.flatnonzero(is_open)}
    if strays := failover.keys() - open_sites.keys():
        raise VerificationError(f"survive_site_failure: failover names {min(strays)!r}, which is not open")
    for site_id, index in open_sites.items():
        if site_id not in failover:
            raise VerificationError(f"survive_site_failure: there is no failover routing for {site_id}")
        survivors = is_open & (np.arange(len(is_open)) != index)
        try:
            flows = _check_routing(instance, failover[site_id], survivors)
        except VerificationError as error:
            raise VerificationError(f"survive_site_failure: in the failover for {site_id}, {error}") from None
        peak = np.maximum(peak, flows.load.max(axis=1))
    return peak


def _check_reroutes(instance: Instance, flows: Flows) -> int:
    """The number of reroutes, where any rule counts them."""
    if instance.max_reroutes is None and not instance.reroute_cost:
        return 0
    counts = flows.reroutes()
    if instance.max_reroutes is not None and counts.max(initial=0) > instance.max_reroutes:
        raise VerificationError(
            f"max_reroutes: {counts.max()} reroutes between slots {counts.argmax()} and "
            f"{counts.argmax() + 1}, over the limit of {instance.max_reroutes}"
        )
    return int(counts.sum())
