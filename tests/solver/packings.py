"""Instances that are about capacity alone: equal sites that every aggregation point reaches."""

import numpy as np

from vepclib.problem.instance_file import instance_from_dict


def equal_sites(demand, capacity, site_count, chain=1, colocation_factor=1.0, reach=None, **options):
    """`demand` is (aggregation point, slot). Its traffic passes through `chain` core functions.

    `reach(ap, site)` says which access arcs exist.
    """
    core, sites = [f"f{n}" for n in range(chain)], range(site_count)
    arcs = [(f"p{ap}", f"s{n}") for ap in range(len(demand)) for n in sites if not reach or reach(ap, n)]
    arcs += [(f"s{m}", f"s{n}") for m in sites for n in sites if m != n]
    return instance_from_dict(
        {
            "format": "vepc-instance/1",
            "colocation_factor": colocation_factor,
            "functions": [{"id": "a", "role": "access"}, *({"id": f, "role": "core"} for f in core)],
            "links": [{"from": f, "to": g, "share": 1} for f, g in zip(["a", *core], core, strict=False)],
            "aggregation_points": [{"id": f"p{ap}"} for ap in range(len(demand))],
            "data_centers": [
                {"id": f"s{n}", "opening_cost": 1000, "compute_cost": 1, "capacity": float(capacity)}
                for n in sites
            ],
            "arcs": [{"from": start, "to": end, "delay_ms": 1} for start, end in arcs],
            "demand_mbps": {
                f"p{ap}": {"a": row} for ap, row in enumerate(np.asarray(demand, float).tolist())
            },
        }
        | options
    )


def crowded_south(seed, ap_count=7, slot_count=4, **options):
    """Most traffic reaches only two of the sites, which cannot hold its whole chains."""
    demand = np.random.default_rng(seed).uniform(5, 30, (ap_count, slot_count)).round(1)
    capacity = 0.72 * demand.sum(axis=0).max()
    return equal_sites(demand, capacity, 4, 3, 0.5, lambda ap, site: (site < 2) == (ap > 0), **options)
