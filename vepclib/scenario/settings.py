"""Every parameter of a generated instance, with its unit, its meaning and its default under each preset."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, StrictInt, StrictStr, model_validator

from vepclib.problem.parts import DelayPath, Id, Part
from vepclib.scenario.declare import Count, Number, Preset, Whole, about, group

# Ofcom gives 873 PB of UK mobile data for 2015, a mean of 221 Gbit/s. We give one operator a quarter.
UK_TRAFFIC_GBPS = 221 / 4

KM_PER_MS = 200.0
MOST_SITES = 2_000

# A network ranks at least this many towns, so that one drawing serves a sweep over the candidates.
RANKED_TOWNS = 40

BROADBAND, LOW_LATENCY, UNCOVERED = "broadband", "low-latency", "uncovered"
# The operator preset works these out where they are null. The paper's has nothing to work them out from.
_DERIVED = ("aps", "mean_traffic_gbps", "opening_cost", "capacity_cost")

_network, _traffic, _costs = group("Network"), group("Traffic"), group("Costs")
_limits, _resilience = group("Limits"), group("Resilience")
_slices, _servers = group("Slices", only="operator"), group("Servers", only="operator")
_prices = group("Yearly prices", only="operator")


class SliceShare(Part):
    """A share of the traffic with its own delay budget and user plane."""

    name: Id
    share: Number = Field(le=1)
    budget_ms: Number


class Reach(NamedTuple):
    """So many sites and service nodes are to serve every aggregation point in hops of this length."""

    km: float
    sites: int
    service_nodes: int


class MetroKey(NamedTuple):
    """How the operator preset chooses among a territory's metros, and sets their clocks."""

    sites: int
    service_nodes: int
    smallest_metro: int
    local_time: bool


class NetworkKey(NamedTuple):
    """All that `draw_network` takes from the settings: equal keys give equal networks."""

    aps: int | None
    slots: int
    wifi_access_points: int
    ranked_towns: int
    reach: Reach | None = None
    uneven_traffic: bool = True
    metros: MetroKey | None = None


