import math
import re
from dataclasses import astuple, replace

import pytest

from tests.brute_force import routings
from tests.by_hand import ALL_AT_A, ALL_AT_B, BEST, document, instance, routes
from tests.random_instances import random_instance
from vepclib.errors import VerificationError
from vepclib.problem.flows import NOWHERE, path_delays_ms, trace
from vepclib.problem.plan import Cost, Plan, Route
from vepclib.problem.verify import checked_cost, verify

# q moves from B to A after slot 0, and back. f at B is idle in slot 1, so its new target is no reroute.
MOVING = "afpA01 afqB02 afqA1 fgAA01 fgBB0 fgBA2 gzAS012 gzBS0"
FAILOVER = {"A": routes(ALL_AT_B), "B": routes(ALL_AT_A)}


def broken(message):
    return pytest.raises(VerificationError, match=re.escape(message))


def cost(problem, text=ALL_AT_A, opened="A", failover=None):
    return checked_cost(problem, list(opened), routes(text), failover or {})


def end_to_end(limit_ms):
    return [{"functions": list("afgz"), "max_delay_ms": limit_ms}]


def test_the_plan_by_hand_is_valid():
    verify(instance(), BEST)
    assert astuple(cost(instance())) == pytest.approx((199.2, 100, 96, 3.2, None, None))


def test_flows():
    problem = instance(paths=end_to_end(9))
    flows = trace(problem, routes(MOVING))
    assert flows.target["a", "f"].tolist() == [[0, 0, NOWHERE], [1, 0, 1]]
    assert flows.mbps["f", "g"].tolist() == [[5, 15, 0], [10, 0, 2], [0, 0, 0]]
    assert flows.load.tolist() == [[15, 45, 4], [30, 0, 4], [0, 0, 0]]
    assert flows.reroutes().tolist() == [1, 1]
    assert path_delays_ms(problem, flows, problem.paths[0]).tolist() == [[2, 2, 0], [4, 5, 4]]


def test_a_lenient_trace_leaves_unrouted_flow_where_it_is():
    flows = trace(instance(), routes("afpA01 fgAA01 gzAS01"), strict=False)
    assert flows.mbps["a", "f"][1].tolist() == [20, 10, 4]
    assert flows.target["a", "f"][1].tolist() == [NOWHERE] * 3
    assert flows.load.sum(axis=0).tolist() == [15, 30, 0]


@pytest.mark.parametrize(
    ("text", "opened", "message"),
    [
        ("afpA0 afqA012 fgAA012 gzAS012", "A", "demand (2): the flow a > f from p in slot 1 has no route"),
        ("afpA01 afqA012 fgAA012 gzAS01", "A", "flow conservation (4): the flow g > z from A in slot 2"),
        (f"{ALL_AT_A} afpB1", "AB", "single arc (6): the flow a > f from p in slot 1"),
        (ALL_AT_A, "B", "open sites (7): the flow a > f from p to A in slot 0"),
        ("afpC01 afqA012 fgAA012 fgCC01 gzAS012 gzCS01", "AC", "delay (8): the flow a > f from p to C"),
        ("afpA01 afqA012 fgAC012 gzCS012", "AC", "unknown arc: the flow f > g from A to C"),
        (f"{ALL_AT_A} fgpA0", "A", "roles (3), (9)-(11): f cannot run at 'p'"),
        (f"{ALL_AT_A} afAA0", "A", "roles (3), (9)-(11): a cannot run at 'A'"),
        (f"{ALL_AT_A} gzAB0", "A", "roles (3), (9)-(11): z cannot run at 'B'"),
        (f"{ALL_AT_A} fgAS0", "A", "roles (3), (9)-(11): g cannot run at 'S'"),
        (f"{ALL_AT_A} afpX0", "A", "unknown node: f cannot run at 'X'"),
        (f"{ALL_AT_A} agpA0", "A", "unknown link"),
        (f"{ALL_AT_A} afpA3", "A", "unknown slot: the route a > f from p to A lists slot 3"),
        (ALL_AT_A, "AX", "unknown site: 'X'"),
        (ALL_AT_A, "AA", "open sites: A is listed twice"),
    ],
)
def test_each_rule_of_routing(text, opened, message):
    with broken(message):
        cost(instance(), text, opened)


@pytest.mark.parametrize("slot", [-1, 10**30])
def test_slots_out_of_range(slot):
    with broken("unknown slot"):
        trace(instance(), [*BEST.routes, Route(("a", "f"), "p", "A", (slot,))])


def test_a_route_may_list_slots_in_which_it_carries_nothing():
    assert cost(instance(max_reroutes=0), f"{ALL_AT_A} afpC2 fgBA012").total == pytest.approx(199.2)


