"""Solver tolerances are absolute. Numbers near them give false optima, so the solver never sees any."""

import math

from vepclib.problem.instance import Arcs, Instance


def in_moderate_units(instance: Instance) -> tuple[Instance, float]:
    """The same problem with moderate flows and costs, and what its unit of cost is worth."""
    demand, sites = instance.demand_mbps.values, instance.sites
    arc_sets = {name: getattr(instance, name) for name in ("access_arcs", "core_arcs", "service_arcs")}
    flow_unit = _unit(demand.sum(axis=(0, 1)).max(), most=1e6)
    load_unit = _unit(max(f.resource if f.role == "core" else 0 for f in instance.functions), 1e3, least=0.01)
    price_per_mbps = max(
        *(arcs.cost_per_mbps.max(initial=0) for arcs in arc_sets.values()),
        *(load_unit * max(site.compute_cost, site.capacity_cost) for site in sites),
    )
    largest_cost = max(demand.max() * price_per_mbps, instance.reroute_cost, *(s.opening_cost for s in sites))
    cost_unit = _unit(largest_cost, most=1e10, least=1e3)
    if flow_unit == load_unit == cost_unit == 1:
        return instance, 1.0

    load = flow_unit * load_unit
    scaled = instance.replace(
        demand_mbps=instance.demand_mbps / flow_unit,
        reroute_cost=instance.reroute_cost / cost_unit,
        functions=tuple(
            f.model_copy(update={"resource": f.resource / load_unit}) for f in instance.functions
        ),
        sites=tuple(
            site.model_copy(
                update={
                    "opening_cost": site.opening_cost / cost_unit,
                    "compute_cost": site.compute_cost * load / cost_unit,
                    "capacity_cost": site.capacity_cost * load / cost_unit,
                    "capacity": None if site.capacity is None else site.capacity / load,
                }
            )
            for site in sites
        ),
        **{name: Arcs(a.delay_ms, a.cost_per_mbps * flow_unit / cost_unit) for name, a in arc_sets.items()},
    )
    return scaled, cost_unit


def trickle_mbps(instance: Instance) -> float:
    """The largest flow that a solver cannot tell from zero beside the others, in moderate units."""
    return max(1e-4, 1e-6 * float(instance.demand_mbps.values.sum(axis=(0, 1)).max()))


def _unit(largest: float, most: float, least: float = 1.0) -> float:
    """1 where `largest` is moderate; else the power of two, which divides exactly, that makes it so."""
    if largest == 0 or least <= largest <= most:
        return 1.0
    return 2.0 ** round(math.log2(largest / math.sqrt(least * most)))