class Settings(BaseModel):
    """The settings of a generated instance. Those that are not given take the preset's defaults.

    Examples
    --------
    >>> Settings().aps, Settings(preset="operator").aps, Settings(preset="operator", aps=40).aps
    (30, None, 40)
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    preset: Preset = _network(
        "paper",
        "",
        "The defaults: paper is 2015 on random towns, operator is today on real metros",
        operator="operator",
    )
    aps: Annotated[Whole, Field(ge=1, le=10_000)] | None = _network(
        30,
        "1",
        "Aggregation points; null for 60, with the heavy ones divided",
        operator=None,
        replaced_by="aps_file",
    )
    candidate_sites: Count = _network(
        10,
        "1",
        "Towns in which a data centre may open",
        operator=24,
        replaced_by="sites",
        ge=1,
        le=MOST_SITES,
    )
    service_nodes: Count = _network(
        5,
        "1",
        "Towns at which traffic leaves the core",
        replaced_by="service_nodes_file",
        ge=1,
        le=MOST_SITES,
    )
    smallest_metro: Count = _network(
        50_000,
        "1",
        "People that a metro needs to be a candidate; two always are",
        only="operator",
        replaced_by="sites",
    )
    feasible_at_ms: Number | None = _network(
        None,
        "ms",
        "Swap drawn towns for others, so that a plan exists at this delay limit; null keeps the draw",
        only="paper",
        gt=0,
    )
    nearest_sites: Count | None = _network(
        None, "1", "Each aggregation point has arcs to only this many nearest sites; null for all", ge=1
    )
    graph: str = _network(
        "epc",
        "",
        "Function graph: epc, epc-wifi-sgw, epc-split, 5g, 4g-5g or a YAML file",
        operator="4g-5g",
        min_length=1,
    )
    route_stretch: Number = _network(
        1.0, "1", "Length of a route over the great-circle distance", operator=1.7, ge=1
    )
    link_detour: Number = _network(
        1.0, "1", "The same for one link of a synthetic or topohub backbone", operator=1.35, ge=1
    )

    slots: Count = _traffic(168, "h", "Hourly slots, from Monday 00:00; the week repeats", ge=1, le=100_000)
    mean_traffic_gbps: Number | None = _traffic(
        UK_TRAFFIC_GBPS,
        "Gbit/s",
        "Weekly mean of the whole network's traffic, WiFi included; null goes by subscribers",
        operator=None,
        replaced_by="unit",
    )
    market_share: Number = _traffic(
        0.25, "1", "The operator's subscribers for each inhabitant", only="operator", gt=0, le=1
    )
    gb_per_month: Number | None = _traffic(
        None,
        "GB/month",
        "Traffic of a subscriber; null goes by the country's income",
        only="operator",
        replaced_by="unit",
    )
    local_time: bool = _traffic(
        True, "", "Each aggregation point keeps its own time zone", only="operator", replaced_by="unit"
    )
    uneven_traffic: bool = _traffic(
        True,
        "",
        "Each aggregation point draws its own mix of the profiles, and noise",
        operator=False,
        replaced_by="unit",
    )
    scale_traffic_with_aps: bool = _traffic(False, "", "Multiply the traffic by aps / 30", only="paper")
    wifi_access_points: Count = _traffic(
        20_000,
        "1",
        "WiFi access points, placed by population",
        only="paper",
        replaced_by="unit",
        ge=1,
        le=10**9,
    )
    wifi_share: Number = _traffic(
        0.2, "1", "Share of the traffic that enters by WiFi", operator=0.0, replaced_by="unit", le=1
    )
    signalling_share: Number = _traffic(
        0.05, "1", "Share of the traffic that is signalling", operator=0.003, le=1
    )

    low_latency_share: Number = _slices(0.1, "1", "Share of the traffic in the low-latency slice", le=1)
    low_latency_ms: Number = _slices(2.0, "ms", "That slice's budget, from the radio to the last UPF")
    slices: tuple[SliceShare, ...] = _slices(
        (),
        "",
        "More slices, each with `name`, `share` and `budget_ms`; broadband takes the rest",
        metavar="NAME=SHARE,MS",
        max_length=20,
    )
    upf_delay_ms: Number = _slices(0.15, "ms", "Delay within each UPF, which comes off the budgets")

    server_gbps: Number = _servers(200.0, "Gbit/s", "Throughput of a server that runs a UPF", gt=0)
    server_ceiling: Number = _servers(
        0.7, "1", "Share of that which may be used, even in a failure", gt=0, le=1
    )
    whole_servers: bool = _servers(True, "", "Buy capacity in whole servers")
    subscribers_per_server: Count = _servers(
        1_000_000, "1", "Subscribers whose control plane fills a server", ge=1
    )
    server_watts: Number = _servers(550.0, "W", "Power that a server draws")
    pue: Number = _servers(1.54, "1", "A building's power over that of its servers", ge=1)
    carbon_g_per_kwh: Number | None = _servers(None, "g/kWh", "CO2 of electricity; null takes the country's")

    currency: Id = _prices("USD", "", "The currency of every price and cost", max_length=20)
    currency_per_usd: Number | None = _prices(
        None, "currency/USD", "Converts the prices that are left at their defaults, which are in USD", gt=0
    )
    discount_rate: Number = _prices(
        0.08, "1/year", "Spreads a purchase over its life; under either preset, discounts a roadmap", le=1
    )
    site_build_cost: Number = _prices(250_000.0, "currency", "Price of building a site", usd=True)
    site_life_years: Number = _prices(15.0, "year", "Life of a site", ge=1, le=100)
    site_running_cost: Number = _prices(
        25_000.0, "currency/year", "Cost of running a site, servers aside", usd=True
    )
    server_price: Number = _prices(30_000.0, "currency", "Price of a server", usd=True)
    server_life_years: Number = _prices(5.0, "year", "Life of a server", ge=1, le=100)
    colocation_price: Number = _prices(217.0, "currency/kW/month", "Rent for the servers' space", usd=True)
    electricity_price: Number = _prices(0.21, "currency/kWh", "Price of electricity", usd=True)
    link_price: Number = _prices(
        10.0, "currency/(Gbit/s)/month", "Price of busy-hour traffic on each backbone link", usd=True
    )

    opening_cost: Number | None = _costs(
        2e5, "cost", "Cost of opening one site; null goes by the yearly prices", operator=None
    )
    compute_cost: Number = _costs(
        0.1, "cost/resource/slot", "Cost of one unit of resource for one slot", operator=0.0
    )
    capacity_cost: Number | None = _costs(
        0.0,
        "cost/resource",
        "Cost of each unit of a site's highest load; null goes by the yearly prices",
        operator=None,
    )
    capacity_step: Number | None = _costs(
        None,
        "resource",
        "Capacity is bought in whole steps of this size; null for none, or for the preset's servers",
        gt=0,
    )
    transport_cost_per_mbps_km: Number = _costs(
        0.0, "cost/Mbps/km/slot", "Cost of carrying one Mbps over one km of route for one slot"
    )
    reroute_cost: Number = _costs(0.0, "cost", "Cost of moving one flow between consecutive slots")
    resource: Number = _costs(1.0, "resource/Mbps", "Resource that a core function needs for one Mbps")
    colocation_factor: Number = _costs(
        0.5, "1", "Share of that resource needed by flow that stays within a site", operator=1.0, le=1
    )

    max_delay_ms: Number | None = _limits(
        10.0, "ms", "One-way delay limit on each link; null for none", operator=None
    )
    delay_budget_ms: Number | None = _limits(
        None,
        "ms",
        "Budget from the radio to the last UPF or gateway, other slices aside; null takes the graph's",
        operator=20.0,
    )
    max_path_delay_ms: Number | None = _limits(
        None, "ms", "End-to-end delay limit on each of the graph's user-plane paths; null for none"
    )
    paths: tuple[DelayPath, ...] = _limits(
        (),
        "",
        "More end-to-end limits, each with `functions` and `max_delay_ms`",
        metavar="eNB,SGW,PGW=MS",
    )
    capacity_share: Number | None = _limits(
        None, "1", "Each site's capacity, as a share of the busiest slot's least possible load; null for none"
    )
    site_capacity: Number | None = _limits(
        None, "resource", "Each site's capacity in units of resource, whatever the traffic; null for none"
    )
    max_reroutes: Count | None = _limits(
        None, "1", "Most flows that may move between consecutive slots; null for no limit", operator=0
    )
    open_sites: tuple[StrictStr | StrictInt, ...] = _limits(
        (),
        "",
        "Sites that must be open, by name or by position among the candidates, from 0",
        metavar="NAME",
    )
    closed_sites: tuple[StrictStr | StrictInt, ...] = _limits(
        (), "", "Sites that must stay closed, likewise", metavar="NAME"
    )

    survive_site_failure: bool = _resilience(
        False, "", "The other open sites must cope if any one site or zone fails", operator=True
    )
    fixed_backups: bool = _resilience(
        False, "", "In a failure only the failed flows move, each to one named backup", operator=True
    )
    zone_km: Number | None = _resilience(
        None,
        "km",
        "Sites this near to each other fail together, unless their table gives zones; null for none",
        operator=30.0,
    )

    def model_post_init(self, _: Any, /) -> None:
        # Written past pydantic, so that `model_fields_set` stays the settings that were given.
        values, given = vars(self), self.model_fields_set
        if self.preset == "operator":
            for name in values.keys() - given:
                known = about(Settings, name)
                values[name] = known.operator * (self.currency_per_usd or 1) if known.usd else known.operator
        if "fixed_backups" not in given and not self.survive_site_failure:
            values["fixed_backups"] = False

    @model_validator(mode="after")
    def _states_agree(self) -> Self:
        for site in self.open_sites:
            if site in self.closed_sites:
                raise ValueError(f"site {site!r} is in both open_sites and closed_sites")
        return self

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.capacity_share is not None and self.site_capacity is not None:
            raise ValueError("capacity_share and site_capacity both set a site's capacity: give only one")
        return self

    @model_validator(mode="after")
    def _backups_have_a_failure(self) -> Self:
        if self.fixed_backups and not self.survive_site_failure:
            raise ValueError("fixed_backups needs survive_site_failure")
        return self

    @model_validator(mode="after")
    def _nothing_to_derive(self) -> Self:
        for name in _DERIVED:
            if self.preset == "paper" and getattr(self, name) is None:
                raise ValueError(f"{name} needs a number: only the operator preset works it out")
        return self

    @model_validator(mode="after")
    def _slices_fit(self) -> Self:
        names = [BROADBAND, LOW_LATENCY, UNCOVERED, *(each.name for each in self.slices)]
        if len(set(names)) < len(names):
            raise ValueError(f"slices: the name {max(names, key=names.count)!r} is taken")
        if (total := self.low_latency_share + sum(each.share for each in self.slices)) > 1 + 1e-9:
            raise ValueError(
                f"slices: with low_latency_share, the shares add up to {total:g}, which is over 1"
            )
        return self

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        if self.currency == "USD" and self.currency_per_usd not in (None, 1):
            raise ValueError("currency_per_usd is given, but the currency is USD: name the currency too")
        in_usd = [n for n in vars(self) if about(Settings, n).usd and n not in self.model_fields_set]
        if self.preset == "operator" and self.currency != "USD" and self.currency_per_usd is None and in_usd:
            raise ValueError(
                f"the currency is {self.currency}, but the defaults of {', '.join(in_usd)} are in USD: "
                "give those prices, or currency_per_usd to convert them"
            )
        return self

    @property
    def network_key(self) -> NetworkKey:
        towns = max(RANKED_TOWNS, self.candidate_sites, self.service_nodes)
        reach = metros = None
        if self.preset == "operator":
            metros = MetroKey(self.candidate_sites, self.service_nodes, self.smallest_metro, self.local_time)
        elif self.feasible_at_ms is not None:
            km = self.feasible_at_ms * KM_PER_MS / self.route_stretch
            reach = Reach(km, self.candidate_sites, self.service_nodes)
        return NetworkKey(
            self.aps, self.slots, self.wifi_access_points, towns, reach, self.uneven_traffic, metros
        )

    def replace(self, **changes: Any) -> "Settings":
        """A validated copy with some fields changed. Those never given follow the preset, even a new one."""
        return Settings(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    @classmethod
    def unit(cls, name: str) -> str:
        """The unit of a field: "1" for a count or a share, and "" for what is not a number."""
        return about(cls, name).unit
