"""`RoadmapResults`: a roadmap as a build schedule, servers and cash by year, and a map."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from vepclib.errors import InputError
from vepclib.problem.outlook import Forecasts, build_bills, checked_outlook
from vepclib.problem.roadmap import Roadmap
from vepclib.problem.verify_roadmap import verify_roadmap
from vepclib.results import words
from vepclib.results.context import Context, check_context
from vepclib.results.display.atlas import Atlas
from vepclib.results.display.notebook import tables_html
from vepclib.results.display.templates import Page
from vepclib.results.display.view import View
from vepclib.results.outcome import Outcome
from vepclib.wording import counted, listed

FIRST_CALENDAR_YEAR = 1000


class RoadmapResults:
    """A roadmap as tables, a Dataset and a map. Without a roadmap, the tables have no rows.

    Parameters
    ----------
    forecasts
        As for `roadmap`.
    roadmap
        It is verified first.
    context
        As for `Results`: the currency, the existing sites and the country.
    first_year
        The number that the tables give to the first year, such as 2027.

    Examples
    --------
    >>> years = [instance, instance.with_delay_limit(0.6)]
    >>> results = vepclib.RoadmapResults(years, vepclib.roadmap(years), first_year=2027)
    >>> results.schedule[["site", "year"]].values.tolist()
    [['Leeds', 2027], ['York', 2028]]
    >>> results.to_xarray()["open"].dims
    ('forecast', 'year', 'site')
    """

    def __init__(
        self, forecasts: Forecasts, roadmap: Roadmap, context: Context | None = None, *, first_year: int = 0
    ) -> None:
        outlook = checked_outlook(forecasts)
        self.forecasts, self.roadmap, self._site_ids = outlook.forecasts, roadmap, outlook.site_ids
        self.years = range(first_year, first_year + outlook.year_count)
        # A slice may exist in only some years.
        self.context = (context or Context()).model_copy(update={"slices": ()})
        for _, _, instance in outlook.years():
            check_context(self.context, instance)
        if roadmap.cost is not None:
            verify_roadmap(self.forecasts, roadmap)

    @cached_property
    def _outcomes(self) -> dict[str, list[Outcome]]:
        made: dict[tuple[int, int], Outcome] = {}
        return {
            name: [
                made.setdefault((id(instance), id(plan)), Outcome(instance, plan, self.context))
                for instance, plan in zip(self.forecasts[name], plans, strict=True)
            ]
            for name, plans in self.roadmap.plans.items()
        }

    @cached_property
    def sites(self) -> pd.DataFrame:
        """A row for each open site in each year: whether it is new, its servers and its highest load."""
        rows = []
        for name, outcomes in self._outcomes.items():
            before = self.context.existing_sites
            for year, outcome in zip(self.years, outcomes, strict=True):
                rows += [
                    (name, year, site.id, site.id not in before, outcome.servers[n], outcome.highest_load[n])
                    for n, site in enumerate(outcome.instance.sites)
                    if site.id in outcome.plan.open
                ]
                before = outcome.plan.open
        return pd.DataFrame(rows, columns=["forecast", "year", "site", "new", "servers", "highest_load"])

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row for each site that a forecast opens, with its first year and what it costs to build."""
        first = self.sites.drop_duplicates(["forecast", "site"], ignore_index=True)
        prices = [self.roadmap.build_cost.get(site, 0.0) for site in first["site"]]
        return first[["forecast", "site", "year"]].assign(existing=~first["new"], build_cost=prices)

    @cached_property
    def cash(self) -> pd.DataFrame:
        """What each year pays, by part. `present` is its `total`, discounted to the first year."""
        rows, road = [], self.roadmap
        for name, plans in road.plans.items():
            bills = build_bills([plan.open for plan in plans], road.build_cost)
            for n, (plan, bill) in enumerate(zip(plans, bills, strict=True)):
                assert plan.cost
                parts, total = (
                    [getattr(plan.cost, part) or 0.0 for part in words.COST_PARTS],
                    plan.cost.total + bill,
                )
                rows.append((name, self.years[n], bill, *parts, total, total / (1 + road.discount_rate) ** n))
        return pd.DataFrame(
            rows, columns=["forecast", "year", "build", *words.COST_PARTS, "total", "present"]
        )

    def to_xarray(self) -> xr.Dataset:
        """Open sites, servers, loads and cash, by forecast and year. Every variable has its units."""
        index = {"forecast": list(self.roadmap.plans), "year": list(self.years), "site": self._site_ids}
        by_site = self.sites.set_index(list(index)).reindex(pd.MultiIndex.from_product(index.values()))
        parts, money = ["build", *words.COST_PARTS], self.context.currency or "cost"

        def variable(values: object, dims: tuple[str, ...], units: str) -> xr.Variable:
            shape = [len(parts if dim == "part" else index[dim]) for dim in dims]  # type: ignore[arg-type]
            return xr.Variable(dims, np.asarray(values).reshape(shape), {"units": units})

        variables = {
            "open": variable(by_site["new"].notna(), tuple(index), "1"),
            "servers": variable(by_site["servers"].astype(float), tuple(index), "1"),
            "highest_load": variable(by_site["highest_load"].astype(float), tuple(index), "resource"),
            "cash": variable(self.cash[parts].astype(float), ("forecast", "year", "part"), money),
            "present_cost": variable(list(self.roadmap.costs.values()), ("forecast",), money),
            "probability": variable(
                [self.roadmap.probabilities[n] for n in self.roadmap.plans], ("forecast",), "1"
            ),
        }
        return xr.Dataset(variables, index | {"part": parts}, {"status": self.roadmap.status})

    def year_name(self, year: int) -> str:
        return str(year) if year >= FIRST_CALENDAR_YEAR else f"year {year}"

    @property
    def summary(self) -> str:
        """The answer in words."""
        road, context = self.roadmap, self.context
        if road.cost is None:
            # The solver counts years from 0.
            reason = road.reason or "There is no roadmap."
            return re.sub(
                r"\byear (\d+)", lambda n: self.year_name(self.years[0] + int(n[1])), reason, count=1
            )
        several, first = len(road.plans) > 1, next(iter(road.plans.values()))[0].open
        marked = [f"{site} (existing)" if site in context.existing_sites else site for site in first]
        opened = f"{counted(len(first), 'site')}: {listed(marked)}" if first else "no site"
        lines = [f"In {self.year_name(self.years[0])}, open {opened}."]
        for name in road.plans if len(self.years) > 1 else ():
            lines.append(
                f"{f'If the forecast {name!r} holds' if several else 'Later'}, add {self._later(name)}."
            )
        cost = f"{words.money(road.cost, context)} over {counted(len(self.years), 'year')}"
        lines.append(f"The {'expected ' * several}present cost is {cost}.")
        if road.bound is not None:
            sure = (
                "This is proven within the gap asked for"
                if road.status == "optimal"
                else f"{road.reason} It is valid"
            )
            least = words.money(road.bound, context)
            lines.append(f"{sure}, and no roadmap costs less than {least} (gap {words.gap(road)}).")
        return "\n".join(lines)

    def _later(self, name: str) -> str:
        later = self.schedule.query("forecast == @name and year > @self.years[0]").groupby("year")["site"]
        return (
            ", then ".join(f"{listed(sites)} in {self.year_name(int(year))}" for year, sites in later)
            or "no site"
        )

    def map(self) -> Page:
        """The report's map, for a notebook. Its slider runs through each forecast's years."""
        return Page("Map of the roadmap", self._atlas().html(slider=True))

    def _atlas(self) -> Atlas:
        if not self._outcomes:
            raise InputError(f"there is no map, as the roadmap is {self.roadmap.status}")
        return Atlas(list(self._views()), name="years")

    def _views(self) -> Iterator[View]:
        new = self.sites[self.sites["new"]]
        for name, outcomes in self._outcomes.items():
            for year, outcome in zip(self.years, outcomes, strict=True):
                added = new.loc[(new["forecast"] == name) & (new["year"] == year), "site"]
                title = self.year_name(year).capitalize() + (f", {name}" if len(self._outcomes) > 1 else "")
                yield View(title, outcome, statuses=dict.fromkeys(added, "added"))

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return tables_html(
            [self.summary], {"schedule": self.schedule}, {"cash": self.cash, "sites": self.sites}
        )
