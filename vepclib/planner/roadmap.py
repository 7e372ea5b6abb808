"""`plan_roadmap`: what `vepc roadmap` does, as one call."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vepclib.analysis.first_years import FirstYears, first_years
from vepclib.analysis.foresight import MEAN, Foresight, foresight
from vepclib.base.budget import Budget
from vepclib.base.json_file import naming, validate_at
from vepclib.base.keywords import keyword
from vepclib.errors import InputError
from vepclib.planner.assumptions import site_price
from vepclib.planner.project import project_wanted, write_project
from vepclib.planner.setup import Setup, options_for, set_up_with
from vepclib.planner.unused import no_effect
from vepclib.problem.instance import Instance
from vepclib.problem.outlook import Outlook, checked_outlook
from vepclib.problem.roadmap import Roadmap
from vepclib.report.alternatives import NOT_REACHED, first_years_words
from vepclib.report.roadmap import (
    check_roadmap_folder,
    foresight_words,
    prospects,
    write_roadmap,
    write_roadmap_report,
)
from vepclib.results.context import Context
from vepclib.results.words import money, percent
from vepclib.results.years import RoadmapResults
from vepclib.scenario.forecasts import Forecast, RoadmapKeys, Trend, build_year, mean_trend, trend_of
from vepclib.solver.exact import Progress

# A roadmap is many solves in one, so under the operator preset it has limits of its own.
OPERATOR_LIMITS = {"gap": 0.02, "time_limit": 600.0}


@dataclass(frozen=True, eq=False, repr=False)
class RoadmapSetup:
    """`today` is the project as `vepc plan` would see it, and `mean` the years of the mean forecast."""

    today: Setup
    keys: RoadmapKeys
    outlook: Outlook
    mean: list[Instance]
    context: Context

    @property
    def limits(self) -> tuple[float, float | None]:
        """The gap and the time limit."""
        solving = self.today.options.solving
        if self.today.settings.preset == "operator":
            unset = {
                key: value for key, value in OPERATOR_LIMITS.items() if key not in solving.model_fields_set
            }
            solving = solving.model_copy(update=unset)
        return solving.gap, solving.time_limit


@dataclass(frozen=True, eq=False, repr=False)
class RoadmapPlanning(RoadmapSetup):
    """A roadmap, with the forecasts that led to it and the simpler ways of planning beside it."""

    foresight: Foresight

    @property
    def roadmap(self) -> Roadmap:
        return self.foresight.roadmap

    @cached_property
    def results(self) -> RoadmapResults:
        """The roadmap as tables, a Dataset and a map."""
        return RoadmapResults(
            self.outlook.forecasts, self.roadmap, self.context, first_year=self.keys.first_year
        )

    @cached_property
    def alternatives(self) -> FirstYears | None:
        """Other sites to start with, where the key `alternatives` asks. It has a time limit of its own."""
        count = self.today.options.solving.alternatives
        if not count or self.roadmap.cost is None or self.foresight.interrupted:
            return None
        return first_years(self.outlook, self.roadmap, count, *self.limits)

    @property
    def summary(self) -> str:
        """The answer in words."""
        lines = [self.results.summary, *prospects(self.roadmap, self.context)]
        lines += [*foresight_words(self.foresight, self.context), *self._notices]
        return "\n".join(
            lines + (first_years_words(self.alternatives, self.context) if self.alternatives else [])
        )

    @property
    def _notices(self) -> list[str]:
        missing = self.today.options.solving.alternatives and self.roadmap.plans and not self.alternatives
        return [NOT_REACHED] if missing else []

    def save(self, out: str | Path, *, force: bool = False) -> Path:
        """Write the roadmap, its project file and its report into a folder, and return the report's path."""
        out, options = Path(out), self.today.options
        with Budget().catching_interrupts():
            wanted = project_wanted(out, options, force)
            write_roadmap(out, self.roadmap, force=force)
            if wanted:
                given = self.keys.model_dump(mode="json", exclude_unset=True)
                write_project(out, options._replace(roadmap=given), self.today.digests, "roadmap")
        others = self.alternatives
        with Budget().catching_interrupts():
            return write_roadmap_report(
                out, self.results, self.foresight, self.context, others, self._notices
            )

    def __repr__(self) -> str:
        return self.summary


