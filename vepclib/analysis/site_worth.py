"""Why this site: what it would cost to do without each open one, or to insist on each other."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vepclib.analysis.margins import verdict
from vepclib.api import check_limits
from vepclib.base.budget import Budget
from vepclib.errors import InputError
from vepclib.problem.checks import check_instance
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.problem.verify import verify
from vepclib.results.words import cost_names, cost_parts, number
from vepclib.solver.exact import solve_exact
from vepclib.solver.graph import TIE, FlowGraph, flow_graph
from vepclib.solver.portion import portion
from vepclib.solver.years.yearly import ANY_PLAN
from vepclib.wording import listed

NAMED = 3
FIT_NODES = 2_000
"""For asking whether the other open sites could hold the load."""
_COLUMNS = ["site", "open", "extra_cost", "least_extra_cost", "verdict", "added", "dropped", "reason"]
_BLANK = {
    "extra_cost": math.nan,
    "least_extra_cost": math.nan,
    "verdict": "unknown",
    "added": (),
    "dropped": (),
}
_SET_ASIDE = {
    "open": "The rule that it must be open is set aside.",
    "closed": "The rule that it must stay closed is set aside.",
}
UNASKED = {"reason": "The search stopped before its turn."}
NEEDED = {"extra_cost": math.inf, "least_extra_cost": math.inf, "verdict": "needed"}


def site_worth(
    instance: Instance,
    plan: Plan,
    gap: float = 1e-4,
    time_limit: float | None = None,
    *,
    node_limit: int | None = None,
) -> pd.DataFrame:
    """Plan again without each open site, and with each other one forced open.

    Parameters
    ----------
    instance, plan
        The problem, and the plan to question. A site's `state` is overridden when its turn comes.
    gap
        For each solve, as for `solve`.
    time_limit, node_limit
        For the whole call, shared among the sites.

    Returns
    -------
    DataFrame
        A row for each site. `extra_cost` is what the other plan costs over this one, and it is proven to
        be no less than `least_extra_cost`. `added` and `dropped` are its changes of sites. `verdict` is
        `needed` (there is no plan without it), `dearer`, `equal`, `cheaper`, `undecided` (the difference
        is smaller than the two gaps) or `unknown` (a limit came first). `reason` says why, in words.

    Examples
    --------
    >>> worth = vepclib.site_worth(instance, vepclib.solve(instance))
    >>> worth.loc["Leeds", ["verdict", "added"]].tolist()
    ['dearer', ('York',)]
    """
    check_limits(gap, time_limit, node_limit)
    budget = Budget(time_limit, node_limit)
    check_instance(instance)
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a plan, as from solve or load_plan, not a {type(plan).__name__}")
    if plan.cost is None:
        raise InputError(f"the plan is {plan.status}, so it has no sites to question")
    verify(instance, plan)
    with budget.catching_interrupts():
        return worth_table(instance, plan, partial(_question, instance, plan, gap), budget)


def worth_table(
    instance: Instance, plan: Plan, question: Callable[[str, Budget], dict[str, Any]], budget: Budget
) -> pd.DataFrame:
    """The open sites are questioned first. `question` gives the columns that it could fill."""
    rows, ids = {}, sorted((site.id for site in instance.sites), key=lambda site: site not in plan.open)
    for done, site in enumerate(ids):
        with portion(budget, 1 / (len(ids) - done)) as part:
            rows[site] = _BLANK | {"site": site, "open": site in plan.open} | question(site, part)
    return pd.DataFrame([rows[site.id] for site in instance.sites], columns=_COLUMNS).set_index("site")


def _question(instance: Instance, plan: Plan, gap: float, site: str, budget: Budget) -> dict[str, Any]:
    assert plan.cost
    is_open, cost = site in plan.open, plan.cost.total
    if not budget.seconds_left:
        return UNASKED
    state = next(each.state for each in instance.sites if each.id == site)
    why = [] if state == "free" else [_SET_ASIDE[state]]
    why += need(instance, plan, site, budget) if is_open else []
    changed = instance.with_site(site, state="closed" if is_open else "open")
    # Not from the plan: with a site more or less it is a poor start, and slows the search.
    other = solve_exact(changed, gap, budget)
    if other.status == "infeasible":
        return NEEDED | {"reason": " ".join([*why, "No other candidates can take its place."])}
    # Deciding on a free site only narrows the choice, so the plan's own bound holds too.
    bound = max(other.bound or 0.0, (plan.bound or 0.0) if state == "free" else 0.0)
    least = {"least_extra_cost": bound - cost}
    if other.cost is None:
        return least | {"reason": " ".join([*why, other.reason or ""])}
    other = other if is_open else _or_just_added(changed, plan, other, budget)
    verify(changed, other)
    assert other.cost
    added, dropped, change = changed_sites(site, plan, other)
    return least | {
        "extra_cost": other.cost.total - cost,
        "verdict": verdict(other.cost.total, bound, cost, plan.bound or 0.0),
        "added": added,
        "dropped": dropped,
        "reason": " ".join([*why, change, *_costs(instance, plan, other)]),
    }


def _or_just_added(changed: Instance, plan: Plan, other: Plan, budget: Budget) -> Plan:
    """The plan with the site added, where that is no dearer: among equal plans, it changes least."""
    assert other.cost
    if set(plan.open) <= set(other.open) or len(other.open) <= len(plan.open):
        return other
    added = solve_exact(changed, ANY_PLAN, budget, start=plan)
    return added if added.cost and added.cost.total <= other.cost.total * (1 + TIE) else other


def changed_sites(site: str, plan: Plan, other: Plan) -> tuple[tuple[str, ...], tuple[str, ...], str]:
    """The sites beside this one that the other plan adds and drops, and the change in words."""
    added = tuple(each for each in other.open if each not in plan.open and each != site)
    dropped = tuple(each for each in plan.open if each not in other.open and each != site)
    return added, dropped, _change(site, other, added, dropped)


def need(instance: Instance, plan: Plan, site: str, budget: Budget) -> list[str]:
    """What the plan's other sites cannot do without this one: whose delay, which backup, which capacity."""
    rest = [each for each in plan.open if each != site]
    states = {each.id: "open" if each.id in rest else "closed" for each in instance.sites}
    alone = instance.replace(
        sites=tuple(s.model_copy(update={"state": states[s.id]}) for s in instance.sites)
    )
    if not len(flow_graph(instance).entry):
        return []
    if not rest:
        return ["It is the only open site."]
    graph = flow_graph(alone)
    if stranded := _stranded(instance, graph):
        return [f"No other open site serves {stranded} within the delay limits."]
    for failed in graph.zones if instance.survive_site_failure else ():
        if failed.all() or (stranded := _stranded(instance, graph.after_failure(failed))):
            down = listed(instance.sites[n].id for n in graph.sites[failed])
            within = f"for {stranded} within the delay limits" if stranded else "at all"
            return [f"It is the only backup {within} if {down} {'fails' if failed.sum() == 1 else 'fail'}."]
    if not graph.capacitated:
        return []
    with portion(budget, 1 / 2, FIT_NODES) as part:
        if solve_exact(alone, ANY_PLAN, part, start=plan).status != "infeasible":
            return []
    limits = [
        f"{s.id} ({number(s.capacity)})" for s in alone.sites if s.id in rest and s.capacity is not None
    ]
    held = ", even after a failure" if instance.survive_site_failure else ""
    held += " with so few reroutes" if instance.max_reroutes is not None else ""
    return [f"The capacity of {_some(limits)} is too little to hold the load{held}."]


