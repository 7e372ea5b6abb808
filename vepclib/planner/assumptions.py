"""The settings behind a plan, in sentences for its report."""

from functools import partial

from vepclib.scenario.build import Built, gb_per_month, mean_traffic_gbps, subscribers
from vepclib.scenario.metros import METRO_KM
from vepclib.scenario.network import Network
from vepclib.scenario.prices import server_mbps, server_per_year, site_per_year
from vepclib.scenario.settings import Settings
from vepclib.scenario.territory import Territory
from vepclib.wording import counted


def describe(territory: Territory, network: Network, settings: Settings, built: Built) -> list[str]:
    notes = []
    if territory.aps is not None:
        notes += [] if territory.cells_are_aps else ["Each cell joins its nearest aggregation point."]
    elif settings.preset == "paper" or territory.own_cells:
        notes.append(
            f"The {len(network.aps):,} aggregation points come from k-means over the cells, "
            f"with seed {network.seed}."
        )
    else:
        notes.append(
            f"Traffic is gathered at {counted(len(network.aps), 'aggregation point')}, "
            "in and round towns that are chosen to be near the people."
        )
    if territory.aps is None and settings.aps is None:
        notes.append("Heavy aggregation points are divided into parts, each with its own home and backup.")
    if settings.preset == "paper":
        return notes + _paper(territory, network, settings, built)
    return [
        *notes,
        *_places(territory, network, settings),
        *_traffic(territory, network, settings, built),
        *_money(network, settings),
    ]


def _paper(territory: Territory, network: Network, settings: Settings, built: Built) -> list[str]:
    instance, seed, notes = built.instance, f"with seed {network.seed}", []
    if not network.own_sites:
        notes.append(f"The {len(instance.sites):,} candidate sites are towns, drawn at random {seed}.")
    if not network.own_service_nodes:
        notes.append(f"The {len(instance.service_nodes):,} service nodes are towns, drawn at random {seed}.")
    if network.measured_mbps is None:
        notes.append(
            f"The traffic is spread by population round a mean of {settings.mean_traffic_gbps:,.4g} Gbit/s, "
            f"of which WiFi carries {100 * settings.wifi_share:g} %."
        )
    if settings.scale_traffic_with_aps:
        notes.append("That traffic is multiplied by the number of aggregation points over 30.")
    capacity = "no capacity limit"
    if settings.capacity_share is not None:
        capacity = f"room for {100 * settings.capacity_share:g} % of the least possible peak load"
    notes += [
        f"The function graph is {settings.graph}, with {100 * settings.signalling_share:g} % signalling. "
        f"Flow that stays within a site needs {100 * settings.colocation_factor:g} % of the usual resource.",
        f"{'Where the sites file does not say, a' if network.own_sites else 'A'} site costs "
        f"{settings.opening_cost:,.10g} to open and {settings.compute_cost:g} for each unit of resource and "
        f"hour, and has {capacity}. Costs are in no particular currency.",
        f"A km takes 5 microseconds, and routes are {settings.route_stretch:g} × the great-circle distance.",
    ]
    if settings.transport_cost_per_mbps_km:
        notes.append(f"Transport costs {settings.transport_cost_per_mbps_km:g} for each Mbps, km and hour.")
    else:
        notes.append("Transport is free, so other sites that meet the limits may cost just the same.")
    return notes


def _places(territory: Territory, network: Network, settings: Settings) -> list[str]:
    notes = []
    if territory.people_scale != 1:
        notes.append(
            f"The towns' people are multiplied by {territory.people_scale:.3g}, so that they stand for the "
            f"country's whole population: {network.aps['people'].sum():,.0f} people are planned for."
        )
    if not network.own_sites:
        notes.append(
            f"The candidates are {counted(len(network.sites), 'metro')}: the largest by the people within "
            f"{METRO_KM:g} km, then those that bring a home and a backup nearest to the rest."
        )
    if not network.own_service_nodes:
        names = ", ".join(network.service_nodes["id"].str.removesuffix(" (peering)"))
        notes.append(f"Traffic is assumed to leave the core in the largest metros: {names}.")
    if territory.backbone is None:
        notes.append("The backbone is synthetic: a Gabriel graph over the metros, blind to seas and hills.")
    links = (
        f"{settings.link_detour:g} × the great circle" if network.great_circle_links else "as long as given"
    )
    notes.append(
        f"A km takes 5 microseconds. Backbone links are {links}, and other routes "
        f"{settings.route_stretch:g} × the great circle. An aggregation point's delays include the mean way "
        "to it from its people, so a budget holds for that mean, and not for its farthest cell."
    )
    if settings.survive_site_failure and settings.zone_km is not None:
        notes.append(
            f"Sites within {settings.zone_km:g} km of each other fail together, unless their table gives "
            "zones. Backbone links and peering points are assumed never to fail."
        )
    return notes


