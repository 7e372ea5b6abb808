"""No key is taken and then ignored in silence."""

import pytest

from tests.roadmap.cases import vepc
from vepclib.errors import InputError
from vepclib.planner.roadmap import set_up_roadmap
from vepclib.planner.setup import set_up

PAPER = {"country": "LU", "aps": 3, "candidate_sites": 2, "service_nodes": 1, "slots": 2}
OPERATOR = PAPER | {"preset": "operator"}


def written(setup, path):
    setup.instance.save(path)
    return path.read_text()


@pytest.mark.parametrize(
    ("base", "keys"),
    [
        (PAPER, {"where": {"a": "b"}, "sheet": "one", "crs": "EPSG:27700", "allow_loss": True}),
        (PAPER, {"link_detour": 2, "zone_km": 50}),
        (
            OPERATOR | {"opening_cost": 9},
            {"site_build_cost": 5, "site_life_years": 2, "site_running_cost": 1},
        ),
        (OPERATOR | {"capacity_cost": 1}, {"server_price": 5, "colocation_price": 1, "electricity_price": 2}),
        (OPERATOR | {"capacity_step": 900}, {"server_gbps": 5, "server_ceiling": 1, "whole_servers": False}),
        (OPERATOR | {"mean_traffic_gbps": 9}, {"gb_per_month": 3}),
        (OPERATOR | {"low_latency_share": 0}, {"low_latency_ms": 5}),
    ],
)
def test_a_key_that_changes_nothing_is_named(base, keys, tmp_path):
    plain, given = set_up(**base), set_up(**base, **keys)
    assert written(plain, tmp_path / "a.json") == written(given, tmp_path / "b.json")
    said = " ".join(text for text in given.warnings if text not in plain.warnings)
    assert all(key in said for key in keys) and "no effect" not in " ".join(plain.warnings)


def test_a_key_that_is_used_or_at_its_default_is_not():
    keys = {"link_detour": 2, "zone_km": 5, "site_life_years": 9, "capacity_cost": 1, "server_price": 30_000}
    assert set_up(**OPERATOR, **keys).warnings == []
    later = {"years": 2, "forecasts": {"edge": {"low_latency_share": [0, 0.1]}}}
    assert not set_up_roadmap(**OPERATOR, low_latency_share=0, low_latency_ms=5, roadmap=later).today.warnings


@pytest.mark.parametrize(("build", "price"), [("upfront", "USD 25,000."), ("annuity", "over 10 years")])
def test_a_sites_life_counts_only_in_an_annuity(build, price):
    setup = set_up_roadmap(**OPERATOR, site_life_years=10, roadmap={"years": 1, "build": build})
    assert ("site_life_years has no effect" in " ".join(setup.today.warnings)) == (build == "upfront")
    assert price in next(text for text in setup.context.assumptions if "site's year costs" in text)


@pytest.mark.parametrize(
    ("keys", "roadmap", "said"),
    [
        ({}, {"forecasts": {"a": {"traffic": [1, 2, 3]}}}, "'a' has values after year 2"),
        ({}, {"forecasts": {"a": {"low_latency_share": {3: 0.2}}}}, "'a' has values after year 2"),
        ({"opening_cost": 9}, {"build": "annuity"}, "`build` has no effect"),
        ({"low_latency_share": 0, "low_latency_ms": 5}, {}, "low_latency_ms has no effect"),
    ],
)
def test_what_a_roadmap_leaves_unused_is_named(keys, roadmap, said):
    (warning,) = set_up_roadmap(**OPERATOR, **keys, roadmap={"years": 2} | roadmap).today.warnings
    assert said in warning


def test_a_roadmap_on_the_paper_preset_takes_a_discount_rate_but_no_way_to_pay():
    assert set_up_roadmap(**PAPER, discount_rate=0.2).outlook.discount_rate == 0.2
    with pytest.raises(InputError, match="build: only the operator preset"):
        set_up_roadmap(**PAPER, roadmap={"build": "annuity"})


def test_a_growth_rate_given_twice_is_refused(tmp_path, capsys):
    assert vepc("roadmap", "--growth", 0.1, "--growth", 0.1, "--growth", 0.3, "--out", tmp_path) == 2
    assert "given twice" in capsys.readouterr().err


def test_a_plan_says_that_it_leaves_the_forecasts_alone(tmp_path, capsys):
    keys = "".join(f"{key}: {value}\n" for key, value in PAPER.items())
    (tmp_path / "mine.yaml").write_text(f"{keys}roadmap: {{years: 2}}\n")
    assert vepc("plan", tmp_path / "mine.yaml", "--out", tmp_path / "out") == 0
    assert "is for `vepc roadmap`" in capsys.readouterr().err
