"""The answer in plain sentences."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vepclib.base.hours import HOURS_IN_A_WEEK, HOURS_IN_A_YEAR
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Cost, Plan
from vepclib.problem.roadmap import Roadmap
from vepclib.results.context import Context
from vepclib.results.outcome import Outcome
from vepclib.wording import counted, listed

if TYPE_CHECKING:
    from vepclib.results.results import Results

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_NAMED = 12
DEFAULT_GAP = 1e-4

COST_PARTS = {
    "opening": "opening sites",
    "compute": "compute",
    "transport": "transport",
    "capacity": "capacity",
    "reroute": "reroutes",
}


def answer(instance: Instance, plan: Plan, context: Context | None = None) -> list[str]:
    """Which sites to open, the cost and its parts, and how sure that is; or why there is no plan."""
    if plan.cost is None:
        return _no_plan(plan)
    context, count = context or Context(), len(plan.open)
    if count == 0:
        sites = "Open no site: no traffic needs one."
    else:
        marked = [f"{site} (existing)" if site in context.existing_sites else site for site in plan.open]
        sites = f"Open {count:,} of {counted(len(instance.sites), 'candidate site')}: {_some(marked)}."
    names = cost_names(instance)
    parts = [f"{number(cost)} for {names[part]}" for part, cost in cost_parts(plan.cost).items() if cost]
    breakdown = f": {listed(parts)}" if parts else ""
    total = f"{money(plan.cost.total, context)}{period(context)}"
    return [sites, f"The cost is {total}{breakdown}.", certainty(plan, context)]


def remedies(outcome: Outcome) -> dict[str, str]:
    """For an infeasible instance, the figures that say what has to change."""
    cause, figures = outcome.diagnosis, {}
    if cause is None:
        return {}
    if cause.min_delay_ms is not None:
        from vepclib.solver.explain import rounded_up

        figures["Smallest delay limit that gives all traffic a route"] = (
            f"{rounded_up(cause.min_delay_ms)} ms"
        )
    if cause.capacity_factor is not None:
        figures["Capacities that would do"] = f"{cause.capacity_factor:g} times as large"
    if cause.unreached:
        total = len(outcome.instance.aggregation_points)
        figures["Aggregation points out of reach"] = f"{len(cause.unreached):,} of {total:,}"
    return figures


def coverage(slices: pd.DataFrame) -> list[str]:
    """A sentence for each row of `Results.slices` that has a budget and people."""
    return [
        f"The {name} slice reaches {percent(share)} of people within {budget_ms:g} ms."
        for name, budget_ms, share in slices[["slice", "budget_ms", "people_within_share"]].dropna().values
    ]


def needed(results: "Results") -> list[str]:
    """A sentence for each slice whose budget alone decides some of the sites."""
    has = "a home and a backup" if results.instance.survive_site_failure else "a site"
    sentences = []
    for each in results.context.slices:
        if sites := results.sites.loc[results.sites["needed_for"] == each.name, "site"].tolist():
            one = len(sites) == 1
            sentences.append(
                f"At any price, the {each.name} slice needs {_some(sites)}: without "
                f"{'it' if one else 'any one'}, some traffic lacks {has} within {each.budget_ms:g} ms."
            )
    return sentences


def equipment(results: "Results") -> list[str]:
    """The servers to buy, where sites buy whole ones."""
    figures, sites = results.figures, results.sites
    if not figures.get("servers"):
        return []
    bought = sites[sites["servers"] > 0].sort_values("servers", ascending=False, kind="stable")
    each = [f"{count:,.0f} at {site}" for site, count in bought[["site", "servers"]].values]
    power = f", which draw {rounded(figures['kw'])} kW" if "kw" in figures and figures["servers"] > 1 else ""
    where = _some(each, "the rest at {:,} more")
    return [f"It takes {counted(int(figures['servers']), 'server')}{power}: {where}."]


def above_ceiling(results: "Results") -> list[str]:
    """The room that a ceiling on the servers' filling leaves, which a stress test does not count."""
    if (growth := results.figures.get("growth_to_full_share")) is None:
        return []
    ceiling = percent(results.context.server_ceiling or 1)
    failures = ", even in a failure" * results.instance.survive_site_failure
    return [
        f"The servers are bought to fit under a ceiling of {ceiling}. Above it, the plan's own routes carry "
        f"{percent(growth)} more traffic before a site is full{failures}."
    ]


def _some(names: list[str], more: str = "{:,} more") -> str:
    rest = len(names) - MOST_NAMED
    return listed([*names[:MOST_NAMED], *[more.format(rest)] * (rest > 0)])


