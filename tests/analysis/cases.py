"""Networks small enough to work out by hand: each aggregation point sends all its demand to one site."""

from vepclib.problem.instance_file import instance_from_dict


def star(demand, sites, delay_ms=None, **options):
    """`sites` maps an id to its fields; `delay_ms` lists the arcs, by default all of them at 1 ms."""
    delay_ms = delay_ms or {(ap, site): 1 for ap in demand for site in sites}
    return instance_from_dict(
        {
            "format": "vepc-instance/1",
            "functions": [{"id": "eNB", "role": "access"}, {"id": "GW", "role": "core"}],
            "links": [{"from": "eNB", "to": "GW", "share": 1}],
            "aggregation_points": [{"id": ap, "lat": 50 + i, "lon": 0} for i, ap in enumerate(demand)],
            "data_centers": [
                {"id": id_, "opening_cost": 1, "compute_cost": 0} | f for id_, f in sites.items()
            ],
            "arcs": [{"from": ap, "to": site, "delay_ms": ms} for (ap, site), ms in delay_ms.items()],
            "demand_mbps": {ap: {"eNB": mbps} for ap, mbps in demand.items()},
            **options,
        }
    )


def two_towns(**options):
    """North is the cheaper site, so a and b fill it to 9 of 10, while c alone is bound to the south."""
    sites = {"north": {"capacity": 10}, "south": {"capacity": 12, "compute_cost": 1}}
    arcs = dict.fromkeys([("a", "north"), ("b", "north"), ("b", "south"), ("c", "south")], 1)
    return star({"a": [5, 2], "b": [4, 4], "c": [2, 1]}, sites, arcs, **options)
