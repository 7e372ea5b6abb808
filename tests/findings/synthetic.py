"""Datasets in the pipeline's layout, from a formula for the open sites and the compute cost."""

import itertools
import math

import numpy as np
import xarray as xr

APS = {"aps": [10, 30, 60], "max_delay_ms": [10, 1.5], "scale_traffic_with_aps": [False, True]}
CAPACITY = {"candidate_sites": [10, 20], "max_delay_ms": [10, 1.5], "capacity_share": [math.inf, 0.3]}
DELAY = {"max_delay_ms": [1.0, 2.0, 5.0, 10.0], "opening_cost": [200.0, 2e5, 1e6]}


class Point(dict):
    __getattr__ = dict.__getitem__


def dataset(sweep, sites=lambda p: 2, compute=lambda p: 1e6, *, gap=lambda p: 0, seconds=lambda p: 1, n=20):
    """`sites` gives None for an infeasible solve. Instances differ by far more than most effects do."""
    coords = {**sweep, "instance": list(range(n))}
    rows = []
    for values in itertools.product(*coords.values()):
        point = Point({"opening_cost": 2e5} | dict(zip(coords, values, strict=True)))
        count = sites(point)
        status = "infeasible" if count is None else "feasible" if gap(point) > 1e-4 else "optimal"
        count = math.nan if count is None else float(count)
        opening = count * point.opening_cost
        running = compute(point) * (1 + point.instance / n) + 0 * count
        rows.append(
            {
                "status": status,
                "open_sites": count,
                "cost_opening": opening,
                "cost_compute": running,
                "cost_total": opening + running,
                "gap": gap(point) + 0 * count,
                "bound": (opening + running) * (1 - gap(point)),
                "cpu_seconds": float(seconds(point)),
                "timed_out": False,
            }
        )
    shape = [len(values) for values in coords.values()]
    return xr.Dataset(
        {name: (list(coords), np.reshape([row[name] for row in rows], shape)) for name in rows[0]},
        coords=coords,
        attrs={"experiment": "synthetic", "settings": "{}", "format": "vepc-dataset/1", "gap": 1e-4},
    )


def by_limit(*counts):
    """Open sites at 1, 2, 5 and 10 ms."""
    return lambda p: counts[DELAY["max_delay_ms"].index(p.max_delay_ms)]
