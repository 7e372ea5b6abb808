"""The report in headless Chromium. Every page must stay silent: no error, dialog or request."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import vepclib
from tests.browser import chromium, clipped
from tests.report.cases import EVERY_OPTION, FORMULA, SCRIPT, SPARE, solved, two_towns
from tests.results import tiny
from vepclib.problem.instance_file import instance_from_dict, instance_to_dict
from vepclib.problem.plan import Plan
from vepclib.problem.plan_file import plan_from_dict, plan_to_dict
from vepclib.report.diff import diff_html
from vepclib.report.folder import write_folder, write_report
from vepclib.report.section import Section
from vepclib.results.context import Context
from vepclib.results.display.atlas import Atlas
from vepclib.results.display.view import View


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def report(browser, tmp_path):
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def opened(instance, plan, **options):
        page.goto(write_folder(tmp_path, instance, plan, **options).as_uri())
        return page

    yield opened
    page.close()
    assert complaints == []
    assert requests == [(tmp_path / "report.html").as_uri()]


def measured(page, selector, measure):
    return page.evaluate(f"(selector) => [...document.querySelectorAll(selector)].map({measure})", selector)


def rows(page, section):
    return measured(
        page, f"{section} tbody tr", "(row) => [...row.cells].map((cell) => cell.textContent.trim())"
    )


def tip(page, selector):
    page.locator(selector).scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")
    page.locator(selector).hover(force=True)
    return [line.strip() for line in page.locator("#tip div").all_inner_texts()]


def labels(page):
    return measured(page, ".labels text", "(text) => text.textContent")


def access_routes(page):
    """For each line into a site, whether it runs from one town to the other's site."""
    return measured(page, ".routes .ap-site", "(line) => Math.abs(line.getBBox().width) > 100")


def test_the_slider_moves_the_routes_and_the_loads(report):
    page = report(*solved(), first_slot=42)
    assert page.inner_text(".slot-name") == "Tue 18:00"
    assert access_routes(page) == [False, False]
    page.press(".slot", "ArrowRight")
    assert page.inner_text(".slot-name") == "Tue 19:00"
    assert access_routes(page) == [False, True]
    assert tip(page, ".nodes .site[data-status=open] >> nth=-1") == [
        f"{SCRIPT} (open)",
        "capacity 100",
        "Load at Tue 19:00: 80",
    ]


def test_the_page_shows_the_money_servers_and_energy_worked_out_by_hand(report):
    page = report(tiny.INSTANCE, tiny.PLAN, context=tiny.CONTEXT)
    assert page.inner_text("h1") == "Run 3 sites, 2 of them new, for EUR 87,200 a year"
    assert page.locator(".chips li").all_inner_texts() == ["A existing", "B", "A2"]
    shown = page.locator(".figures >> nth=0").locator("dd").all_inner_texts()
    assert {"EUR 87,200", "EUR 0.000116", "749 million GB a year", "5", "3.75 kW"} <= set(shown)
    assert rows(page, "#costs") == [
        ["Sites", "57,000", "65 %"],
        ["Servers", "25,000", "29 %"],
        ["Transport", "5,200", "6 %"],
    ]
    assert rows(page, "#slices") == [["fast", "2", "60 %"], ["broad", "20", "100 %"]]
    assert rows(page, "#energy")[-1] == ["Total", "3.8", "32.9", "6.6"]
    assert rows(page, "#backbone")[0] == ["M – E", "100", "120.0", "2", "200.0", "2", "zone w"]
    assert tip(page, "#loads .chart svg >> nth=0")[1:] == ["UPF: 0.5", "At worst, after a failure: 1.7"]


def test_a_failure_recolours_the_areas_that_move(report):
    page = report(tiny.INSTANCE, tiny.PLAN, context=tiny.CONTEXT)
    assert tip(page, ".nodes .ap >> nth=-1") == ["west", "600 people", "fast from A2", "broad from A"]
    before = measured(page, "[data-area]", "(area) => area.style.color")
    page.click("figcaption:has-text('zone w') button")
    assert page.locator(".nodes [data-status=failed]").count() == 2
    assert tip(page, ".nodes .ap >> nth=-1")[2:] == ["fast from B", "broad from B"]
    assert not set(before) & set(measured(page, "[data-area]", "(area) => area.style.color"))


