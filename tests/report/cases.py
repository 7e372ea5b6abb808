"""A network small enough to work out by hand, with names that a page or a spreadsheet might run."""

import vepclib
from vepclib.problem.instance_file import instance_from_dict

SCRIPT, FORMULA, SPARE = "<script>alert(1)</script>", "=1+1", '</script><img src=x onerror="alert(2)">$a^$'
SERVICE = "@exit"


def two_towns(limit_ms=1.5, capacity=100, lon=(-3.0, -1.5, 0.0), site_terms=({}, {}, {}), **options):
    """Towns at the two ends, each beside a site, and a dear spare site between them.

    The cheap site, SCRIPT, has room for both towns in slot 1, but not in slots 0 and 2.
    """
    delays_ms = {"west": (0.1, 0.6, 1.2), "east": (1.2, 0.6, 0.1)}
    sites = {SCRIPT: (30, 0.1), SPARE: (500, 0.2), FORMULA: (40, 0.2)}
    return instance_from_dict(
        {
            "format": "vepc-instance/1",
            "functions": [
                {"id": "eNB", "role": "access"},
                {"id": "GW", "role": "core"},
                {"id": "IMS", "role": "service"},
            ],
            "links": [
                {"from": "eNB", "to": "GW", "share": 1, "max_delay_ms": limit_ms},
                {"from": "GW", "to": "IMS", "share": 0.5, "max_delay_ms": 3},
            ],
            "aggregation_points": [
                {"id": "west", "lat": 52.0, "lon": lon[0]},
                {"id": "east", "lat": 52.0, "lon": lon[2]},
            ],
            "data_centers": [
                {"id": name, "lat": 52.3, "lon": x, "capacity": capacity}
                | {"opening_cost": opening, "compute_cost": compute, **terms}
                for (name, (opening, compute)), x, terms in zip(sites.items(), lon, site_terms, strict=True)
            ],
            "service_nodes": [{"id": SERVICE, "lat": 53.0, "lon": lon[1]}],
            "arcs": [
                {"from": town, "to": site, "delay_ms": ms}
                for town, row in delays_ms.items()
                for site, ms in zip(sites, row, strict=True)
            ]
            + [{"from": site, "to": SERVICE, "delay_ms": 0.5} for site in sites],
            "demand_mbps": {"west": {"eNB": [90, 20, 80]}, "east": {"eNB": [40, 60, 30]}},
            **options,
        }
    )


def solved(**changes):
    instance = two_towns(**changes)
    return instance, vepclib.solve(instance, gap=1e-9)


EVERY_OPTION = {
    "capacity": 140,
    "site_terms": ({"capacity_cost": 0.25}, {"state": "closed"}, {"state": "open"}),
    "paths": [{"functions": ["eNB", "GW", "IMS"], "max_delay_ms": 2}],
    "reroute_cost": 0.125,
    "max_reroutes": 1,
    "survive_site_failure": True,
}
