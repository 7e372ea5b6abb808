"""`vepc roadmap` and `vepc plan --alternatives`, from a project file to the report in headless Chromium."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vepclib
from tests.browser import chromium, clipped
from tests.roadmap.cases import vepc
from vepclib.planner.roadmap import set_up_roadmap
from vepclib.planner.setup import set_up
from vepclib.study.measures import Case, take
from vepclib.study.params import Run

SMALL = {"preset": "operator", "country": "GB", "aps": 8, "candidate_sites": 6, "slots": 2}
PROJECT = """\
format: vepc-project/1
preset: operator
country: GB
sites: sites.csv
aps: 8
slots: 2
low_latency_share: 0
gap: 0.15
roadmap:
  years: 3
  first_year: 2027
  forecasts:
    calm: 0.1
    "<b>edge": {probability: 0.25, traffic: [1, 2, 4], low_latency_share: {2028: 0.1}}
"""
SITES = """\
name,lat,lon,existing
London,51.5,-0.1,no
Birmingham,52.5,-1.9,no
Bristol,51.45,-2.6,yes
Leeds,53.8,-1.55,no
Glasgow,55.86,-4.25,no
Edinburgh,55.95,-3.2,no
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roadmap")
    (folder / "mine.yaml").write_text(PROJECT)
    (folder / "sites.csv").write_text(SITES)
    assert vepc("roadmap", folder / "mine.yaml", "--out", folder / "out") == 0
    return folder / "out"


def test_the_folder_holds_a_valid_roadmap_that_its_project_file_repeats(folder):
    road, again = (
        vepclib.load_roadmap(folder / "roadmap.json"),
        set_up_roadmap(project=folder / "project.yaml"),
    )
    vepclib.verify_roadmap(again.outlook.forecasts, road)
    assert road.probabilities == {"calm": 0.75, "<b>edge": 0.25}
    assert "that the roadmap pays to build" in (folder / "first-year/report.html").read_text(encoding="utf-8")
    assert vepc("verify", folder / "first-year/instance.json", folder / "first-year/plan.json") == 0


def test_the_tables_add_up_and_an_existing_site_stays_for_free(folder):
    road = vepclib.load_roadmap(folder / "roadmap.json")
    cash, schedule = (pd.read_csv(folder / f"roadmap-{name}.csv") for name in ("cash", "schedule"))
    assert cash.groupby("forecast")["present"].sum().to_dict() == pytest.approx(road.costs)
    assert schedule["build_cost"].sum() == pytest.approx(cash["build"].sum())
    bristol = schedule[schedule["site"] == "Bristol"]
    assert bristol[["year", "build_cost"]].values.tolist() == [[2027, 0]] * 2
    assert schedule.query("site == 'Glasgow' and year == 2028")["forecast"].tolist() == ["<b>edge"]


def test_the_results_are_a_dataset_with_units(folder):
    years = set_up_roadmap(project=folder / "project.yaml").outlook.forecasts
    data = vepclib.RoadmapResults(years, vepclib.load_roadmap(folder / "roadmap.json")).to_xarray()
    assert all(variable.attrs["units"] for variable in data.values())
    assert (data["servers"].notnull() == data["open"]).all()
    present = (data["cash"].sum("part") / 1.08 ** data["year"]).sum("year")
    np.testing.assert_allclose(present, data["present_cost"])


def test_the_slider_and_the_menu_move_the_map_and_the_tables(folder):
    road, complaints = vepclib.load_roadmap(folder / "roadmap.json"), []
    with chromium() as browser:
        page = browser.new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto((folder / "report.html").as_uri())
        for name, plans in road.plans.items():
            page.select_option("#forecast", label=name)
            page.press("#years input.view", "Home")
            for year, plan in enumerate(plans, 2027):
                assert page.inner_text("#years .view-name") == f"{year}, {name}"
                drawn = page.locator('#years .map .site:is([data-status="open"], [data-status="added"])')
                assert drawn.count() == len(plan.open)
                assert page.locator("tr.now:visible > :first-child").all_inner_texts() == [str(year)] * 2
                page.press("#years input.view", "ArrowRight")
            assert page.inner_text("#years .view-name") == f"2029, {name}"
        assert page.locator("main b", has_text="edge").count() == 0
        assert clipped(page, 1200) == clipped(page, 400) == []
    assert complaints == []


def test_a_forecast_grows_the_traffic_a_region_and_the_slice():
    grown = {"growth": 0.5, "regions": [{"near": "London", "km": 1, "traffic": {2: 3}}]}
    keys = {"years": 2, "forecasts": {"grown": grown, "edge": {"low_latency_share": [0.1, 0.3]}}}
    years = set_up_roadmap(**SMALL, roadmap=keys).outlook.forecasts
    before, after = (year.demand_mbps.sum(["function", "slot"]) for year in years["grown"])
    assert sorted((after / before).values) == pytest.approx([1.5] * 7 + [4.5])
    before, after = (year.demand_mbps.sum(["ap", "slot"]) for year in years["edge"])
    fast = [name for name in before["function"].values if "low" in name]
    assert after.sum() == pytest.approx(before.sum().item())
    assert after.sel(function=fast).sum() == pytest.approx(3 * before.sel(function=fast).sum().item())