def plan_roadmap(
    out: str | Path | None = None,
    *,
    force: bool = False,
    progress: Progress | None = None,
    project: str | Path | None = None,
    roadmap: Mapping[str, Any] | None = None,
    **options: Any,
) -> RoadmapPlanning:
    """Plan a network's next years from a country, from your own tables or from a project file.

    Parameters
    ----------
    out, force, progress, project, **options
        As for `plan_network`. Under the operator preset, `gap` is 0.02 and `time_limit` 600 unless given.
    roadmap
        Keys of the project's `roadmap` section, which they override: `years`, `first_year`, `forecasts`,
        `build` and `build_cost`.

    Returns
    -------
    RoadmapPlanning
        With `roadmap`, `results`, `foresight`, `alternatives`, `summary` and `save`. `outlook.forecasts` has
        the instances.

    Examples
    --------
    >>> keys = {"years": 2, "forecasts": {"steady": 0.2}}
    >>> vepclib.plan_roadmap(preset="operator", country="LU", slots=24, roadmap=keys).roadmap.status
    'optimal'
    """
    planning = solved_roadmap(
        set_up_roadmap(out, force, project=project, roadmap=roadmap, **options), progress
    )
    if out is not None:
        planning.save(out, force=force)
    return planning


def set_up_roadmap(
    out: str | Path | None = None,
    force: bool = False,
    /,
    *,
    roadmap: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> RoadmapSetup:
    """Everything before the solve. A folder that could not take the roadmap is refused first."""
    if out is not None:
        check_roadmap_folder(out, force)
    options, project = options_for(("discount_rate",), **keywords)
    if not isinstance(roadmap, Mapping | None):
        raise InputError(
            f"roadmap: expected keys such as years and forecasts, not a {type(roadmap).__name__}"
        )
    given = {**(options.roadmap or {}), **(roadmap or {})}
    options = options._replace(overridden=(*options.overridden, *(roadmap or ())), roadmap=given)

    def placed() -> Any:
        return naming(project.path) if project and not roadmap else nullcontext()

    with placed():
        keys = validate_at(RoadmapKeys, given, ("roadmap",))
    if out is not None:
        project_wanted(Path(out), options, force)
    today = set_up_with(options, project)
    with placed(), naming("roadmap"):
        return _with_years(today, keys)


def solved_roadmap(setup: RoadmapSetup, progress: Progress | None = None) -> RoadmapPlanning:
    outlook, (gap, time_limit) = setup.outlook, setup.limits
    beliefs = {MEAN: setup.mean} if len(outlook.forecasts) > 1 else {}
    found = foresight(**vars(outlook), gap=gap, time_limit=time_limit, beliefs=beliefs, progress=progress)
    return RoadmapPlanning(**vars(setup), foresight=found)


def _with_years(today: Setup, keys: RoadmapKeys) -> RoadmapSetup:
    settings, chances = today.settings, keys.probabilities()
    if settings.preset != "operator" and "build" in keys.model_fields_set:
        raise InputError("build: only the operator preset has a site_build_cost; use build_cost")
    trends = {}
    for name, forecast in keys.forecasts.items():
        with naming(f"forecasts.{name}"):
            trends[name] = trend_of(forecast, keys.calendar, today.network, settings)

    # A site with an opening cost of its own keeps it. Where the prices gave it, the building comes out of it.
    upfront = settings.preset == "operator" and keys.build == "upfront"
    sites = today.with_settings(site_build_cost=0).sites if upfront else today.instance.sites
    build_cost = {
        site.id: settings.site_build_cost
        for site, whole in zip(sites, today.instance.sites, strict=True)
        if site.opening_cost < whole.opening_cost and site.id not in today.context.existing_sites
    }

    if upfront and settings.opening_cost is None:
        today = _paying_upfront(today)
    idle = list(_unused(today, keys, trends))
    today = replace(today, assumptions=[*today.assumptions, *idle], warnings=[*today.warnings, *idle])

    def years(trend: Trend) -> list[Instance]:
        built = (build_year(today.network, settings, today.graph, trend, n) for n in range(keys.years))
        return [each.instance.replace(sites=sites) for each in built]

    forecasts = {name: years(trend) for name, trend in trends.items()}
    outlook = checked_outlook(forecasts, chances, settings.discount_rate, build_cost | keys.build_cost)
    mean = years(mean_trend(list(trends.values()), list(chances.values())))
    context = today.context.model_copy(
        update={
            "title": today.context.title.replace("plan", "roadmap", 1),
            "assumptions": (*_assumptions(today, keys, outlook, trends), *today.assumptions),
        }
    )
    return RoadmapSetup(today, keys, outlook, mean, context)


def _paying_upfront(today: Setup) -> Setup:
    """With its words mended: they spread the building over a site's life."""
    spread, running = (
        site_price(today.network, settings)
        for settings in (
            today.settings,
            today.settings.replace(opening_cost=today.settings.site_running_cost),
        )
    )
    return replace(today, assumptions=[running if text == spread else text for text in today.assumptions])


def _unused(today: Setup, keys: RoadmapKeys, trends: dict[str, Trend]) -> Iterator[str]:
    options, settings = today.options, today.settings
    if settings.opening_cost is None and keys.build == "upfront":
        yield from no_effect(options, ("site_life_years",), "a site is paid for upfront; see `build`")
    if settings.opening_cost is not None and "build" in keys.model_fields_set:
        yield f"`build` has no effect, as {keyword('opening_cost')} is given."
    if options.roadmap and not any(trend.low_latency_share.any() for trend in trends.values()):
        yield from no_effect(options, ("low_latency_ms",), "no forecast gives that slice a share")
    for name, forecast in keys.forecasts.items():
        tables = forecast.traffic, forecast.low_latency_share, *(each.traffic for each in forecast.regions)
        if any(_runs_past(table, keys.calendar) for table in tables):
            yield f"The forecast {name!r} has values after year {keys.calendar[-1]}, which have no effect."


def _runs_past(table: Any, years: range) -> bool:
    if isinstance(table, Mapping):
        return any(int(year) not in years for year in table)
    return len(table or ()) > len(years)


def _assumptions(
    today: Setup, keys: RoadmapKeys, outlook: Outlook, trends: dict[str, Trend]
) -> Iterator[str]:
    if "forecasts" not in keys.model_fields_set:
        yield (
            "No forecast was given. The middle one is the ITU's figure for all mobile traffic; the other "
            "two, and their equal probabilities, are assumed."
        )
    for name, forecast in keys.forecasts.items():
        chance = f" (probability {percent(outlook.probabilities[name])})" if len(trends) > 1 else ""
        yield f"In the forecast {name!r}{chance}, {_trend_words(forecast, trends[name], keys.calendar)}."
    if len(trends) > 1:
        yield "The first year's sites are chosen blind. Which forecast holds is known by the second year."
    yield (
        f"Costs are discounted by {percent(outlook.discount_rate)} a year. Subscribers and prices stay "
        "as they are, a site opens with no delay, and servers are rented by the year."
    )
    if prices := sorted(filter(None, outlook.build_cost.values())):
        span = " to ".join(dict.fromkeys(money(price, today.context) for price in (prices[0], prices[-1])))
        yield (
            f"Building a site costs {span}, paid in its first year and no part of its yearly cost. "
            f"Nothing is credited after the last year, which counts against building late."
        )


def _trend_words(forecast: Forecast, trend: Trend, years: range) -> str:
    if forecast.traffic is None:
        words = f"traffic grows by {100 * (forecast.growth or 0):g} % a year"
    else:
        words = f"traffic is {', '.join(f'{factor:g}' for factor in forecast.factors(years))} times today's"
    for region in forecast.regions:
        last = region.factors(years)[-1]
        words += f"; within {region.km:g} km of {region.near} it ends at {last:.3g} times that"
    if forecast.low_latency_share is not None:
        words += f"; the low-latency share is {', '.join(f'{share:g}' for share in trend.low_latency_share)}"
    return words
