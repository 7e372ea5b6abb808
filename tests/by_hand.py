"""An instance small enough to do by hand, and a plan for it.

Functions run a > f > g > z. Point p is near site A, point q is near site B, and C is far and dear.
"""

from vepclib.problem.instance_file import instance_from_dict
from vepclib.problem.plan import Cost, Plan, Route


def document(**changes):
    delays = {"pA": 1, "pB": 4, "pC": 9, "qA": 4, "qB": 1, "AB": 2, "BA": 2, "AS": 1, "BS": 3, "CS": 1}
    return {
        "format": "vepc-instance/1",
        "colocation_factor": 0.5,
        "functions": [
            {"id": "a", "role": "access"},
            {"id": "f", "role": "core"},
            {"id": "g", "role": "core", "resource": 2},
            {"id": "z", "role": "service"},
        ],
        "links": [
            {"from": "a", "to": "f", "share": 1, "max_delay_ms": 5},
            {"from": "f", "to": "g", "share": 0.5},
            {"from": "g", "to": "z", "share": 1},
        ],
        "aggregation_points": [{"id": "p", "lat": 53.8, "lon": -1.55}, {"id": "q"}],
        "data_centers": [
            {"id": "A", "opening_cost": 100, "compute_cost": 1},
            {"id": "B", "opening_cost": 120, "compute_cost": 1},
            {"id": "C", "opening_cost": 500, "compute_cost": 1},
        ],
        "service_nodes": [{"id": "S"}],
        "arcs": [
            {"from": ends[0], "to": ends[1], "delay_ms": ms} | ({"cost_per_mbps": 0.1} if "S" in ends else {})
            for ends, ms in delays.items()
        ],
        "demand_mbps": {"p": {"a": [10, 20, 0]}, "q": {"a": [20, 10, 4]}},
    } | changes


def instance(*, sites=None, access_limit_ms=5, **changes):
    """`sites` maps a site's id to the keys that it gains."""
    changed = document(**changes)
    changed["links"][0]["max_delay_ms"] = access_limit_ms
    for site in changed["data_centers"]:
        site.update((sites or {}).get(site["id"], {}))
    return instance_from_dict(changed)


def routes(text):
    """Routes written as "afpA012": the link a > f, from p to A, in slots 0, 1 and 2."""
    return tuple(Route((w[0], w[1]), w[2], w[3], tuple(map(int, w[4:]))) for w in text.split())


ALL_AT_A = "afpA01 afqA012 fgAA012 gzAS012"
ALL_AT_B = "afpB01 afqB012 fgBB012 gzBS012"

# 64 Mbps enter f. Half goes on to g, which needs 2 for each, halved on the same site: 32. Then 32 Mbps leave.
BEST = Plan("optimal", Cost(199.2, 100, 96, 3.2), 199.2, ("A",), routes(ALL_AT_A))
