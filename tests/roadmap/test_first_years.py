"""A roadmap's alternatives, by hand and against brute force."""

import math
from dataclasses import replace

import pytest

import vepclib
from tests.roadmap.cases import calm_or_edge, expected_by_first_year, random_outlook, towns
from vepclib.analysis.first_years import first_years
from vepclib.problem.outlook import checked_outlook
from vepclib.report.alternatives import first_years_words
from vepclib.results.context import Context


def others(count=3, gap=5e-7, time_limit=None, **outlook):
    return first_years(
        checked_outlook(**outlook), vepclib.roadmap(**outlook, gap=gap), count, gap, time_limit
    )


def test_a_start_is_judged_by_all_the_years_that_follow_it():
    found = others(forecasts=calm_or_edge())
    assert [plan.open for plan in found] == [("Goole",), ("Leeds",), ("York",)]
    assert found.table["cost"].tolist() == [480, 510, 550]
    assert found.worth["extra_cost"].to_dict() == {"Leeds": 30, "York": 70, "Goole": 30}


def test_the_reason_says_what_is_fixed_and_what_is_built_later():
    sites = {"Leeds": {"state": "open"}, "Goole": {"state": "closed"}}
    worth = others(forecasts=[towns(**sites), towns(0.6, **sites)]).worth
    assert worth["verdict"].to_dict() == {"Leeds": "needed", "York": "dearer", "Goole": "infeasible"}
    assert (
        worth.loc["Leeds", "reason"] == "It must be open."
        and "builds York later" in worth.loc["York", "reason"]
    )


def test_a_start_that_is_cheaper_than_the_roadmap_is_pointed_out():
    rough = replace(vepclib.foresight(calm_or_edge()).year_by_year, bound=470)
    found = first_years(checked_outlook(calm_or_edge()), rough, 2, 1e-4)
    assert found.table["extra_cost"].tolist() == [0, -30]
    assert "Choice 2 is cheaper than the roadmap" in first_years_words(found, Context())[-1]


@pytest.mark.parametrize("seed", [8, 39, 54, 105, 126])
def test_at_a_wide_gap_no_site_is_priced_above_a_start_that_is_listed(seed):
    found = others(gap=0.9, **random_outlook(seed, "mixed"))
    for plan, extra in zip(found, found.table["extra_cost"], strict=True):
        for site in set(plan.open) ^ set(found[0].open):
            assert found.worth.loc[site, "extra_cost"] <= extra + 1e-9


def test_with_no_time_there_is_the_roadmap_alone():
    found = others(forecasts=calm_or_edge(), time_limit=0)
    assert (len(found), found.termination, set(found.worth["verdict"])) == (1, "time_limit", {"unknown"})


@pytest.mark.parametrize("seed", range(300, 324))
def test_the_next_starts_and_each_sites_worth_agree_with_brute_force(seed):
    outlook, count = random_outlook(seed, ["mixed", ()][seed % 2]), 2 + seed % 3
    if not (costs := expected_by_first_year(**outlook)):
        return
    found, left = others(count, **outlook), costs
    assert found.termination == "proven"
    for plan, road in zip(found, found.roadmaps, strict=True):
        assert road.status == "optimal" and road.cost == pytest.approx(min(left.values()), rel=1e-6)
        assert frozenset(plan.open) in left
        left = {sites: cost for sites, cost in left.items() if not sites >= set(plan.open)}
    assert len(found) == count or not left
    for site, row in found.worth.iterrows():
        least = min(
            (cost for sites, cost in costs.items() if (site in sites) != row["open"]), default=math.inf
        )
        assert (row["verdict"] in ("needed", "infeasible")) == math.isinf(least)
        assert math.isinf(least) or found.roadmaps[0].cost + row["extra_cost"] == pytest.approx(
            least, rel=1e-6
        )