def test_the_tolerances_of_delay_and_capacity():
    cost(instance(access_limit_ms=4 - 0.9e-9, sites={"A": {"capacity": 45 / (1 + 0.9e-6)}}))
    with broken("delay (8)"):
        cost(instance(access_limit_ms=4 - 1.1e-9))
    with broken("capacity (14): A has a load of 45 in slot 0"):
        cost(instance(sites={"A": {"capacity": 45 / (1 + 1.1e-6)}}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": Cost(199.2003, 100, 96, 3.2)}, "the total cost is stated as 199.2003, but is 199.2"),
        ({"cost": Cost(199.2, 96, 100, 3.2)}, "the opening cost"),
        ({"cost": Cost(199.2, 100, 99.2, 0)}, "the compute cost"),
        ({"cost": Cost(199.2, 100, 96, 3.2, reroute=1)}, "the reroute cost"),
        ({"cost": Cost(math.nan, 100, 96, 3.2)}, "the total cost"),
        ({"cost": Cost(math.inf, 100, 96, 3.2)}, "the total cost"),
        ({"cost": None}, "states no cost"),
        ({"bound": 199.3}, "bound: 199.3 is above the cost"),
        ({"status": "unknown"}, "nothing to check"),
    ],
)
def test_what_the_plan_states(change, message):
    with broken(message):
        verify(instance(), replace(BEST, **change))


def test_the_tolerance_of_cost_and_an_infeasible_plan():
    verify(instance(), replace(BEST, cost=Cost(199.2001, 100, 96, 3.2)))
    with broken("a plan that is infeasible has nothing to check"):
        verify(instance(), Plan("infeasible", reason="Too far."))


def test_state():
    assert cost(instance(sites={"C": {"state": "open"}}), opened="AC").opening == 600
    with broken("state: C must be open"):
        cost(instance(sites={"C": {"state": "open"}}))
    with broken("state: A must be closed"):
        cost(instance(sites={"A": {"state": "closed"}}))


def test_capacity_cost():
    problem = instance(sites={"A": {"capacity_cost": 2}})
    assert cost(problem).capacity == 90
    with broken("the total cost is stated as 199.2, but is 289.2"):
        verify(problem, BEST)


def test_paths():
    cost(instance(paths=end_to_end(5)))
    with broken("paths: a > f > g > z from q in slot 0 has a delay of 5 ms, over the limit of 4.9 ms"):
        cost(instance(paths=end_to_end(4.9)))


def test_a_path_ends_where_its_flow_ends():
    links = document()["links"]
    links[1]["share"] = 0
    cost(instance(links=links, paths=end_to_end(4)))
    with broken("paths"):
        cost(instance(links=links, paths=end_to_end(3.9)))


def test_reroutes():
    assert cost(instance(reroute_cost=7, max_reroutes=1), MOVING, "AB").reroute == 14
    with broken("max_reroutes: 1 reroutes between slots 0 and 1, over the limit of 0"):
        cost(instance(max_reroutes=0), MOVING, "AB")
    with broken("the total cost"):
        verify(
            instance(reroute_cost=7),
            Plan("feasible", cost(instance(), MOVING, "AB"), 0, "AB", routes(MOVING)),
        )


def test_failover_costs_only_its_capacity():
    problem = instance(survive_site_failure=True, sites={"B": {"capacity_cost": 1}})
    assert astuple(cost(problem, opened="AB", failover=FAILOVER)) == pytest.approx(
        (364.2, 220, 96, 3.2, 45, None)
    )


@pytest.mark.parametrize(
    ("changes", "failover", "message"),
    [
        ({}, {"A": FAILOVER["A"]}, "there is no failover routing for B"),
        ({}, FAILOVER | {"C": ()}, "failover names 'C', which is not open"),
        ({}, FAILOVER | {"A": routes(ALL_AT_A)}, "in the failover for A, open sites (7)"),
        ({}, FAILOVER | {"A": ()}, "in the failover for A, demand (2)"),
        ({"sites": {"B": {"capacity": 44}}}, FAILOVER, "in the failover for A, capacity (14)"),
        ({"paths": end_to_end(6)}, FAILOVER, "in the failover for A, paths"),
    ],
)
def test_survive_site_failure(changes, failover, message):
    with broken(f"survive_site_failure: {message}"):
        cost(instance(survive_site_failure=True, **changes), opened="AB", failover=failover)


@pytest.mark.parametrize("seed", range(30))
def test_any_routing_costs_what_brute_force_says(seed):
    problem = random_instance(seed)
    problem = problem.replace(demand_mbps=problem.demand_mbps.isel(slot=[0]))
    opened = [site.id for site in problem.sites]
    for routing in list(routings(problem, set(range(len(opened))), 0))[::23]:
        chosen = [
            Route(link, problem.hosts(link[0])[source].id, problem.hosts(link[1])[target].id, (0,))
            for (link, source), target in routing.choices
        ]
        found = checked_cost(problem, opened, chosen, {})
        assert found.compute + found.transport == pytest.approx(routing.cost)
