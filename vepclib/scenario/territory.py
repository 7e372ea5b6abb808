"""A territory: the cells, people, towns and traffic that all the networks drawn on it share."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from vepclib.base.keywords import keyword
from vepclib.base.sphere import nearest, points_km
from vepclib.errors import InputError
from vepclib.inputs.backbone import Backbone
from vepclib.inputs.delays import Delays
from vepclib.inputs.geonames import (
    country_at,
    country_code,
    country_facts,
    country_names,
    country_places,
    world_places,
)
from vepclib.inputs.reading import Reading
from vepclib.inputs.strays import COVERED_KM, MOST_STRAYS, without_strays
from vepclib.inputs.tables.account import MAX_LOST_SHARE
from vepclib.inputs.traffic import match_series
from vepclib.scenario import pinned
from vepclib.scenario.backbone import topohub_backbone
from vepclib.scenario.cells import LEGACY_RADIOS, draw_cells, people_served
from vepclib.scenario.clustering import Grid, pool, squares_needed
from vepclib.scenario.countries import Country, read_country
from vepclib.scenario.graph import TRAFFIC_KINDS
from vepclib.scenario.reading import read_tables
from vepclib.scenario.sources import Sources
from vepclib.scenario.towns import better_known, with_ids
from vepclib.scenario.traffic import synthetic_week, trace_shapes
from vepclib.wording import counted

UNSERVED_KM = 100
ELSEWHERE_KM = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Territory:
    """`cells` has id, lat, lon, radio and people; `population` and `towns` have name, lat, lon, population.

    `shapes` is (hour, series), scaled so that the sum of the series has a mean of 1. It starts
    `first_hour` hours after Monday 00:00. `measured_mbps` is (hour, row of `cells`), where a trace is used
    as it is. `aps`, `sites` and `service_nodes` are the user's own, if any, as are `backbone` and
    `measured_delays`. A town also has its `timezone`, and its `people`: its population scaled so that
    GeoNames' towns hold the whole country. `people_scale` does the same for the cells' people. `known_towns`
    are the operator preset's: see `better_known`. `warnings` are those of the `assumptions` that change a
    number or doubt one.
    """

    name: str
    country: Country
    cells: pd.DataFrame
    population: pd.DataFrame
    towns: pd.DataFrame
    known_towns: pd.DataFrame
    shapes: pd.DataFrame
    synthetic_traffic: bool
    assumptions: list[str]
    warnings: list[str]
    sites_read: Reading | None = None
    first_hour: int = 0
    measured_mbps: pd.DataFrame | None = None
    cells_are_aps: bool = False
    aps: pd.DataFrame | None = None
    sites: pd.DataFrame | None = None
    service_nodes: pd.DataFrame | None = None
    backbone: Backbone | None = None
    great_circle_links: bool = False
    measured_delays: Delays | None = None
    own_cells: bool = False
    people_scale: float = 1.0
    _grids: dict[int, Grid] = field(default_factory=dict, init=False)

    @cached_property
    def traffic_kinds(self) -> np.ndarray:
        """For each cell, its position in TRAFFIC_KINDS."""
        legacy = self.cells["radio"].isin(LEGACY_RADIOS)
        return np.where(legacy, TRAFFIC_KINDS.index("legacy"), TRAFFIC_KINDS.index("lte"))

    @cached_property
    def town_points(self) -> np.ndarray:
        return points_km(self.towns)

    def grid(self, clusters: int) -> Grid:
        squares = squares_needed(clusters)
        if squares not in self._grids:
            self._grids[squares] = pool(points_km(self.cells), squares)
        return self._grids[squares]

    def __repr__(self) -> str:
        people = self.population["population"].sum()
        return f"<Territory {self.name}: {len(self.cells):,} cells, {people:,.0f} people>"


def load_territory(sources: Sources | None = None, *, data: Path = pinned.FOLDER) -> Territory:
    """Read the files that `sources` names, with stand-ins for the rest. `data` holds the pinned inputs."""
    sources = sources or Sources()
    named_country = None if sources.country is None else country_code(sources.country)
    readings = read_tables(sources)
    backbone, measured_delays = _delays(readings.pop("delays", None), sources.topohub)
    tables = {key: reading.table for key, reading in readings.items()}
    notes = [_account(reading) for reading in readings.values()]
    warnings = [f"{Path(each.source).name}: {text}" for each in readings.values() for text in each.warnings]

    if "cells" in readings:
        _check_operators(readings["cells"], sources, notes)
    countries = [named_country] if named_country else _countries(readings)
    extent = tables.get("cells", tables.get("population"))
    everywhere = {country: _places(country, extent is not None, data, notes) for country in countries}
    by_towns = "population" not in tables and sources.unit is None
    if by_towns and len(tables.get("cells", ())) * MOST_STRAYS >= 1 and not sources.allow_implausible:
        extent, strays = without_strays(tables["cells"], pd.concat(everywhere.values()))
        tables["cells"], warnings = extent, warnings + strays
    towns = pd.concat([_towns(*each, extent, notes) for each in everywhere.items()], ignore_index=True)
    for key in tables.keys() & {"sites", "aps_file"}:
        _check_near(tables[key], towns, countries[0])
    population = tables.get("population", towns)
    if "population" not in tables:
        notes.append(f"The people are spread as in those towns, which hold {towns['population'].sum():,}.")

    aps, cells, measured_mbps = tables.get("aps_file"), tables.get("cells"), None
    if sources.unit is not None:
        cells, measured_mbps = _place_trace(readings["traffic"], cells, aps, sources.allow_loss, notes)
    if cells is None:
        cells = draw_cells(population)
        notes.append(f"The {len(cells):,} cells are synthetic, drawn by population.")
    elif "population" in tables:
        _check_coverage(readings["population"], cells, notes)

    first_hour = 0
    if "traffic" in tables:
        start = tables["traffic"].index[0]
        first_hour = 24 * start.day_of_week + start.hour
        shapes = trace_shapes(tables["traffic"], readings["traffic"].source)
        if sources.unit is None:
            warnings.append(
                f"The trace gives only the week's shape; with {keyword('unit')} it gives the level too."
            )
    else:
        shapes = synthetic_week(pinned.read_pinned(pinned.PROFILES, data))
        notes.append("The traffic is synthetic: a mix of residential, office and transport profiles.")

    scale = 1.0 if "population" in tables else towns["people"].sum() / towns["population"].sum()
    sites, towns = tables.get("sites"), with_ids(towns)
    site_ids = set((towns if sites is None else sites)["id"])
    ap_ids = set() if aps is None else set(aps["id"])
    return Territory(
        name=", ".join(country_names()[country] for country in countries),
        country=read_country(countries[0], data),
        cells=cells.assign(radio=cells.get("radio", "LTE"), people=people_served(cells, population)),
        population=population,
        towns=towns,
        known_towns=_known(towns, countries),
        shapes=shapes,
        synthetic_traffic="traffic" not in tables,
        assumptions=notes + warnings,
        warnings=warnings,
        sites_read=readings.get("sites"),
        first_hour=first_hour,
        measured_mbps=measured_mbps,
        cells_are_aps=cells is aps,
        aps=_apart_from(site_ids, aps, " (AP)"),
        sites=sites,
        service_nodes=_apart_from(site_ids | ap_ids, tables.get("service_nodes_file"), " (service)"),
        backbone=backbone,
        great_circle_links=sources.topohub is not None,
        measured_delays=measured_delays,
        own_cells="cells" in tables,
        people_scale=float(scale),
    )


def _delays(given: Delays | None, topohub: str | None) -> tuple[Backbone | None, Delays | None]:
    """The backbone and the measured delays. The delays that are `given` may be either."""
    if not isinstance(given, Backbone):
        return None if topohub is None else topohub_backbone(topohub), given
    if topohub is not None:
        raise InputError("delays and topohub both give a backbone: leave one of them out")
    return given, None


def _account(reading: Reading) -> str:
    dropped = ", ".join(f"{count:,} ({cause})" for cause, count in reading.dropped.items())
    kept = f"{Path(reading.source).name}: kept {counted(reading.rows, 'row')}" + (
        f", dropped {dropped}." if dropped else "."
    )
    return " ".join([kept, *(text for text in reading.assumed if text not in reading.warnings)])


def _check_operators(cells: Reading, sources: Sources, notes: list[str]) -> None:
    countries, operators = cells.facts.get("countries") or {}, cells.facts.get("operators") or {}
    if len(countries) > 1 and sources.mcc is None:
        raise InputError(
            f"{cells.source}: the cells are in {len(countries)} countries; choose with {keyword('mcc')}. "
            f"The commonest MCC/MNC are {', '.join(list(operators)[:5])}"
        )
    if len(operators) > 1 and sources.mnc is None:
        notes.append(
            f"The cells of all {len(operators):,} operators count as one network; "
            f"{keyword('mnc')} chooses one."
        )


def _countries(readings: dict[str, Reading]) -> list[str]:
    """The countries of the cells' codes, or else the one where the files' positions lie."""
    coded = readings["cells"].facts.get("countries") or () if "cells" in readings else ()
    if known := [country for country in coded if country in country_names()]:
        return known
    for key in "cells", "aps_file", "population", "sites", "service_nodes_file":
        if key in readings:
            return [country_at(readings[key].table)]
    return [pinned.COUNTRY]


def _apart_from(taken: set[str], nodes: pd.DataFrame | None, suffix: str) -> pd.DataFrame | None:
    """One building may be a site and a service node too, but one id cannot name both."""
    if nodes is None or taken.isdisjoint(nodes["id"]):
        return nodes
    return nodes.assign(id=nodes["id"] + suffix, name=nodes["id"])


def _places(country: str, keep_remote: bool, data: Path, notes: list[str]) -> pd.DataFrame:
    if country == pinned.COUNTRY:
        towns = pinned.read_pinned(pinned.PLACES, data).assign(timezone=pinned.TIMEZONE)
        listed = towns["population"].sum()
    else:
        reading = country_places(country, keep_remote=keep_remote)
        towns, listed = reading.table, reading.facts["listed"]
        notes.append(_account(reading))
    inhabitants = country_facts()[country]["population"] or listed
    return towns.assign(people=towns["population"] * (inhabitants / listed))


def _known(towns: pd.DataFrame, countries: list[str]) -> pd.DataFrame:
    if countries == [pinned.COUNTRY]:
        return towns
    world = world_places()
    return with_ids(better_known(towns, world[world["country"].isin(countries)]))


def _towns(country: str, towns: pd.DataFrame, extent: pd.DataFrame | None, notes: list[str]) -> pd.DataFrame:
    """The country's towns or, where the user's own cells or areas mark out an extent, those within it."""
    name = country_names()[country]
    if extent is None:
        notes.append(f"Towns are the {len(towns):,} places that GeoNames (CC BY 4.0) has for {name}.")
        return towns
    _check_near(extent, towns, country)
    distance_km, _ = nearest(points_km(towns), points_km(extent))
    reach_km = max(COVERED_KM, distance_km.min())
    towns = towns[distance_km <= reach_km].reset_index(drop=True)
    notes.append(
        f"Towns are the {len(towns):,} places that GeoNames (CC BY 4.0) has for {name} "
        f"within {reach_km:.0f} km of the positions given."
    )
    return towns


def _check_near(positions: pd.DataFrame, towns: pd.DataFrame, country: str) -> None:
    if (least_km := nearest(points_km(positions), points_km(towns))[0].min()) > ELSEWHERE_KM:
        raise InputError(
            f"a file's positions, such as {positions['lat'].iloc[0]:g}, {positions['lon'].iloc[0]:g}, are "
            f"{least_km:,.0f} km or more from every town of {country_names()[country]} that is in use; "
            "check the country, and that latitude and longitude are not swapped"
        )


def _check_coverage(population: Reading, cells: pd.DataFrame, notes: list[str]) -> None:
    people = population.table["population"]
    far = people[nearest(points_km(population.table), points_km(cells))[0] > UNSERVED_KM].sum()
    if far > people.sum() / 2:
        raise InputError(
            f"{population.source}: {far / people.sum():.0%} of its people live over {UNSERVED_KM} km from "
            "every cell, so the files cover different areas; give a table for the cells' area, or none"
        )
    if far:
        notes.append(
            f"{far:,.0f} people live over {UNSERVED_KM} km from every cell; the nearest serves them."
        )


def _place_trace(
    traffic: Reading, cells: pd.DataFrame | None, aps: pd.DataFrame | None, allow_loss: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells or aggregation points that the trace's series name, and the trace by their row numbers."""
    trace = traffic.table
    matches = [
        (np.asarray(match_series(trace.columns, places)), kind, places)
        for kind, places in (("aggregation points", aps), ("cells", cells))
        if places is not None
    ]
    if not any((rows >= 0).any() for rows, _, _ in matches):
        raise InputError(
            f"{traffic.source}: with a unit the trace is used as it is, but its series, such as "
            f"{trace.columns[0]!r}, name nothing in {keyword('cells')} or {keyword('aps_file')}; "
            f"leave out {keyword('unit')} to use only its shape"
        )
    rows, kind, places = max(matches, key=lambda match: (match[0] >= 0).sum())
    if (unplaced := rows < 0).any():
        means = trace.mean().to_numpy()
        lost = means[unplaced].sum() / (means.sum() or 1)
        loss = (
            f"{unplaced.sum():,} series with {lost:.1%} of the traffic, such as "
            f"{trace.columns[unplaced][0]!r}, name none of the {kind}"
        )
        if lost > MAX_LOST_SHARE and not allow_loss:
            raise InputError(
                f"{traffic.source}: {loss}; pass {keyword('allow_loss', True)} to go on without them"
            )
        notes.append(f"{loss}, and are left out.")
    notes.append(
        f"The trace is used as it is, for {len(set(rows[~unplaced])):,} of the {len(places):,} {kind}. "
        "Any others carry nothing, and no WiFi traffic is added."
    )
    return places, trace.loc[:, ~unplaced].set_axis(rows[~unplaced], axis=1)
