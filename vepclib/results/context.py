"""What a report needs to know and an instance does not say: money, people, slices, backbone and power."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from vepclib.base.json_file import naming, read_json, suggestion, validate, write_json
from vepclib.errors import InputError
from vepclib.problem.instance import Instance
from vepclib.problem.parts import Id, Part

FORMAT = "vepc-context/1"

_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Slice(Part):
    """A share of the traffic with its own delay budget.

    Each of `paths` is a chain of functions, from an access function to the one at which the budget ends.
    `processing_ms` is spent within those functions, on top of the arcs. With no budget, it covers nobody.
    """

    name: Id
    budget_ms: _Amount | None = None
    paths: tuple[Annotated[tuple[Id, ...], Field(min_length=2)], ...] = Field(min_length=1)
    processing_ms: _Amount = 0.0


class BackboneNode(Part):
    id: Id
    lat: Annotated[float, Field(ge=-90, le=90)]
    lon: Annotated[float, Field(ge=-180, le=180)]


class BackboneLink(Part):
    """It runs both ways."""

    source: Id = Field(alias="from")
    target: Id = Field(alias="to")
    km: _Amount


class Backbone(Part):
    """Traffic takes the fewest km between the backbone nodes at which its two ends join.

    `joins` gives that backbone node for a node of the instance. One that it leaves out joins the nearest.
    """

    nodes: tuple[BackboneNode, ...] = Field(min_length=1)
    links: tuple[BackboneLink, ...] = ()
    joins: dict[Id, Id] = Field(default_factory=dict)
    wave_gbps: _Positive = 100.0
    synthetic: bool = False


class KeyAssumption(Part):
    """Such as "The cost of a site", "USD 60,000 a year" and "A quarter more adds 9 % to the cost."."""

    name: Id
    value: str
    effect: str = ""


class Context(Part):
    """The facts round an instance. All are optional: results leave out what they cannot work out.

    Parameters
    ----------
    title
        Of the report.
    country
        The ISO code of the country that the network serves.
    notices
        Sentences that a reader must see before the answer, such as that its sites tie with others.
    assumptions, key_assumptions
        Everything that was read and assumed, and the few assumptions that move the answer most.
    currency
        Of every cost, such as "EUR".
    period_hours
        The time that the costs pay for, of which the slots are an even sample: 8760 for yearly costs.
    first_slot
        The hour of the week at which slot 0 starts, where 0 is Monday 00:00. None if slots are not hours.
    people
        By aggregation point.
    existing_sites
        The sites that are already built.
    slices, backbone
        See `Slice` and `Backbone`.
    server_watts, pue, carbon_g_per_kwh
        The power of one `capacity_step`, a building's power over that of its servers, and the grid's CO2.
    server_ceiling
        The share of a server's full throughput that one `capacity_step` stands for.

    Examples
    --------
    >>> Context(currency="EUR", period_hours=8760, people={"west": 1200}).currency
    'EUR'
    """

    format: Literal["vepc-context/1"] = "vepc-context/1"
    title: str = "Network plan"
    country: Annotated[str, Field(pattern="^[A-Z]{2}$")] | None = None
    notices: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    key_assumptions: tuple[KeyAssumption, ...] = ()
    currency: Id | None = None
    period_hours: _Positive | None = None
    first_slot: int | None = None
    people: dict[Id, _Amount] = Field(default_factory=dict)
    existing_sites: tuple[Id, ...] = ()
    slices: tuple[Slice, ...] = ()
    backbone: Backbone | None = None
    server_watts: _Amount | None = None
    pue: Annotated[float, Field(ge=1, allow_inf_nan=False)] = 1.0
    carbon_g_per_kwh: _Amount | None = None
    server_ceiling: Annotated[float, Field(gt=0, le=1)] | None = None

    def save(self, path: str | Path) -> None:
        """Write the whole file, or leave the old one."""
        write_json(path, {"format": FORMAT} | self.model_dump(mode="json", exclude_defaults=True))

    @classmethod
    def load(cls, path: str | Path) -> "Context":
        """Read a context file, or raise InputError naming the place and the cause."""
        document = read_json(path)
        with naming(path):
            return validate(cls, document, FORMAT)


def check_context(context: Context, instance: Instance) -> None:
    """Raise InputError if the context names anything that the instance does not have."""
    aps, sites = [ap.id for ap in instance.aggregation_points], [site.id for site in instance.sites]
    _check_known("people", context.people, aps, "aggregation point")
    if context.people and (missing := [ap for ap in aps if ap not in context.people]):
        raise InputError(f"people: the aggregation point {missing[0]!r} is missing; give it 0 if it has none")
    _check_known("existing_sites", context.existing_sites, sites, "site")

    names = [each.name for each in context.slices]
    if len(set(names)) < len(names):
        raise InputError(f"slices: the name {max(names, key=names.count)!r} is repeated")
    links = [" > ".join(link.key) for link in instance.links]
    access = [function.id for function in instance.functions if function.role == "access"]
    for path in (path for each in context.slices for path in each.paths):
        _check_known("slices", path[:1], access, "access function")
        _check_known("slices", map(" > ".join, pairwise(path)), links, "link")

    if (backbone := context.backbone) is not None:
        nodes = (*instance.aggregation_points, *instance.sites, *instance.service_nodes)
        ends = [end for link in backbone.links for end in (link.source, link.target)]
        hubs = [node.id for node in backbone.nodes]
        if len(set(hubs)) < len(hubs):
            raise InputError(f"backbone: the node {max(hubs, key=hubs.count)!r} is repeated")
        _check_known("backbone", [*ends, *backbone.joins.values()], hubs, "backbone node")
        _check_known("backbone.joins", backbone.joins, [node.id for node in nodes], "node")
        for node in nodes:
            if node.id not in backbone.joins and None in (node.lat, node.lon):
                raise InputError(f"backbone.joins: {node.id!r} has no position, so say where it joins")


def _check_known(place: str, names: Iterable[str], known: list[str], kind: str) -> None:
    allowed = set(known)
    for name in names:
        if name not in allowed:
            raise InputError(f"{place}: there is no {kind} {name!r}{suggestion(name, known)}")
