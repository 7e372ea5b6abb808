"""What foresight is worth: a roadmap beside planning year by year, on one belief, and with certainty."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from operator import is_

import pandas as pd

from vepclib.analysis.margins import verdict
from vepclib.api import check_limits
from vepclib.base.budget import Budget, Termination
from vepclib.base.json_file import naming
from vepclib.errors import InputError
from vepclib.problem.instance import Instance
from vepclib.problem.outlook import Forecasts, Outlook, checked_outlook
from vepclib.problem.roadmap import Roadmap
from vepclib.problem.verify_roadmap import verify_roadmap
from vepclib.solver.portion import portion
from vepclib.solver.years.exact import Roadmaps

ROADMAP, YEAR_BY_YEAR, MEAN = "roadmap", "year by year", "mean"


@dataclass(frozen=True, repr=False)
class Foresight:
    """What `foresight` returns. Each part is a `Roadmap`.

    Attributes
    ----------
    roadmap
        The best over all forecasts.
    year_by_year
        Each year keeps the earlier sites, pays to build, and does not look ahead. It has no bound.
    believing
        By belief: the best over all forecasts that starts by building what is best for that belief alone.
    certain
        By forecast: the best if it were known from the start.
    gap
        As it was asked for.
    interrupted
        Whether Ctrl-C cut any of it short.
    """

    roadmap: Roadmap
    year_by_year: Roadmap
    believing: dict[str, Roadmap]
    certain: dict[str, Roadmap]
    gap: float
    interrupted: bool = False

    @property
    def ways(self) -> dict[str, Roadmap]:
        """Each way of planning, by its name in the tables."""
        believing = {f"for {name}": road for name, road in self.believing.items()}
        return {ROADMAP: self.roadmap, YEAR_BY_YEAR: self.year_by_year} | believing

    @property
    def costs(self) -> pd.DataFrame:
        """Each way's expected present cost beside the roadmap's. A way with no roadmap keeps its row."""
        rows = {}
        for way, road in self.ways.items():
            first = next((plans[0].open for plans in road.plans.values()), None)
            best = way == ROADMAP and road.cost is not None
            beside = (0.0, "best") if best else self._beside(road, road.cost, self.roadmap)
            rows[way] = road.status, _number(road.cost), _number(road.bound), first, *beside
        columns = ["status", "cost", "bound", "first_sites", "extra_cost", "verdict"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("way")

    @property
    def regret(self) -> pd.DataFrame:
        """For each way and forecast, the present cost over that of the best roadmap had it been known."""
        rows = []
        for way, road in self.ways.items():
            for name, best in self.certain.items():
                cost = road.costs.get(name)
                rows.append((way, name, _number(cost), _number(best.cost), *self._beside(road, cost, best)))
        columns = ["way", "forecast", "cost", "certain_cost", "regret", "verdict"]
        return pd.DataFrame(rows, columns=columns).set_index(["way", "forecast"])

    def _beside(self, road: Roadmap, cost: float | None, base: Roadmap) -> tuple[float, str]:
        """`cost` is that of `road`, or of one of its forecasts."""
        if cost is None or base.cost is None:
            return math.nan, "infeasible" if road.status == "infeasible" else "unknown"
        unbounded = self.gap if road.termination == Termination.PROVEN else 1.0
        gap = unbounded if road.gap is None else road.gap
        return cost - base.cost, verdict(cost, cost * (1 - gap), base.cost, base.bound or 0.0)

    def __repr__(self) -> str:
        return f"<Foresight: {self.roadmap!r}; see .costs and .regret>"


def foresight(
    forecasts: Forecasts,
    probabilities: Mapping[str, float] | None = None,
    discount_rate: float = 0.0,
    build_cost: Mapping[str, float] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    *,
    beliefs: Mapping[str, Sequence[Instance]] | None = None,
    committed_years: int = 1,
    progress: Callable[[float, float], None] | None = None,
    node_limit: int | None = None,
    polish: bool = True,
) -> Foresight:
    """Find the roadmap, and what it would cost to plan in simpler ways. Every roadmap is verified.

    Parameters
    ----------
    forecasts, probabilities, discount_rate, build_cost, gap, progress, polish
        As for `roadmap`.
    time_limit, node_limit
        For the whole call. Planning year by year comes first, then the roadmap, then the others.
    beliefs
        By name, years to plan for as if they were certain. With several forecasts the default is `"mean"`:
        the likeliest forecast's instances with the expected demand.
    committed_years
        For how many years a believer keeps to its own schedule. The first year has exactly its sites. In
        the others it builds them whatever comes, and may add more.

    Returns
    -------
    Foresight
        With `roadmap`, and the DataFrames `costs` and `regret`.

    Examples
    --------
    >>> years = [instance, instance.with_site("Leeds", compute_cost=9)]
    >>> costs = vepclib.foresight(years, build_cost={"York": 50}).costs
    >>> costs.loc["year by year", "verdict"]
    'dearer'
    """
    check_limits(gap, time_limit, node_limit)
    if isinstance(committed_years, bool) or not isinstance(committed_years, Integral) or committed_years < 1:
        raise InputError(f"committed_years must be a whole number, 1 or more, not {committed_years!r}")
    budget = Budget(time_limit, node_limit)
    outlook, solver = checked_outlook(forecasts, probabilities, discount_rate, build_cost), Roadmaps(gap)
    believed = _beliefs(outlook, beliefs)
    with budget.catching_interrupts():
        comparison = _Comparison(outlook, solver, budget)
        found = comparison.run(believed, committed_years, progress)
        if polish and found.roadmap.cost is not None:
            # Polishing can lower a year's cost, and then it does so for every way that has those sites.
            road = solver.polished(outlook, found.roadmap, budget)
            solver.learn(outlook, road)
            found = comparison.settled(road, found.year_by_year, found.believing, found.certain, keep=True)
        parts = [(outlook, road) for road in found.ways.values()]
        for own, road in parts + [(outlook.only(name), road) for name, road in found.certain.items()]:
            if road.cost is not None:
                verify_roadmap(own.forecasts, road)
    return replace(found, interrupted=budget.interrupted)


class _Comparison:
    """One solver serves all, so the same sites in the same year cost the same in every way of planning."""

    def __init__(self, outlook: Outlook, solver: Roadmaps, budget: Budget) -> None:
        self.outlook, self.solver, self.budget = outlook, solver, budget

    def run(
        self,
        beliefs: dict[str, Outlook],
        committed_years: int,
        progress: Callable[[float, float], None] | None,
    ) -> Foresight:
        outlook, solver = self.outlook, self.solver
        yearly = solver.year_by_year(outlook, self.budget)
        if yearly.cost is None:
            return Foresight(yearly, yearly, {}, {}, solver.gap)
        with portion(self.budget, 1 if len(outlook.forecasts) == 1 and not beliefs else 2 / 3) as part:
            road = solver.best(outlook, part, progress, starts=[yearly])

        self.left = len(outlook.forecasts) + 2 * len(beliefs)
        unsure = outlook.forecasts if len(outlook.forecasts) > 1 else ()
        certain = {name: self._best(outlook.only(name), [road, yearly]) for name in unsure}
        believing = {}
        for name, belief in beliefs.items():
            if name in certain and all(map(is_, belief.forecasts[name], outlook.forecasts[name])):
                own, self.left = certain[name], self.left - 1
            else:
                own = self._best(belief, [road, *certain.values()])
            believing[name] = self._following(own, committed_years, road)

        return self.settled(road, yearly, believing, certain)

    def settled(
        self,
        road: Roadmap,
        yearly: Roadmap,
        believing: dict[str, Roadmap],
        certain: dict[str, Roadmap],
        keep: bool = False,
    ) -> Foresight:
        """A search for one may have found what is better for another. `keep` keeps `road` on a tie."""
        outlook, solver = self.outlook, self.solver
        yearly = solver.refreshed(outlook, yearly)
        believing = {name: solver.refreshed(outlook, each) for name, each in believing.items()}
        best = solver.cheapest(outlook, road, [yearly, *believing.values()])
        road = road if keep and math.isclose(_number(best.cost), _number(road.cost), rel_tol=1e-12) else best
        if len(outlook.forecasts) == 1:
            return Foresight(road, yearly, believing, dict.fromkeys(outlook.forecasts, road), solver.gap)
        others = [road, yearly, *believing.values()]
        certain = {name: solver.cheapest(outlook.only(name), each, others) for name, each in certain.items()}
        return Foresight(road, yearly, believing, certain, solver.gap)

    def _best(self, outlook: Outlook, starts: list[Roadmap], **more: object) -> Roadmap:
        self.left -= 1
        with portion(self.budget, 1 / (self.left + 1)) as part:
            return self.solver.best(outlook, part, starts=starts, **more)  # type: ignore[arg-type]

    def _following(self, own: Roadmap, committed_years: int, road: Roadmap) -> Roadmap:
        if own.cost is None:
            self.left -= 1
            return replace(own, probabilities=road.probabilities, bound=None)
        (plans,) = own.plans.values()
        fixed = {
            (name, year): (plan.open, None if year else plan.open)
            for name in self.outlook.forecasts
            for year, plan in enumerate(plans[:committed_years])
        }
        found = self._best(self.outlook, [road], fixed=fixed, bound=road.bound or 0.0)
        if own.status == "optimal" or found.status != "optimal":
            return found
        return replace(found, status="feasible", reason=own.reason, termination=own.termination)


def _beliefs(outlook: Outlook, given: Mapping[str, Sequence[Instance]] | None) -> dict[str, Outlook]:
    if given is None:
        given = {MEAN: _mean_years(outlook)} if len(outlook.forecasts) > 1 else {}
    if not isinstance(given, Mapping):
        raise InputError("beliefs: expected a list of instances for each belief by name")
    for name, years in given.items():
        with naming("beliefs"):
            belief = checked_outlook({name: years})
            if belief.year_count != outlook.year_count or set(belief.site_ids) != set(outlook.site_ids):
                raise InputError(f"{name!r} needs as many years as the forecasts, and the same sites")
    return {name: outlook.only(name, years) for name, years in given.items()}


def _mean_years(outlook: Outlook) -> list[Instance]:
    chances, years = outlook.probabilities, []
    for year, likeliest in enumerate(outlook.forecasts[max(chances, key=chances.__getitem__)]):
        demand = {name: instances[year].demand_mbps for name, instances in outlook.forecasts.items()}
        like = likeliest.demand_mbps
        if not all(each.shape == like.shape and each.coords.equals(like.coords) for each in demand.values()):
            raise InputError(
                f"in year {year} the forecasts differ in aggregation points, access functions or slots, "
                'so they have no mean; give beliefs={"mean": [...]}, or beliefs={} for none'
            )
        mean = like.values + sum(chances[name] * (each.values - like.values) for name, each in demand.items())
        years.append(likeliest.replace(demand_mbps=like.copy(data=mean.clip(0))))
    return years


def _number(value: float | None) -> float:
    return math.nan if value is None else value