def _traffic(territory: Territory, network: Network, settings: Settings, built: Built) -> list[str]:
    notes = [
        f"The operator has {subscribers(network, settings):,.0f} subscribers, "
        f"{100 * settings.market_share:g} % of the people everywhere."
    ]
    if network.measured_mbps is None:
        each = f", at {gb_per_month(network, settings):g} GB a month each" * (
            settings.mean_traffic_gbps is None
        )
        shape = "one weekly shape" if territory.synthetic_traffic else "the trace's shape"
        notes.append(
            f"Their traffic has a mean of {mean_traffic_gbps(network, settings):,.5g} Gbit/s{each}. "
            f"It follows {'its own mix of shapes at each point' if settings.uneven_traffic else shape}"
            f"{', in local time' * settings.local_time}, "
            f"on the clock of {territory.known_towns['name'].iloc[0]}."
        )
    for built_slice in built.slices:
        if built_slice.budget_ms is not None and not built_slice.reached.all():
            sites = "sites in two zones" if built.instance.survive_site_failure else "a site"
            notes.append(
                f"At {counted(int((~built_slice.reached).sum()), 'aggregation point')} the candidates do not "
                f"offer {sites} within the {built_slice.budget_ms:g} ms of the {built_slice.name} slice. "
                "That traffic takes the next looser budget, or none."
            )
    notes.append(
        f"The function graph is {settings.graph}. A UPF takes {settings.upf_delay_ms:g} ms of a budget. "
        f"A server carries {(settings.capacity_step or server_mbps(settings)) / 1000:,.6g} Gbit/s at most, "
        f"or the control plane of {settings.subscribers_per_server:,} subscribers. It then counts as full, "
        f"at {100 * settings.server_ceiling:g} % of its throughput."
    )
    return notes


def _amount(settings: Settings, amount: float) -> str:
    return f"{settings.currency} {amount:,.0f}" if amount >= 100 else f"{settings.currency} {amount:.3g}"


def site_price(network: Network, settings: Settings) -> str:
    money = partial(_amount, settings)
    site = f"{money(site_per_year(settings))}: {money(settings.site_build_cost)} over "
    site += f"{settings.site_life_years:g} years, and {money(settings.site_running_cost)} to run"
    if settings.opening_cost is not None:
        site = money(settings.opening_cost)
    return (
        f"{'Where the sites table does not say, a' if network.own_sites else 'A'} site's year costs {site}."
    )


def _money(network: Network, settings: Settings) -> list[str]:
    money = partial(_amount, settings)
    server = (
        f"A server costs {money(server_per_year(settings))} a year: {money(settings.server_price)} over "
        f"{settings.server_life_years:g} years, space at {money(settings.colocation_price)} a kW-month, and "
        f"{settings.server_watts:g} W at a PUE of {settings.pue:g} and "
        f"{money(settings.electricity_price)} a kWh."
    )
    if settings.capacity_cost is not None:
        server = f"Each Mbps of capacity costs {money(settings.capacity_cost)} a year."
    return [
        f"Costs are for a year, with purchases spread at {100 * settings.discount_rate:g} %. They leave out "
        "software licences, staff, the radio network, backhaul and transit. The default prices are the same "
        "in every country, and those of sites, servers and links rest on one weak source each.",
        site_price(network, settings),
        server,
        f"Each backbone link costs {money(settings.link_price)} a month for each Gbit/s of the busy hour, "
        "whatever its length. Part-filled waves, and the room that failures need, are not priced.",
    ]