@pytest.mark.parametrize(
    ("width", "media"), [(390, "screen"), (800, "screen"), (1280, "screen"), (688, "print")]
)
def test_nothing_is_clipped(report, width, media):
    text = json.dumps([instance_to_dict(tiny.INSTANCE), tiny.CONTEXT.model_dump(), plan_to_dict(tiny.PLAN)])
    for name in "A2", "west", "fast", "edge", "w":
        text = text.replace(f'"{name}"', f'"{name}{"Llanfairpwllgwyngyll" * 4}"')
    instance, context, plan = json.loads(text)
    page = report(instance_from_dict(instance), plan_from_dict(plan), context=Context(**context))
    assert clipped(page, width, media) == []
    page.add_style_tag(content="td { white-space: nowrap }")
    assert clipped(page, width, media)


def test_without_javascript_a_still_map_shows_every_open_site(browser, tmp_path):
    page = browser.new_page(java_script_enabled=False)
    page.goto(write_folder(tmp_path, tiny.INSTANCE, tiny.PLAN, context=tiny.CONTEXT).as_uri())
    assert page.locator(".map .sketch").is_visible()
    assert page.locator(".map .sketch circle").all_text_contents() == ["A", "A2", "B"]
    page.close()


def test_an_added_section_runs_its_own_script_beside_a_second_map(browser, tmp_path):
    results = vepclib.Results(tiny.INSTANCE, tiny.PLAN, tiny.CONTEXT)
    years = Atlas([View(year, results._outcome) for year in ("2030", "2031")], name="years")
    script = "years.addEventListener('view', (event) => (document.title = event.detail));"
    section = Section("later", "Later", years.html(slider=True), script)
    page = browser.new_page()
    page.goto(write_report(tmp_path, results, sections=[section]).as_uri())
    page.press("#later input.view", "ArrowRight")
    assert (page.inner_text("#later .view-name"), page.title()) == ("2031", "1")
    page.close()


