"""The report's section on the next best choices of sites, and on what each site is worth."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.report.section import REPORT, Section
from vepclib.results import words
from vepclib.results.backbone import ROUNDING
from vepclib.results.context import Context
from vepclib.results.display.atlas import Atlas
from vepclib.results.display.templates import asset, render
from vepclib.results.display.view import View
from vepclib.results.outcome import Outcome
from vepclib.results.results import Results
from vepclib.wording import counted, listed

if TYPE_CHECKING:
    from vepclib.analysis.alternatives import Alternatives
    from vepclib.analysis.first_years import FirstYears

NOT_REACHED = "The search stopped before it came to the alternatives."


def alternatives_section(results: Results, plans: "Alternatives", worth: pd.DataFrame | None) -> Section:
    """`plans` are not empty. `worth` is from `site_worth`, for the plan of `results`."""
    sentences = alternatives_words(plans, results.plan, results.context)
    return _section(results.instance, results.context, plans, worth, sentences, results.cells)


def first_years_section(instance: Instance, context: Context, plans: "FirstYears") -> Section:
    """`instance` is the first year of the likeliest forecast."""
    meaning = "A choice is the first year's sites, with the best later years for them."
    sentences = [meaning] * (len(plans) > 1) + first_years_words(plans, context)
    return _section(instance, _for_all_years(context), plans, plans.worth, sentences, first_year=True)


def first_years_words(plans: "FirstYears", context: Context) -> list[str]:
    sentences = alternatives_words(plans, plans[0], _for_all_years(context), "sites to start with")
    costs = plans.table["cost"]
    if costs.min() < costs.iloc[0] * (1 - ROUNDING):
        sentences.append(
            f"Choice {costs.idxmin()} is cheaper than the roadmap, which is choice 1: that is within the "
            "roadmap's gap, and a smaller gap would find it."
        )
    return sentences


def alternatives_words(
    plans: "Alternatives", shown: Plan, context: Context, what: str = "sites"
) -> list[str]:
    """`shown` is the plan that the report is about."""
    proven = plans.termination == "proven"
    sentences = _spread(plans, context, what) if len(plans) > 1 else []
    if len(plans) < plans.wanted and proven:
        earlier = "one of these" if len(plans) > 1 else "this one"
        sentences.append(f"Every other choice of {what} breaks a limit, or only adds to {earlier}.")
    elif len(plans) == 1 < plans.wanted:
        sentences.append(f"The search stopped before it found another choice of {what}.")
    ranks = [n for n, plan in enumerate(plans, 1) if set(plan.open) == set(shown.open)]
    if ranks != [1]:
        place = f"is choice {ranks[0]}" if ranks else "is not listed"
        sentences.append(f"The plan above {place}: the longer search found one that is no dearer.")
    return sentences


def _spread(plans: "Alternatives", context: Context, what: str) -> list[str]:
    table, every = plans.table, "both" if len(plans) == 2 else "all"
    found = f"cheapest choices of {what}"
    if plans.termination != "proven":
        found = f"choices of {what} that were found before the search stopped"
    least, spread = table["cost"].min(), np.ptp(table["cost"])
    apart = "cost the same"
    if spread > ROUNDING * least:
        share = f" ({words.percent(spread / least)})" if least else ""
        apart = f"are within {words.money(spread, context)}{words.period(context)}{share} of each other"
    sentences = [
        f"The {len(plans)} {found} {apart}.",
        f"{every.capitalize()} open {listed(plans.shared)}." if plans.shared else f"No site is in {every}.",
    ]
    if undecided := int((table["verdict"] == "undecided").sum()):
        sentences.append(f"The gaps are too wide to tell the first from {counted(undecided, 'other')}.")
    return sentences


def _section(
    instance: Instance,
    context: Context,
    plans: "Alternatives",
    worth: pd.DataFrame | None,
    sentences: list[str],
    cells: pd.DataFrame | None = None,
    first_year: bool = False,
) -> Section:
    ranks = plans.table
    tables = {"alternatives": _with_names(ranks)}
    if worth is not None:
        tables["site_worth"] = _with_names(worth).replace(np.inf, np.nan)
    views, changes = [], []
    for rank, (plan, added, dropped) in enumerate(
        zip(plans, ranks["added"], ranks["dropped"], strict=True), 1
    ):
        statuses = dict.fromkeys(added, "added") | dict.fromkeys(dropped, "dropped")
        views.append(View(f"Choice {rank}", Outcome(instance, plan, context), statuses=statuses))
        changes.append(_change(added, dropped) if rank > 1 else listed(plan.open))
    html = render(
        REPORT,
        "alternatives.html.jinja",
        sentences=sentences,
        context=context,
        first_year=first_year,
        ranks=ranks.assign(name=[view.name for view in views], change=changes),
        worth=tables.get("site_worth"),
        atlas=Atlas(views, cells, name="choices") if len(views) > 1 else None,
    )
    script, style = asset(REPORT, "choices.js"), asset(REPORT, "choices.css")
    return Section("alternatives", "Alternatives", html, script, style, tables)


def _change(added: tuple[str, ...], dropped: tuple[str, ...]) -> str:
    return f"{listed(added)} in place of {listed(dropped)}" if added else f"Without {listed(dropped)}"


def _for_all_years(context: Context) -> Context:
    return context.model_copy(update={"period_hours": None})


def _with_names(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        added=table["added"].map(", ".join), dropped=table["dropped"].map(", ".join)
    ).reset_index()