def _stranded(instance: Instance, graph: FlowGraph) -> str:
    """The aggregation points with traffic that has no route, the busiest first."""
    lost = np.bincount(graph.source_ap, graph.total_mbps * np.isinf(graph.least_cost))
    names = [instance.aggregation_points[n].id for n in np.argsort(-lost, kind="stable") if lost[n]]
    return _some(names) if names else ""


def _some(names: list[str]) -> str:
    return listed(names if len(names) <= NAMED + 1 else [*names[:NAMED], f"{len(names) - NAMED:,} more"])


def _change(site: str, other: Plan, added: tuple[str, ...], dropped: tuple[str, ...]) -> str:
    if site not in other.open:
        closing = f", and closes {_some(list(dropped))}" if dropped else ""
        opening = f"opens {_some(list(added))}" if added else "opens no other site"
        return f"The best plan found without it {opening}{closing}."
    beside = f"With {_some(list(added))}, it" if added else "It"
    if dropped:
        return f"{beside} would replace {_some(list(dropped))}."
    if any(route.target == site for route in other.routes):
        return f"{beside} would take some traffic, but replace no site."
    standby = any(route.target == site for routes in other.failover.values() for route in routes)
    return "It would serve only as a backup." if standby else "It would stand idle."


def _costs(instance: Instance, plan: Plan, other: Plan) -> list[str]:
    assert plan.cost and other.cost
    before, least = cost_parts(plan.cost), 1e-6 * plan.cost.total
    changes = {part: cost - before[part] for part, cost in cost_parts(other.cost).items()}
    names = cost_names(instance)
    words = [
        f"{number(abs(change))} {'more' if change > 0 else 'less'} for {names[part]}"
        for part, change in sorted(changes.items(), key=lambda item: -item[1])
        if abs(change) > least
    ]
    return [f"That is {listed(words)}."] if words else []