def test_two_plans_share_one_map_and_a_notebook_frames_it(browser):
    comparison = vepclib.Results(*solved()).compare(vepclib.Results(*solved(capacity=None)))
    page = browser.new_page()
    page.set_content(diff_html(comparison, [SPARE, "after"]))
    assert clipped(page, 1280) == clipped(page, 390) == []
    kept = page.locator("#sites tbody tr").last
    before, after = (
        kept.locator(f'[data-label="Cost {side}"]').bounding_box() for side in ("before", "after")
    )
    assert before["y"] == after["y"] and before["x"] < after["x"]
    page.set_viewport_size({"width": 1280, "height": 900})
    assert tip(page, ".nodes [data-status=dropped]")[0] == f"{FORMULA} (dropped)"
    assert page.locator("img").count() == 0
    page.close()

    page = browser.new_page()
    page.set_content(comparison.map()._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("select.view").select_option(label="Before")
    assert frame.locator(".nodes [data-status=open]").count() == 2
    page.close()


def test_names_stay_text(report):
    page = report(*solved(), title=SPARE, assumptions=[SCRIPT])
    assert page.locator(".chips li").all_inner_texts() == [SCRIPT, FORMULA]
    assert page.title() == SPARE
    assert {SCRIPT, FORMULA} <= set(labels(page))
    assert page.locator("#sites button").all_inner_texts() == [SCRIPT, FORMULA, SPARE]
    assert SCRIPT in page.inner_text("#assumptions")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_every_option_is_shown_and_a_failure_can_be_chosen(report):
    instance, plan = solved(**EVERY_OPTION)
    headroom = vepclib.headroom(instance, plan)
    page = report(instance, plan, headroom=headroom)
    assert ["Capacity", "32.5"] in [row[:2] for row in rows(page, "#costs")]
    assert rows(page, "#loads")[0][:2] == [SCRIPT, "130"]
    assert "must stay closed" in page.inner_text("#sites")
    assert "must be open" in page.inner_text("#sites")
    assert "End to end: eNB > GW > IMS" in page.inner_text("#delays")
    assert "The limit is 1 at a time. Each costs 0.125." in page.inner_text("#reroutes")
    assert headroom.summary in page.inner_text("#headroom")
    page.select_option("select.view", label=f"Failure of {SCRIPT}")
    assert tip(page, ".nodes .site[data-status=open]")[-1] == "Load at slot 0: 130"
    assert page.locator(".nodes [data-status=failed]").count() == 1


def test_an_infeasible_plan_shows_its_cause_and_the_limit_that_would_work(report):
    page = report(*solved(limit_ms=0.05))
    assert page.locator(".figures dd").all_inner_texts() == ["0.1 ms", "2 of 2"]
    assert page.locator(".nodes [data-status=unreached]").count() == 2
    assert page.locator(".routes .unreached").count() == 2
    assert solved(limit_ms=0.1)[1].status == "optimal"


def test_sites_that_are_too_small_are_marked(report):
    page = report(*solved(capacity=50))
    assert page.locator(".nodes [data-status='too small']").count() == 3
    assert "times as large" in page.inner_text(".figures")


@pytest.mark.parametrize("has_plan", [True, False])
def test_a_stopped_search_gets_a_report(report, has_plan):
    instance, plan = solved()
    page = report(instance, replace(plan, status="feasible", bound=90) if has_plan else Plan("unknown"))
    assert "Stopped early" in page.inner_text(".badge")
    assert page.locator(".slot").count() == has_plan
    assert page.locator(".nodes .site").count() == 3


def test_nodes_at_one_spot_or_with_no_position(report):
    document = instance_to_dict(two_towns())
    for node in document["aggregation_points"] + document["data_centers"]:
        node.update(lat=52.0, lon=0.0)
    document["service_nodes"] = [{"id": node["id"]} for node in document["service_nodes"]]
    instance = instance_from_dict(document)
    page = report(instance, vepclib.solve(instance))
    page.click("#sites button >> nth=0")
    assert {SCRIPT, FORMULA} <= set(labels(page))
    assert "for want of a position: 1 node" in page.inner_text("aside")


@pytest.mark.parametrize("width", [1200, 390])
def test_crowded_sites_share_a_label_until_the_map_zooms_in(report, width):
    rng, document = np.random.default_rng(0), instance_to_dict(two_towns())
    crowd = [f"Exchange {index}" for index in range(17)]
    document["data_centers"] += [
        {"id": name, "opening_cost": 1, "compute_cost": 1, "lat": 51.5 + north, "lon": -1 + east}
        for name, (north, east) in zip(crowd, rng.uniform(0, 0.01, (17, 2)).tolist(), strict=True)
    ]
    instance = instance_from_dict(document)
    cells = pd.DataFrame({"lat": rng.uniform(50, 54, 500), "lon": rng.uniform(-4, 1, 500)})
    page = report(instance, vepclib.solve(instance), cells=cells)
    page.set_viewport_size({"width": width, "height": 900})
    page.click(".zoom-fit")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert "17 unused sites" in labels(page)

    page.click(".labels [data-status=crowd]")
    assert len(set(labels(page)) & set(crowd)) >= 10
    boxes = measured(page, ".labels text", "(text) => text.getBoundingClientRect().toJSON()")
    for a, b in combinations(boxes, 2):
        assert (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )


def test_the_map_pans_zooms_and_comes_back(report):
    page = report(*solved())

    def route():
        return measured(page, ".routes line", "(line) => [line.x1.baseVal.value, line.getTotalLength()]")[0]

    x, length = route()
    page.locator(".map").hover(position={"x": 300, "y": 30})
    page.mouse.down()
    page.locator(".map").hover(position={"x": 340, "y": 30})
    page.mouse.up()
    assert route() == pytest.approx([x + 40, length], abs=0.01)
    page.click(".zoom-in")
    assert route()[1] == pytest.approx(2 * length, abs=0.01)
    page.click(".zoom-fit")
    assert route() == [x, length]
