"""`roadmap` by hand, its check, its file, its Pyomo counterpart, and how it stops."""

import json
import os
import signal
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import vepclib
from tests.roadmap.cases import calm_or_edge, expected_by_first_year, random_outlook, towns
from tests.solver.packings import crowded_south
from vepclib.base.budget import Budget
from vepclib.model.roadmap import build_roadmap_model
from vepclib.problem.outlook import checked_outlook
from vepclib.solver.years.exact import Roadmaps
from vepclib.solver.years.year import Year


def opened(road):
    return {name: [plan.open for plan in plans] for name, plans in road.plans.items()}


@pytest.fixture(scope="module")
def hedged():
    return vepclib.roadmap(
        calm_or_edge(), {"calm": 0.9, "edge": 0.1}, 0.25, {"Leeds": 10, "York": 50, "Goole": 80}
    )


def test_the_cost_is_discounted_and_each_site_is_built_once(hedged):
    both = ("Leeds", "York")
    assert opened(hedged) == {"calm": [("Leeds",)] * 3, "edge": [("Leeds",), both, both]}
    calm, edge = 140 + 130 / 1.25 + 130 / 1.25**2, 140 + 300 / 1.25 + 250 / 1.25**2
    assert hedged.costs == pytest.approx({"calm": calm, "edge": edge})
    assert (hedged.status, hedged.cost) == ("optimal", pytest.approx(0.9 * calm + 0.1 * edge))


def test_by_default_forecasts_are_equally_likely_and_time_and_building_are_free():
    road = vepclib.roadmap(calm_or_edge())
    assert opened(road) == dict.fromkeys(["calm", "edge"], [("Goole",)] * 3)
    assert (road.cost, road.probabilities) == (480, {"calm": 0.5, "edge": 0.5})


def test_a_site_that_is_no_longer_used_stays_open_and_is_paid_for():
    road = vepclib.roadmap([towns(0.4), towns(Leeds={"compute_cost": 0})])
    last = road.plans["base"][1]
    assert last.open == ("Leeds", "York") and {route.target for route in last.routes} == {"Leeds"}
    assert road.cost == 250 + 220


@pytest.mark.parametrize(
    ("years", "reason"),
    [
        ([towns(), towns(0.05)], "no plan for year 1"),
        ([towns(York={"state": "open"}), towns(York={"state": "closed"})], "York cannot be open in year 1"),
        ([towns(0.4), towns(York={"state": "closed"})], "must be closed in another year"),
    ],
)
def test_an_infeasible_roadmap_names_the_year(years, reason):
    road = vepclib.roadmap(years)
    assert (road.status, road.cost, road.plans) == ("infeasible", None, {}) and reason in road.reason


@pytest.mark.parametrize("seed", range(8))
def test_the_pyomo_counterpart_agrees_with_brute_force(seed):
    outlook = random_outlook(seed, "mixed")
    optimum = min(expected_by_first_year(**outlook).values(), default=None)
    model = build_roadmap_model(**outlook)
    result = pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if optimum is None:
        assert result.solver.termination_condition == "infeasible"
    else:
        assert result.problem.upper_bound == pytest.approx(optimum, rel=1e-5)


# The check


def with_year(road, name, year, plan):
    plans = [plan if n == year else each for n, each in enumerate(road.plans[name])]
    return replace(road, plans=road.plans | {name: plans})


def test_the_check_rejects_a_site_that_closes(hedged):
    closing = with_year(hedged, "edge", 2, vepclib.solve(towns(0.6)))
    with pytest.raises(
        vepclib.VerificationError, match=r"Leeds is open in year 1 .*'edge', but not in year 2"
    ):
        vepclib.verify_roadmap(calm_or_edge(), closing)


def test_the_check_rejects_first_years_that_differ(hedged):
    knowing = with_year(hedged, "edge", 0, hedged.plans["edge"][1])
    with pytest.raises(vepclib.VerificationError, match="first year: York is open in only one"):
        vepclib.verify_roadmap(calm_or_edge(), knowing)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda road: with_year(road, "edge", 1, road.plans["calm"][1]), "in year 1 of the forecast 'edge'"),
        (lambda road: replace(road, cost=road.cost - 1), "cost: it is stated as"),
        (lambda road: replace(road, build_cost={}), "cost: it is stated as"),
        (lambda road: replace(road, bound=road.cost + 1), "bound: "),
        (lambda road: replace(road, probabilities={"calm": 0.5, "edge": 0.1}), "add up to 0.6"),
        (lambda road: replace(road, plans={"calm": road.plans["calm"]}), "not for calm and edge"),
        (lambda road: replace(road, plans=road.plans | {"calm": []}), "0 plans for 3 years"),
        (lambda road: replace(road, status="unknown"), "nothing to check"),
    ],
)
def test_the_check_names_every_other_fault(hedged, spoil, message):
    with pytest.raises(vepclib.VerificationError, match=message):
        vepclib.verify_roadmap(calm_or_edge(), spoil(hedged))