def test_a_site_is_paid_for_upfront_or_by_the_year_and_never_both():
    upfront, yearly = (
        set_up_roadmap(**SMALL, roadmap={"build": how}).outlook for how in ("upfront", "annuity")
    )
    assert (set(upfront.build_cost.values()), yearly.build_cost) == ({250_000}, {})
    opening = [outlook.forecasts["low"][0].sites[0].opening_cost for outlook in (upfront, yearly)]
    assert opening == pytest.approx([25_000, 54_207], abs=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("yeers: 3", "yeers"),
        ("forecasts: {a: 20}", "forecasts.a.growth"),
        ("forecasts: {a: {probability: 0.3}, b: {probability: 0.3}}", "add up to 0.6"),
        ("forecasts: {a: {traffic: [1, 2]}}", "a value for each of the 5 years"),
        ("forecasts: {a: {traffic: {2028: 2}}}", "first_year is 1"),
        ("forecasts: {a: {growth: 0.1, traffic: {2: 2}}}", "not both"),
        ("forecasts: {a: {regions: [{near: Lundon, growth: 0.1}]}}", "London"),
        ("build_cost: {Atlantis: 5}", "no site 'Atlantis'"),
    ],
)
def test_a_fault_in_the_project_is_named(keys, message, tmp_path, capsys):
    settings = "".join(f"{key}: {value}\n" for key, value in SMALL.items())
    (tmp_path / "mine.yaml").write_text(f"format: vepc-project/1\n{settings}roadmap:\n  {keys}\n")
    assert vepc("roadmap", tmp_path / "mine.yaml", "--out", tmp_path / "out") == 2
    said = capsys.readouterr().err
    assert "mine.yaml" in said and message in said and not (tmp_path / "out").exists()


PAPER = ["--country", "GB", "--aps", "4", "--candidate-sites", "4", "--slots", "2"]


@pytest.mark.parametrize(
    ("flags", "code", "said"),
    [
        (["--growth", "0.1", "--growth", "0.3"], 0, "If the forecast '30 % growth' holds"),
        (["--max-delay-ms", "0.01", "--first-year", "2027"], 3, "no plan for 2027"),
        (["--time-limit", "0"], 4, "time limit"),
    ],
)
def test_every_ending_has_its_exit_code_and_a_report(flags, code, said, tmp_path, capsys):
    assert vepc("roadmap", *PAPER, "--years", "2", *flags, "--out", tmp_path) == code
    assert said in capsys.readouterr().out and (tmp_path / "report.html").exists()
    assert vepc("roadmap", *PAPER, "--out", tmp_path) == 2


def test_alternatives_reach_the_report_only_when_asked_for(tmp_path, capsys):
    assert vepc("plan", *PAPER, "--alternatives", "3", "--out", tmp_path) == 0
    assert "3 cheapest choices" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "plan-alternatives.csv")) == 3
    assert len(pd.read_csv(tmp_path / "plan-site-worth.csv")) == 4
    assert 'id="alternatives"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert vepc("plan", *PAPER, "--force", "--out", tmp_path) == 0
    assert not (tmp_path / "plan-alternatives.csv").exists()
    assert 'id="alternatives"' not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_roadmap_has_alternatives_too_and_names_stay_text(tmp_path, capsys):
    (tmp_path / "sites.csv").write_text("name,lat,lon\n=1+1,51.5,-0.1\n<b>Leeds,53.8,-1.55\n")
    flags = "--country", "GB", "--aps", 4, "--slots", 2, "--years", 2, "--growth", 0.1, "--max-delay-ms", 20
    out = tmp_path / "out"
    assert vepc("roadmap", *flags, "--sites", tmp_path / "sites.csv", "--alternatives", 3, "--out", out) == 0
    assert "The 2 cheapest choices of sites to start with" in capsys.readouterr().out
    ranks, worth = (pd.read_csv(out / f"roadmap-{name}.csv") for name in ("alternatives", "site-worth"))
    assert ranks["cost"][0] == pytest.approx(vepclib.load_roadmap(out / "roadmap.json").cost)
    assert worth["site"].tolist() == ["'=1+1", "<b>Leeds"]
    assert not worth["reason"].str.startswith("=").any()
    page = (out / "report.html").read_text(encoding="utf-8")
    assert 'id="alternatives"' in page and "<b>Leeds" not in page


def test_a_report_says_what_ctrl_c_left_out(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    keys = {"country": "LU", "aps": 3, "candidate_sites": 2, "slots": 2, "alternatives": 2}
    monkeypatch.setattr("vepclib.planner.network.site_worth", interrupt)
    page = vepclib.plan_network(**keys).save(tmp_path).read_text(encoding="utf-8")
    assert "before it had worked out what each site is worth" in page
    planning = vepclib.plan_roadmap(**keys, roadmap={"years": 1})
    stopped = replace(planning, foresight=replace(planning.foresight, interrupted=True))
    assert stopped.alternatives is None and "before it came to the alternatives" in stopped.summary


def test_years_with_no_traffic_open_no_site(tmp_path):
    keys = {"years": 2, "forecasts": {"none": {"traffic": [0, 0]}}}
    planning = vepclib.plan_roadmap(tmp_path, country="LU", aps=3, slots=2, roadmap=keys)
    assert planning.roadmap.cost == 0 and planning.summary.startswith("In year 1, open no site.")
    assert "<h1>Open no site" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_measure_builds_edge_sites_when_the_service_starts():
    setup = set_up(**SMALL | {"survive_site_failure": False, "whole_servers": False})
    values = take(
        "edge_timing", Case(setup.instance, setup.network, setup.settings, setup.graph, Run(gap=0.01), None)
    )
    assert values["status"] == "optimal"
    assert values["sites_if_soon"].sel(year=2) > values["sites_if_never"].sel(year=2)
    assert values["verdict_if_never"].sel(way="for soon") == "dearer"
