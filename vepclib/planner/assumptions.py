"""The settings behind a plan, in sentences for its report."""

from vepclib.problem.instance import Instance
from vepclib.scenario.network import Network
from vepclib.scenario.settings import Settings
from vepclib.scenario.territory import Territory


def describe(territory: Territory, network: Network, settings: Settings, instance: Instance) -> list[str]:
    seed = f"with seed {network.seed}"
    notes = []
    if territory.aps is None:
        notes.append(f"The {settings.aps:,} aggregation points come from k-means over the cells, {seed}.")
    elif not territory.cells_are_aps:
        notes.append("Each cell joins its nearest aggregation point.")
    if not network.own_sites:
        notes.append(f"The {len(instance.sites):,} candidate sites are towns, drawn at random {seed}.")
    if not network.own_service_nodes:
        notes.append(f"The {len(instance.service_nodes):,} service nodes are towns, drawn at random {seed}.")
    if network.measured_mbps is None:
        shape = "The traffic" if territory.synthetic_traffic else "The trace gives only a shape. The traffic"
        notes.append(
            f"{shape} is spread by population round a mean of {settings.mean_traffic_gbps:,.4g} Gbit/s, "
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