# The file


def test_a_saved_roadmap_comes_back_whole(hedged, tmp_path):
    options = random_outlook(1, "all")
    for road in hedged, vepclib.roadmap(**options), vepclib.roadmap([towns(0.05)]):
        road.save(tmp_path / "road.json")
        assert json.loads((tmp_path / "road.json").read_text())["format"] == "vepc-roadmap/1"
        assert vepclib.load_roadmap(tmp_path / "road.json") == road


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "vepc-roadmap/2"}, "vepc-roadmap/1"),
        ({"cost": "12"}, "cost"),
        ({"discount_rate": -1}, "discount_rate"),
        ({"probabilities": {"calm": 1}}, "'edge' has no probability"),
        ({"plans": {"calm": [{"format": "vepc-plan/1", "status": "fine"}]}}, r"plans.calm\[0\].*status"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(hedged, tmp_path, change, message):
    hedged.save(path := tmp_path / "road.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(vepclib.InputError, match=f"road.json.*{message}"):
        vepclib.load_roadmap(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forecasts": {}}, "from 1 to 50, not 0"),
        ({"forecasts": towns()}, "expected a list of instances"),
        ({"forecasts": {"a": [towns()], "b": [towns()] * 2}}, "'b' has 2 years, but 'a' has 1"),
        ({"forecasts": [towns(), crowded_south(0)]}, "year 1: all years need the same sites"),
        ({"probabilities": {"calm": 1}}, "'edge' has none"),
        ({"probabilities": {"calm": 70, "edge": 30}}, "'calm' needs a number from 0 to 1"),
        ({"discount_rate": 8}, "0.08 is 8 %"),
        ({"build_cost": {"Leed": 1}}, "no site 'Leed'.*Leeds"),
        ({"build_cost": 250_000}, "a number for each site"),
        ({"gap": 2}, "must be below 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(vepclib.InputError, match=message):
        vepclib.roadmap(**{"forecasts": calm_or_edge()} | arguments)


# Stopping


def hard_years():
    return [crowded_south(seed, 7, 2) for seed in range(2)]


def test_no_time_gives_no_roadmap_and_says_so():
    road = vepclib.roadmap(calm_or_edge(), time_limit=0)
    assert (road.status, road.cost, road.termination) == ("unknown", None, "time_limit")


@pytest.mark.parametrize("call", [vepclib.roadmap, vepclib.foresight])
def test_ctrl_c_before_every_year_has_a_plan_gives_a_bound_alone(call, monkeypatch):
    def keep_and_interrupt(year, plan, keep=Year.keep):
        keep(year, plan)
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Year, "keep", keep_and_interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        found = call(calm_or_edge())
    finally:
        signal.signal(signal.SIGINT, previous)
    road = getattr(found, "roadmap", found)
    assert (road.status, road.termination, road.plans) == ("unknown", "interrupted", {})
    assert road.cost is None and 0 <= road.bound <= 480
    assert found is road or (found.interrupted and set(found.costs["verdict"]) == {"unknown"})


@pytest.mark.parametrize("seed", range(12))
def test_even_at_a_wide_gap_it_is_no_dearer_than_year_by_year(seed):
    outlook = random_outlook(seed, "mixed")
    yearly = Roadmaps(0.5).year_by_year(checked_outlook(**outlook), Budget())
    assert yearly.cost is None or vepclib.roadmap(**outlook, gap=0.5).cost <= yearly.cost * (1 + 1e-12)


@pytest.mark.parametrize("call", [vepclib.roadmap, vepclib.foresight])
def test_ctrl_c_returns_the_best_roadmap_so_far(call):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        found = call(
            hard_years(), gap=0, node_limit=4_000, progress=lambda *_: os.kill(os.getpid(), signal.SIGINT)
        )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    road = getattr(found, "roadmap", found)
    assert (road.status, road.termination) == ("feasible", "interrupted") and road.bound < road.cost
    vepclib.verify_roadmap(hard_years(), road)


def test_a_node_limit_stops_at_the_same_place_and_progress_closes_in():
    seen = []
    first = vepclib.roadmap(hard_years(), gap=0, node_limit=300, progress=lambda *both: seen.append(both))
    assert first.termination == "node_limit"
    assert first == vepclib.roadmap(hard_years(), gap=0, node_limit=300)
    costs, bounds = np.array(seen).T
    assert (np.diff(costs) <= 0).all() and (np.diff(bounds) >= -1e-9).all()
    assert bounds[-1] <= first.bound * (1 + 1e-9) and first.cost <= costs[-1] * (1 + 1e-9)
