"""A roadmap's alternatives: other sites to start with, each followed by its own best later years."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from vepclib.analysis.alternatives import Alternatives, Figures
from vepclib.analysis.margins import verdict
from vepclib.analysis.site_worth import NEEDED, UNASKED, changed_sites, need, worth_table
from vepclib.base.budget import Budget, Termination
from vepclib.problem.outlook import Outlook
from vepclib.problem.plan import Plan
from vepclib.problem.roadmap import Roadmap
from vepclib.problem.verify_roadmap import verify_roadmap
from vepclib.solver.portion import portion
from vepclib.solver.years.exact import Roadmaps

Sites = frozenset[str]


class FirstYears(Alternatives):
    """The first year's plan of each of the `roadmaps`. The costs in `table` are the whole roadmaps'.

    `worth` is as from `site_worth`, for doing without a site in the first year, or insisting on it there.
    """

    def __init__(
        self, roadmaps: Iterable[Roadmap], termination: Termination, wanted: int, worth: pd.DataFrame
    ) -> None:
        self.roadmaps, self.worth = list(roadmaps), worth
        super().__init__(map(_first_plan, self.roadmaps), termination, wanted)

    def _figures(self) -> list[Figures]:
        return [(_cost(each), each.bound or 0.0, each.status) for each in self.roadmaps]


def first_years(
    outlook: Outlook, roadmap: Roadmap, count: int, gap: float, time_limit: float | None = None
) -> FirstYears:
    """The roadmap itself comes first. At the time limit, or on Ctrl-C, it returns what it has."""
    budget, search = Budget(time_limit), _Search(outlook, roadmap, gap)
    with budget.catching_interrupts():
        with portion(budget, 2 / 3) as part:
            roadmaps, termination = search.ranked(count, part)
        worth = search.worth(budget)
        later = (search.improved(each, _first(each).__eq__) for each in roadmaps[1:])
        return FirstYears([roadmap, *sorted(later, key=_order)], termination, count, worth)


class _Search:
    def __init__(self, outlook: Outlook, roadmap: Roadmap, gap: float) -> None:
        self.outlook, self.roadmap, self.solver = outlook, roadmap, Roadmaps(gap)
        self.solver.learn(outlook, roadmap)
        self.known = {(Sites(), Sites()): roadmap}
        self.instance = outlook.forecasts[_likeliest(roadmap)][0]

    def best(self, without: Sites, insisted: Sites, bound: float, budget: Budget, share: float) -> Roadmap:
        """The best roadmap whose first year has none of the one set, and all of the other."""
        if (without, insisted) not in self.known:
            allowed = [site for site in self.outlook.site_ids if site not in without]
            fixed = {(name, 0): (list(insisted), allowed) for name in self.outlook.forecasts}
            with portion(budget, share) as part:
                found = self.solver.best(
                    self.outlook, part, starts=self.known.values(), fixed=fixed, bound=bound, explain=False
                )
            if found.cost is not None:
                verify_roadmap(self.outlook.forecasts, found)
            elif found.status == "unknown":
                return replace(found, bound=max(bound, found.bound or 0.0))
            self.known[without, insisted] = found
        return self.known[without, insisted]

    def ranked(self, count: int, budget: Budget) -> tuple[list[Roadmap], Termination]:
        """A choice that does not include an earlier one lacks one of its sites, so this branches on which.

        `parts` covers every choice that is left: by the sites that it lacks, each part's best roadmap.
        """
        found, parts = [self.roadmap], {Sites(): self.roadmap}
        while len(found) < count:
            planned = [lacks for lacks, road in parts.items() if road.cost is not None]
            if not planned:
                break
            lacks = min(planned, key=lambda each: _order(parts[each]))
            earlier = next((each for each in map(_first, found) if each <= _first(parts[lacks])), None)
            if earlier is None:
                least = min(road.bound or 0.0 for road in parts.values())
                found.append(self.solver.judged(replace(parts[lacks], status="feasible"), least, None))
                continue
            bound = parts.pop(lacks).bound or 0.0
            for done, site in enumerate(sorted(earlier)):
                if not any(other <= lacks | {site} for other in parts):
                    share = 1 / ((count - len(found) + 1) * len(earlier) - done)
                    road = self.best(lacks | {site}, Sites(), bound, budget, share)
                    parts |= {lacks | {site}: road} if road.status != "infeasible" else {}
        ends = [each.termination for each in parts.values() if each.status != "optimal" and each.termination]
        stopped = len(found) < count or any(each.status != "optimal" for each in found)
        termination = ends[0] if ends and stopped else Termination.PROVEN
        return found, termination

    def improved(self, road: Roadmap, fits: Callable[[Sites], bool]) -> Roadmap:
        """With the plans of the cheapest roadmap that any search found with a first year that `fits`."""
        rivals = [each for each in self.known.values() if each.plans and fits(_first(each))]
        return self.solver.with_plans(road, min([road, *rivals], key=_order).plans)

    def worth(self, budget: Budget) -> pd.DataFrame:
        """Every site is searched before any is worded, as one search may better another's answer."""
        table = partial(worth_table, self.instance, _first_plan(self.roadmap))
        with portion(budget, 0.9) as part:
            table(self._question, part)
        return table(self._question, budget)

    def _question(self, site: str, budget: Budget) -> dict[str, Any]:
        road, plan, one = self.roadmap, _first_plan(self.roadmap), Sites([site])
        is_open = site in plan.open
        terms = (one, Sites()) if is_open else (Sites(), one)
        if not budget.seconds_left and terms not in self.known:
            return UNASKED
        why = need(self.instance, plan, site, budget) if is_open else []
        other = self.best(*terms, road.bound or 0.0, budget, 1)
        if other.status == "infeasible" and not is_open:
            return {"verdict": "infeasible", "reason": "It must stay closed."}
        if other.status == "infeasible":
            fixed = any(each.id == site and each.state == "open" for each in self.instance.sites)
            cause = ["It must be open."] if fixed else [*why, "No other candidates can take its place."]
            return NEEDED | {"reason": " ".join(cause)}
        least = {"least_extra_cost": (other.bound or 0.0) - _cost(road)}
        if other.cost is None:
            return least | {"reason": " ".join([*why, other.reason or ""])}
        other = self.improved(other, lambda first: (site in first) != is_open)
        added, dropped, change = changed_sites(site, plan, _first_plan(other))
        later = [site in plans[-1].open for plans in (other if is_open else road).plans.values()]
        when = f"{site} is then built later" if is_open else f"The roadmap builds {site} later"
        timing = [f"{when}{'' if all(later) else ', in some forecasts'}."] if any(later) else []
        return least | {
            "extra_cost": _cost(other) - _cost(road),
            "verdict": verdict(_cost(other), other.bound or 0.0, _cost(road), road.bound or 0.0),
            "added": added,
            "dropped": dropped,
            "reason": " ".join([*why, change, *timing]),
        }


def _first_plan(roadmap: Roadmap) -> Plan:
    return roadmap.plans[_likeliest(roadmap)][0]


def _likeliest(roadmap: Roadmap) -> str:
    return max(roadmap.plans, key=roadmap.probabilities.__getitem__)


def _first(roadmap: Roadmap) -> Sites:
    return Sites(_first_plan(roadmap).open)


def _cost(roadmap: Roadmap) -> float:
    return math.inf if roadmap.cost is None else roadmap.cost


def _order(roadmap: Roadmap) -> tuple[float, int]:
    """On a tie, fewer sites come first."""
    return float(f"{_cost(roadmap):.10g}"), len(_first(roadmap))
