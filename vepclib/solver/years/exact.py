"""From an outlook to a roadmap. Roadmaps that share years share all that was learnt of them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vepclib.base.budget import Budget, Stopped, Termination
from vepclib.problem.outlook import Outlook
from vepclib.problem.plan import Plan
from vepclib.problem.roadmap import Roadmap
from vepclib.solver.exact import SMALLEST_GAP, Progress, solve_exact
from vepclib.solver.explain import diagnose
from vepclib.solver.milp.program import own_scheduler
from vepclib.solver.portion import portion
from vepclib.solver.years import parameters
from vepclib.solver.years.search import RoadmapSearch
from vepclib.solver.years.stages import Fixed, Stages
from vepclib.solver.years.year import Year, operating_cost
from vepclib.solver.years.yearly import ANY_PLAN, NoPlan, year_by_year


class Roadmaps:
    """Its roadmaps are not yet verified. All its outlooks must have the same sites."""

    def __init__(self, gap: float) -> None:
        self.gap = max(gap, SMALLEST_GAP)
        self.years: list[Year] = []

    def best(
        self,
        outlook: Outlook,
        budget: Budget,
        progress: Progress | None = None,
        *,
        starts: Iterable[Roadmap] = (),
        fixed: Fixed | None = None,
        bound: float = 0.0,
        explain: bool = True,
    ) -> Roadmap:
        """`starts` are roadmaps from this object. They may have more forecasts. `bound` is known to hold."""
        stages = Stages(outlook, self.years, fixed)
        if reason := _conflict(stages):
            return _answer(outlook, "infeasible", reason=reason, termination=Termination.PROVEN)
        schedules = [each for start in starts if (each := _schedule(stages, start)) is not None]
        if not any(np.isfinite(stages.upper(schedule)).all() for schedule in schedules):
            gap = max(self.gap, parameters.FIRST_GAP)
            try:
                schedules.append(year_by_year(stages, gap, budget, parameters.YEAR_NODES)[0])
            except (NoPlan, Stopped) as cause:
                return _without_plan(stages, cause, budget, explain)
        search = RoadmapSearch(stages, schedules, self.gap, budget, progress, bound)
        with own_scheduler():
            try:
                search.run()
                stop = Stopped(Termination.NUMERICAL if search.lost_in_rounding else Termination.SIZE_LIMIT)
            except Stopped as cause:
                stop = cause
        return self.judged(_assemble(stages, search.best), search.bound, stop)

    def learn(self, outlook: Outlook, roadmap: Roadmap) -> None:
        """Take in a roadmap from elsewhere, so that it can be a start."""
        stages = Stages(outlook, self.years)
        for (name, number), stage in stages.of.items():
            stages.years[stage].keep(roadmap.plans[name][number])

    def year_by_year(self, outlook: Outlook, budget: Budget) -> Roadmap:
        """The whole has no bound. It is `proven` if each year is, given the sites before it."""
        stages = Stages(outlook, self.years)
        if reason := _conflict(stages):
            return _answer(outlook, "infeasible", reason=reason, termination=Termination.PROVEN)
        try:
            schedule, ending = year_by_year(stages, self.gap, budget)
        except (NoPlan, Stopped) as cause:
            return _without_plan(stages, cause, budget)
        reason = None if ending == Termination.PROVEN else f"Stopped early: {Stopped(ending)}."
        return replace(_assemble(stages, schedule), reason=reason, termination=ending)

    def refreshed(self, outlook: Outlook, roadmap: Roadmap) -> Roadmap:
        """On the same sites, with the best plans that any search has found for them since."""
        if roadmap.cost is None:
            return roadmap
        stages = Stages(outlook, self.years)
        schedule = _schedule(stages, roadmap)
        assert schedule is not None
        return self.with_plans(roadmap, _assemble(stages, schedule, needed=schedule).plans)

    def cheapest(self, outlook: Outlook, roadmap: Roadmap, others: Iterable[Roadmap]) -> Roadmap:
        """The roadmap, refreshed, or with the sites of one of the `others` if those are cheaper."""
        if roadmap.cost is None:
            return roadmap
        stages = Stages(outlook, self.years)
        schedules = [each for other in (roadmap, *others) if (each := _schedule(stages, other)) is not None]
        best = min(schedules, key=lambda schedule: stages.cost(schedule, stages.upper(schedule)))
        return self.with_plans(roadmap, _assemble(stages, best).plans)

    def with_plans(self, roadmap: Roadmap, plans: dict[str, list[Plan]]) -> Roadmap:
        """With other plans, which are no dearer. Its bound still holds."""
        new = _priced(replace(roadmap, plans=plans))
        if roadmap.bound is None:
            return new
        return self.judged(new, roadmap.bound, None)

    def judged(self, roadmap: Roadmap, bound: float, stop: Stopped | None) -> Roadmap:
        cost = roadmap.cost
        assert cost is not None
        roadmap = replace(roadmap, bound=float(min(bound, cost)))
        if cost - bound <= self.gap * cost:
            return replace(roadmap, status="optimal", reason=None, termination=Termination.PROVEN)
        return (
            replace(roadmap, reason=f"Stopped early: {stop}.", termination=stop.termination)
            if stop
            else roadmap
        )

    def polished(self, outlook: Outlook, roadmap: Roadmap, budget: Budget) -> Roadmap:
        """Each year on its sites at no more cost, with fewer reroutes, less delay and calmer failovers."""
        if roadmap.cost is None:
            return roadmap
        stages = Stages(outlook, self.years)
        plans = [roadmap.plans[name][number] for name, number in stages.places]
        for stage, (year, plan) in enumerate(zip(stages.years, plans, strict=True)):
            if budget.seconds_left:
                sites = year.mask(plan.open)
                instance = year.restricted(sites, sites, year.opening_cost)
                with portion(budget, 1 / (len(stages) - stage)) as part:
                    new = solve_exact(instance, ANY_PLAN, part, start=plan, polish=True)
                if new.cost and operating_cost(new) <= operating_cost(plan) * (1 + 1e-12):
                    plans[stage] = year.plan_on(sites, new)
        return self.with_plans(roadmap, _by_forecast(stages, plans))


def _answer(outlook: Outlook, status: str, **fields: object) -> Roadmap:
    terms = {name: getattr(outlook, name) for name in ("probabilities", "discount_rate", "build_cost")}
    return Roadmap(status=status, **terms, **fields)  # type: ignore[arg-type]


def _conflict(stages: Stages) -> str | None:
    for stage, site in np.argwhere(stages.needed & ~stages.allowed)[::-1]:
        return (
            f"{stages.site_ids[site]} cannot be open in {stages.place(stage)}, but must be: "
            "a site stays open, and the first year's sites are the same in every forecast."
        )
    return None


def _without_plan(stages: Stages, cause: NoPlan | Stopped, budget: Budget, explain: bool = True) -> Roadmap:
    if isinstance(cause, Stopped):
        bound = stages.cost(stages.needed, stages.lower(stages.allowed))
        reason = f"Stopped early: {cause}. No roadmap had been found."
        return _answer(stages.outlook, "unknown", bound=bound, reason=reason, termination=cause.termination)
    year, allowed = stages.years[cause.stage], stages.allowed[cause.stage]
    reason = f"There is no plan for {stages.place(cause.stage)}"
    if (allowed != (year.state != "closed")).any():
        reason += ", without the sites that must be closed in another year or forecast"
    instance = year.restricted(stages.needed[cause.stage], allowed, year.opening_cost)
    reason += f". {diagnose(instance, budget).reason}" if explain else "."
    return _answer(stages.outlook, "infeasible", reason=reason, termination=Termination.PROVEN)


def _schedule(stages: Stages, roadmap: Roadmap) -> np.ndarray | None:
    """None if the roadmap lacks a forecast, or has a site that these stages may not."""
    if not roadmap.plans.keys() >= stages.outlook.forecasts.keys():
        return None
    sites = [stages.years[0].mask(roadmap.plans[name][number].open) for name, number in stages.places]
    schedule = stages.kept_open(np.array(sites) | stages.needed)
    return None if (schedule & ~stages.allowed).any() else schedule


def _assemble(stages: Stages, schedule: np.ndarray, needed: np.ndarray | None = None) -> Roadmap:
    """No site opens before it is used or `needed`."""
    found, used = [], (stages.needed if needed is None else needed).copy()
    for stage, (year, sites) in enumerate(zip(stages.years, schedule, strict=True)):
        known = year.best(sites)
        assert known
        found.append(plan := known.plan())
        used[stage] |= year.mask({r.target for some in (plan.routes, *plan.failover.values()) for r in some})
    plans = [
        year.plan_on(sites, plan)
        for year, sites, plan in zip(stages.years, stages.kept_open(used), found, strict=True)
    ]
    for year, plan in zip(stages.years, plans, strict=True):
        year.keep(plan)
    return _priced(_answer(stages.outlook, "feasible", plans=_by_forecast(stages, plans)))


def _by_forecast(stages: Stages, plans: list[Plan]) -> dict[str, list[Plan]]:
    years = range(stages.outlook.year_count)
    return {name: [plans[stages.of[name, year]] for year in years] for name in stages.outlook.forecasts}


def _priced(roadmap: Roadmap) -> Roadmap:
    expected = math.fsum(roadmap.probabilities[name] * cost for name, cost in roadmap.costs.items())
    return replace(roadmap, cost=expected)