def badge(plan: Plan | Roadmap) -> str:
    if _unjudged(plan):
        return "Valid"
    if plan.status == "optimal":
        return (
            "Proven optimal" if (plan.gap or 0) <= DEFAULT_GAP else f"Proven within {gap(plan)} of the best"
        )
    return {"feasible": "Stopped early", "infeasible": "Infeasible"}.get(
        plan.status, "Stopped early, no plan"
    )


def cost_names(instance: Instance) -> dict[str, str]:
    return COST_PARTS | {"capacity": _bought(instance)}


def cost_headings(outcome: Outcome) -> dict[str, str]:
    headings = {part: name.capitalize() for part, name in COST_PARTS.items()}
    return headings | {"opening": "Sites", "capacity": _bought(outcome.instance).capitalize()}


def _bought(instance: Instance) -> str:
    in_steps = all(site.capacity_step for site in instance.sites if site.capacity_cost)
    return "servers" if in_steps else "capacity"


def cost_parts(cost: Cost) -> dict[str, float]:
    return {part: value for part in COST_PARTS if (value := asdict(cost)[part]) is not None}


def number(value: float | None) -> str:
    """Whole units from 1,000 up, and four significant digits below."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= round(abs(value), 1) < 1e18 else f"{value:.4g}"


def change(value: float) -> str:
    return f"{'+' if value > 0 else '−' if value < 0 else ''}{number(abs(value))}"


def rounded(value: float) -> str:
    """Three significant digits, for a headline: "3.14 million"."""
    value = float(f"{value:.3g}")
    for size, name in (1e12, "trillion"), (1e9, "billion"), (1e6, "million"):
        if size <= value < 1000 * size:
            return f"{value / size:g} {name}"
    return np.format_float_positional(value, trim="-") if 1e-9 < value < 1 else number(value)


def money(amount: float, context: Context, form: Callable[[float], str] = number) -> str:
    return f"{context.currency} {form(amount)}" if context.currency else form(amount)


def period(context: Context) -> str:
    """What a cost pays for, to follow it in a sentence."""
    if context.period_hours is None:
        return ""
    named = {HOURS_IN_A_YEAR: " a year", HOURS_IN_A_WEEK: " a week"}
    return named.get(round(context.period_hours), f" for {number(context.period_hours)} hours")


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    if 0.995 <= share < 0.9995:  # nearly full is not full
        return f"{100 * share:.1f} %"
    return f"{100 * share:,.0f} %" if share >= 0.0995 else f"{100 * share:.2g} %"


def slot_name(slot: int, first_slot: int | None) -> str:
    """`first_slot` is the hour of the week at which slot 0 starts, or None if slots are not hours."""
    if first_slot is None:
        return f"slot {slot}"
    day, hour = divmod((first_slot + slot) % HOURS_IN_A_WEEK, 24)
    week = f", week {slot // HOURS_IN_A_WEEK + 1}" if slot >= HOURS_IN_A_WEEK else ""
    return f"{WEEKDAYS[day]} {hour:02}:00{week}"


def gap(plan: Plan | Roadmap) -> str:
    if plan.gap is None:
        return "unknown"
    return "0 %" if plan.gap < 1e-9 else "under 0.0001 %" if plan.gap < 1e-6 else percent(plan.gap)


def _unjudged(plan: Plan | Roadmap) -> bool:
    """As a year of a roadmap is: no solve of its own was stopped."""
    return plan.status == "feasible" and (plan.bound, plan.reason, plan.termination) == (None, None, None)


def certainty(plan: Plan, context: Context) -> str:
    if _unjudged(plan):
        return "This plan is valid. It does not claim to be the cheapest for this instance alone."
    bound = "" if plan.bound is None else f": no plan costs less than {money(plan.bound, context)}"
    if plan.status == "optimal":
        within = "" if (plan.gap or 0) <= DEFAULT_GAP else " within the gap asked for"
        return f"This is proven optimal{within}{bound} (gap {gap(plan)})."
    stopped = (plan.reason or "Stopped early").rstrip(".")
    return f"{stopped}. This plan is valid, but may not be the cheapest{bound} (gap {gap(plan)})."


def _no_plan(plan: Plan) -> list[str]:
    reason = [f"{plan.reason[0].upper()}{plan.reason[1:].rstrip('.')}."] if plan.reason else []
    if plan.status == "infeasible":
        return ["No plan can meet these limits.", *reason]
    bound = [f"If one does, it costs at least {number(plan.bound)}."] if plan.bound else []
    return ["The search stopped before it found a plan.", *reason, "A plan may still exist.", *bound]
