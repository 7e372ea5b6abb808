"""The folder of a roadmap: its report, its file, its tables, and its first year as an ordinary plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vepclib.problem.instance import Instance
from vepclib.problem.outlook import build_bills
from vepclib.problem.roadmap import Roadmap
from vepclib.report.alternatives import first_years_section
from vepclib.report.folder import (
    FILES,
    Writer,
    check_folder,
    csv_name,
    replace_files,
    write_folder,
    write_text_to,
)
from vepclib.report.section import REPORT, Section
from vepclib.report.tables import csv_text
from vepclib.results import words
from vepclib.results.context import Context
from vepclib.results.display.templates import asset, document, render
from vepclib.results.years import RoadmapResults

if TYPE_CHECKING:
    from vepclib.analysis.first_years import FirstYears
    from vepclib.analysis.foresight import Foresight

FIRST_YEAR = "first-year"


def check_roadmap_folder(out: str | Path, force: bool) -> None:
    check_folder(out, force)
    check_folder(Path(out) / FIRST_YEAR, force)


def write_roadmap(out: Path, road: Roadmap, *, force: bool = False) -> None:
    """Write the roadmap's file, and remove any earlier report. This is quick."""
    check_roadmap_folder(out, force)
    replace_files(out, {"roadmap.json": road.save}, FILES, force)
    replace_files(out / FIRST_YEAR, {}, FILES, force=True)


def write_roadmap_report(
    out: Path,
    results: RoadmapResults,
    foresight: "Foresight",
    context: Context,
    others: "FirstYears | None" = None,
    notices: Sequence[str] = (),
) -> Path:
    """Add the rest to what `write_roadmap` wrote. `context` may have slices, for the first year's report."""
    road, texts, sections = results.roadmap, {}, []
    if road.cost is not None:
        likeliest = max(road.plans, key=road.probabilities.__getitem__)
        instance, plan = results.forecasts[likeliest][0], road.plans[likeliest][0]
        first = _first_context(context, instance, build_bills([plan.open], road.build_cost)[0])
        write_folder(out / FIRST_YEAR, instance, plan, context=first, force=True)
        tables = {
            "schedule": results.schedule,
            "sites": results.sites,
            "cash": results.cash,
            "foresight": foresight.costs.drop(columns="first_sites").reset_index(),
            "regret": foresight.regret.reset_index(),
        }
        if others:
            sections.append(first_years_section(instance, first, others))
            tables |= sections[0].tables
        texts = {csv_name(name, "roadmap"): csv_text(table) for name, table in tables.items()}
    texts["report.html"] = _page(results, foresight, sections, notices, ["roadmap.json", *texts])
    writers: dict[str, Writer] = {name: partial(write_text_to, text) for name, text in texts.items()}
    replace_files(out, writers, (), force=True)
    return out / "report.html"


def _first_context(context: Context, instance: Instance, bill: float) -> Context:
    notice = (
        f"This cost leaves out the {words.money(bill, context)} that the roadmap pays to build the sites."
    )
    changes = {
        "title": f"{context.title}, first year",
        "slices": tuple(each for each in context.slices if each.paths[0][0] in instance.function),
        "notices": (*context.notices, notice) if bill else context.notices,
    }
    return context.model_copy(update=changes)


def _page(
    results: RoadmapResults,
    foresight: "Foresight",
    sections: Sequence[Section],
    notices: Sequence[str],
    file_names: list[str],
) -> str:
    road, drawn = results.roadmap, results.roadmap.plans if len(results.sites) else {}
    body = render(
        REPORT,
        "roadmap.html.jinja",
        results=results,
        road=road,
        context=results.context,
        notices=[*results.context.notices, *notices],
        prospects=prospects(road, results.context),
        instance=next(iter(results.forecasts.values()))[0],
        atlas=results._atlas() if drawn else None,
        years={name: _years(results, name) for name in drawn},
        servers={name: _servers(results, name) for name in drawn},
        headings=words.cost_headings(next(iter(results._outcomes.values()))[0]) if drawn else {},
        foresight=_by_way(foresight.costs),
        worth=foresight_words(foresight, results.context),
        regret=_by_way(foresight.regret),
        added=sections,
        file_names=file_names,
    )
    scripts = [asset(REPORT, "roadmap.js"), *(each.script for each in sections)]
    styles = [asset(REPORT, "roadmap.css"), *(each.style for each in sections)]
    return document(results.context.title, body, scripts, styles)


def prospects(road: Roadmap, context: Context) -> list[str]:
    """What is known where the search stopped with no roadmap."""
    if road.status != "unknown":
        return []
    least = f", at a cost of at least {words.money(road.bound, context)}" if road.bound else ""
    return [f"One may still exist{least}."]


def foresight_words(foresight: "Foresight", context: Context) -> list[str]:
    """A sentence for each simpler way of planning."""
    best, sentences = foresight.roadmap.cost, []
    for way, row in foresight.costs.iloc[1:].iterrows() if best is not None else ():
        how = f"Planning {str(way).replace('for mean', 'for the mean forecast alone')}"
        extra = words.money(row["extra_cost"], context)
        if row["verdict"] == "dearer":
            sentences.append(
                f"{how} costs {extra} more"
                + (f" ({words.percent(row['extra_cost'] / best)})." if best else ".")
            )
        elif row["verdict"] == "undecided" and row["extra_cost"] > 1e-9 * (best or 0):
            sentences.append(f"{how} costs {extra} more, but the gaps are too wide to be sure of that.")
        elif row["verdict"] == "infeasible":
            sentences.append(f"{how} fails: some forecast then has no plan.")
        elif row["verdict"] == "unknown":
            sentences.append(f"{how} was not worked out before the search stopped.")
        else:
            sentences.append(f"{how} costs the same as this roadmap.")
    return sentences


def _years(results: RoadmapResults, name: str) -> pd.DataFrame:
    """One forecast's cash, with what is built and how many sites and servers there are."""
    sites = results.sites[results.sites["forecast"] == name]
    table = results.cash[results.cash["forecast"] == name].set_index("year")
    new = sites[sites["new"]].groupby("year")["site"].agg(", ".join)
    table = table.assign(
        name=[results.year_name(year).capitalize() for year in table.index],
        new=new.reindex(table.index).fillna("–"),
        sites=sites.groupby("year").size().reindex(table.index, fill_value=0),
        servers=sites.groupby("year")["servers"].sum(min_count=1),
    )
    unused = [part for part in ("build", *words.COST_PARTS) if not results.cash[part].any()]
    return table.assign(**dict.fromkeys(unused, float("nan")))


def _servers(results: RoadmapResults, name: str) -> pd.DataFrame:
    """A row for each site and a column for each year: servers, or the highest load where there are none."""
    sites = results.sites[results.sites["forecast"] == name]
    value = "servers" if results.sites["servers"].notna().all() else "highest_load"
    table = sites.pivot(index="site", columns="year", values=value)
    return (
        table.reindex(index=sites["site"].unique(), columns=results.years).rename(columns=str).reset_index()
    )


def _by_way(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index()
    return table.assign(way=table["way"].str.replace("for mean", "for the mean").str.capitalize())
