"""What foresight is worth, and what each site is worth, by hand and against brute force."""

import math

import pytest

import vepclib
from benchmarks.generator import network
from tests.random_instances import random_instance
from tests.roadmap.cases import (
    calm_or_edge,
    cost_by_first_year,
    cost_by_set,
    expected_by_first_year,
    random_outlook,
    towns,
)
from vepclib.analysis.margins import verdict


def test_each_way_of_planning_by_hand():
    # Year by year opens Leeds, and must add York if the limit tightens. Goole serves either way.
    found = vepclib.foresight(calm_or_edge(), beliefs={"calm": calm_or_edge()["calm"]})
    assert found.costs["cost"].to_dict() == {"roadmap": 480, "year by year": 510, "for calm": 510}
    assert found.costs["verdict"].tolist() == ["best", "dearer", "dearer"]
    assert found.regret["regret"].unstack().loc[["roadmap", "for calm"]].values.tolist() == [
        [90, 0],
        [0, 150],
    ]


def test_a_believer_who_is_committed_builds_for_what_never_comes():
    closed = {"Goole": {"state": "closed"}}
    years = {"calm": [towns(**closed)] * 2, "edge": [towns(**closed), towns(0.6, **closed)]}
    regrets = [
        vepclib.foresight(years, beliefs={"edge": years["edge"]}, committed_years=committed).regret
        for committed in (1, 2)
    ]
    assert [each.loc[("for edge", "calm"), "regret"] for each in regrets] == [0, 120]


def test_planning_for_the_mean_can_fail_in_a_forecast():
    sites = {"Leeds": {"capacity": 70}}
    found = vepclib.foresight({"low": [towns(**sites)], "high": [towns(growth=3, **sites)]})
    assert found.roadmap.plans["low"][0].open == ("York",)
    assert found.costs.loc["for mean", "verdict"] == "infeasible"


@pytest.mark.parametrize("seed", range(200, 212))
def test_every_way_agrees_with_brute_force(seed):
    outlook = random_outlook(seed, ["mixed", ()][seed % 2])
    by_first_year, found = expected_by_first_year(**outlook), vepclib.foresight(**outlook, gap=5e-7)
    if not by_first_year:
        assert found.roadmap.status == "infeasible"
        return
    assert found.roadmap.cost == pytest.approx(min(by_first_year.values()), rel=1e-6)
    assert found.roadmap.cost <= found.year_by_year.cost * (1 + 1e-12)
    for name, years in outlook["forecasts"].items():
        alone = cost_by_first_year(years, outlook["discount_rate"], outlook["build_cost"])
        assert found.certain[name].cost == pytest.approx(min(alone.values()), rel=1e-6)
    for road in found.believing.values():
        for first, *_ in road.plans.values():
            assert road.cost == pytest.approx(by_first_year[frozenset(first.open)], rel=1e-6)


@pytest.mark.parametrize("seed", [35, 40, 53, 93, 97])
def test_what_polishing_saves_is_no_negative_regret(seed):
    found = vepclib.foresight(**random_outlook(seed, "mixed"), gap=0.9, beliefs={})
    assert min(found.regret["regret"].min(), found.costs["extra_cost"].min()) > -1e-9


@pytest.mark.parametrize(
    ("costs", "said"),
    [((103, 101, 100, 98), "undecided"), ((105, 103, 100, 98), "dearer"), ((95, 95, 100, 98), "cheaper")],
)
def test_a_difference_smaller_than_the_gaps_is_undecided(costs, said):
    assert verdict(*costs) == said


def test_alternatives_name_the_sites_that_all_share():
    plans = vepclib.alternatives(towns(0.75, York={"state": "open", "capacity": 20}), count=5)
    assert [plan.open for plan in plans] == [("Leeds", "York"), ("York", "Goole")]
    assert plans.shared == ("York",) and plans.termination == "proven"
    assert plans.table.loc[2, ["extra_cost", "added", "dropped"]].tolist() == [30, ("Goole",), ("Leeds",)]


def test_alternatives_say_when_a_limit_cut_the_list_short():
    assert vepclib.alternatives(towns(0.05)) == []
    stopped = vepclib.alternatives(towns(), time_limit=0)
    assert (stopped, stopped.termination) == ([], "time_limit")


@pytest.mark.parametrize("seed", range(12))
def test_what_each_site_is_worth_agrees_with_brute_force(seed):
    instance = random_instance(seed, ["mixed", ()][seed % 2])
    if (plan := vepclib.solve(instance, gap=5e-7)).cost is None:
        assert not cost_by_set(instance)
        return
    for site, row in vepclib.site_worth(instance, plan, gap=5e-7).iterrows():
        changed = instance.with_site(site, state="closed" if row["open"] else "open")
        least = min(cost_by_set(changed).values(), default=math.inf)
        assert plan.cost.total + row["extra_cost"] == pytest.approx(least, rel=1e-6)
        assert (row["verdict"] == "needed") == math.isinf(least) and row["reason"]


@pytest.mark.parametrize(
    ("instance", "site", "reason"),
    [
        (towns(0.4), "York", "No other open site serves Hull within the delay limits"),
        (
            towns(**{s: {"capacity": 25} for s in ("Leeds", "York", "Goole")}),
            "York",
            "capacity of Leeds (25)",
        ),
        (towns().replace(survive_site_failure=True), "York", "only backup at all if Leeds fails"),
        (towns(), "York", "It would replace Leeds. That is 20 more"),
        (towns(York={"capacity_cost": 1, "capacity_step": 40}), "York", "40 more for servers"),
        (towns(York={"state": "closed"}), "York", "The rule that it must stay closed is set aside."),
    ],
)
def test_the_reason_says_whose_delay_which_capacity_or_which_backup(instance, site, reason):
    assert reason in vepclib.site_worth(instance, vepclib.solve(instance)).loc[site, "reason"]


def test_a_search_that_stops_at_once_still_knows_the_plans_own_bound():
    instance = network(20, 8, "backups", 0)
    plan = vepclib.solve(instance, gap=0.03, polish=False)
    worth = vepclib.site_worth(instance, plan, node_limit=40)
    assert worth["least_extra_cost"].min() == pytest.approx(plan.bound - plan.cost.total)


def test_among_equal_sites_one_that_adds_nothing_is_not_said_to_replace_others():
    planning = vepclib.plan_network(country="GB", aps=10, max_delay_ms=1.5)
    worth = vepclib.site_worth(planning.instance, planning.plan)
    one_more = worth[~worth["open"] & (worth["extra_cost"] > 0.99 * planning.instance.sites[0].opening_cost)]
    assert len(one_more) and not one_more["dropped"].map(len).any()


def test_a_sites_worth_needs_a_plan():
    with pytest.raises(vepclib.InputError, match="the plan is infeasible"):
        vepclib.site_worth(towns(0.01), vepclib.solve(towns(0.01)))
