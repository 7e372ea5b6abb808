"""A network and its settings make an instance. This step is cheap, so sweeps repeat only this."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from vepclib.base.hours import HOURS_IN_A_YEAR
from vepclib.errors import InputError
from vepclib.problem.instance import Instance
from vepclib.problem.parts import Node, Site
from vepclib.scenario.arcs import build_arcs
from vepclib.scenario.countries import GB_PER_MONTH
from vepclib.scenario.graph import TRAFFIC_KINDS, FunctionGraph, load_graph
from vepclib.scenario.network import Network
from vepclib.scenario.prices import prices_for, server_mbps
from vepclib.scenario.settings import Settings
from vepclib.scenario.sites import build_sites
from vepclib.scenario.slices import BuiltSlice, with_slices

REFERENCE_APS = 30


class Built(NamedTuple):
    """An instance, its slices, `notes` on how it was made, and `notices` of what could not be as asked."""

    instance: Instance
    slices: list[BuiltSlice]
    notes: list[str]
    notices: list[str]


def build_instance(network: Network, settings: Settings, *, graph: FunctionGraph | None = None) -> Instance:
    """The planning problem on a network, at these prices and limits.

    Parameters
    ----------
    network
        From `draw_network`, with settings of the same `network_key`.
    settings
        See `Settings`.
    graph
        Saves reading `settings.graph`, for a worker that cannot see the file.

    Examples
    --------
    >>> from vepclib.scenario.network import draw_network
    >>> from vepclib.scenario.territory import load_territory
    >>> settings = Settings(preset="operator", aps=20, candidate_sites=8)
    >>> [site.id for site in build_instance(draw_network(load_territory(), settings, 0), settings).sites][:3]
    ['London', 'Birmingham', 'Manchester']
    """
    return build(network, settings, graph or load_graph(settings.graph)).instance


def build(network: Network, settings: Settings, graph: FunctionGraph) -> Built:
    if settings.network_key != network.key:
        raise ValueError(f"the network was drawn for {network.key}, not {settings.network_key}")
    operator = settings.preset == "operator"
    aps, candidates, service_nodes = network.nodes
    if not (network.own_sites or operator):
        candidates = _first(candidates, settings.candidate_sites, "candidate_sites")
    if not (network.own_service_nodes or operator):
        service_nodes = _first(service_nodes, settings.service_nodes, "service_nodes")

    demand = _demand_mbps(network, settings, graph)
    if operator:
        servers = subscribers(network, settings) / settings.subscribers_per_server
        load = servers * (settings.capacity_step or server_mbps(settings))
        graph = graph.with_control_load(load, demand.sum(axis=0), settings)
    capacity = settings.site_capacity
    if settings.capacity_share is not None:
        least_load = np.einsum("f,aft->t", graph.least_load_per_mbps(settings), demand)
        capacity = settings.capacity_share * float(least_load.max())

    total = demand.sum(axis=(0, 1))
    prices = prices_for(settings, float(total.max() / (total.sum() or 1)))
    sites, notices = build_sites(network, candidates, settings, prices, capacity)
    survive = settings.survive_site_failure
    if survive and _no_second_site(network, sites, settings):
        survive = False
        notices.append("There is only one town to build in, so the plan cannot survive the loss of its site.")
    arcs = build_arcs(network, settings, prices, len(sites), len(service_nodes))
    labels = _labels(tuple(ap.id for ap in aps), tuple(f.id for f in graph.access), settings.slots)
    instance = Instance(
        functions=graph.functions_for(settings),
        links=graph.links_for(settings),
        aggregation_points=aps,
        sites=sites,
        service_nodes=service_nodes,
        access_arcs=arcs.access,
        core_arcs=arcs.core,
        service_arcs=arcs.service,
        demand_mbps=labels.copy(deep=False, data=demand),
        colocation_factor=settings.colocation_factor,
        paths=graph.paths_for(settings),
        reroute_cost=settings.reroute_cost * prices.hours_per_slot,
        max_reroutes=settings.max_reroutes,
        survive_site_failure=survive,
        fixed_backups=survive and settings.fixed_backups,
    )
    slices: list[BuiltSlice] = []
    if operator:
        busy = {function.id for index, function in enumerate(graph.access) if demand[:, index].any()}
        chains = [chain for chain in graph.budget_chains(settings) if chain[0] in busy or not busy]
        instance, slices = with_slices(instance, chains, settings, graph.budget_ms(settings))
    return Built(instance, slices, arcs.notes, notices)


def subscribers(network: Network, settings: Settings) -> float:
    return settings.market_share * float(network.aps["people"].sum())


def gb_per_month(network: Network, settings: Settings) -> float:
    return GB_PER_MONTH[network.country.income] if settings.gb_per_month is None else settings.gb_per_month


def mean_traffic_gbps(network: Network, settings: Settings) -> float:
    if settings.mean_traffic_gbps is not None:
        return settings.mean_traffic_gbps
    return (
        subscribers(network, settings) * gb_per_month(network, settings) * 8 * 12 / (3600 * HOURS_IN_A_YEAR)
    )


def _no_second_site(network: Network, sites: Sequence[Site], settings: Settings) -> bool:
    """Whether the territory, and no choice of the user's, leaves the operator preset a single site."""
    chosen = network.own_sites or settings.candidate_sites == 1
    return settings.preset == "operator" and len(sites) == 1 and not chosen


@lru_cache(maxsize=64)
def _labels(aps: tuple[str, ...], functions: tuple[str, ...], slots: int) -> xr.DataArray:
    """An array with the demand's coordinates. Indexing them takes longer than the rest of an instance."""
    coords = {"ap": list(aps), "function": list(functions), "slot": np.arange(slots)}
    return xr.DataArray(np.broadcast_to(0.0, (len(aps), len(functions), slots)), coords, tuple(coords))


def _first(towns: tuple[Node, ...], count: int, key: str) -> tuple[Node, ...]:
    if count > len(towns):
        raise InputError(f"{key} is {count}, but there are only {len(towns)} towns: lower it to {len(towns)}")
    return towns[:count]


def _demand_mbps(network: Network, settings: Settings, graph: FunctionGraph) -> np.ndarray:
    by_kind = network.measured_mbps
    if by_kind is None:
        split = [settings.wifi_share if kind == "wifi" else 1 - settings.wifi_share for kind in TRAFFIC_KINDS]
        mean_mbps = 1000 * mean_traffic_gbps(network, settings) * network.share * split
        by_kind = mean_mbps[:, :, None] * network.shape[:, None, :]
    takes = [[float(kind in function.traffic) for kind in TRAFFIC_KINDS] for function in graph.access]
    scale = len(by_kind) / REFERENCE_APS if settings.scale_traffic_with_aps else 1.0
    return np.einsum("fk,akt->aft", scale * np.array(takes), by_kind, order="C")
