"""The operator preset's instance. Whole plans are in tests/planner/test_operator_plans.py."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from vepclib import InputError
from vepclib.base.sphere import distances_km, points_km
from vepclib.inputs.geonames import world_places
from vepclib.problem.checks import check_instance
from vepclib.scenario.backbone import gabriel_backbone, links_crossed
from vepclib.scenario.build import build
from vepclib.scenario.graph import GRAPHS, load_graph
from vepclib.scenario.metros import choose_places
from vepclib.scenario.network import draw_network
from vepclib.scenario.prices import annuity
from vepclib.scenario.settings import Settings
from vepclib.scenario.sources import Sources
from vepclib.scenario.territory import load_territory


def built(territory, seed=0, **changes):
    settings = Settings(preset="operator", **changes)
    made = build(draw_network(territory, settings, seed), settings, load_graph(settings.graph))
    check_instance(made.instance)
    return made


def places(*latitudes, **columns):
    """On one meridian, where a degree is 111.2 km."""
    names = [f"at {latitude}" for latitude in latitudes]
    return pd.DataFrame({"name": names, "lat": latitudes, "lon": -1.5, **columns})


def line(aps, sites, **more):
    """People at each point, so with no backhaul, and delays that follow the distance."""
    delays = pd.DataFrame(
        [
            (a, b, abs(x - y))
            for a, x in aps[["name", "lat"]].values
            for b, y in sites[["name", "lat"]].values
        ],
        columns=["from", "to", "ms"],
    )
    tables = {"cells": aps[["lat", "lon"]], "population": aps.assign(population=1e6), "aps_file": aps}
    return load_territory(Sources(country="GB", sites=sites, delays=delays, **tables, **more))


def test_candidates_are_real_metros_that_cover_the_country_whatever_the_seed(uk):
    instance = built(uk).instance
    names = [site.id for site in instance.sites]
    assert names[:5] == ["London", "Birmingham", "Manchester", "Liverpool", "Leeds"]
    assert {"Bristol", "Edinburgh", "Belfast"} <= set(names)
    other = built(uk, seed=9).instance
    assert other.sites == instance.sites and other.demand_mbps.equals(instance.demand_mbps)


@pytest.mark.parametrize(
    ("country", "city", "district"), [("FJ", "Suva", "Nasinu"), ("IQ", "Mosul", "Al Mawşil al Jadīdah")]
)
def test_a_metro_is_at_its_best_known_town(country, city, district):
    territory = load_territory(Sources(country=country))
    sites = {site.id: site for site in built(territory, slots=1).instance.sites}
    place = world_places().query("name == @city and country == @country").iloc[0]
    assert district not in sites and (sites[city].lat, sites[city].lon) == (place["lat"], place["lon"])
    assert district in set(territory.towns["id"]) and territory.known_towns["id"].is_unique


def test_on_a_continent_neighbours_do_not_both_peer():
    def peering(latitudes):
        towns = places(*latitudes, people=[5e6, 4e6, 3e6])
        return choose_places(
            towns, 3, Settings(preset="operator", service_nodes=2).network_key.metros
        ).peering

    assert peering([50, 52, 55]).tolist() == [0, 1]
    assert peering([50, 52, 20]).tolist() == [0, 2]


def test_traffic_is_the_true_populations_at_todays_rate(uk):
    demand = built(uk).instance.demand_mbps
    gb_in_a_month = float(demand.sum(["ap", "function"]).mean()) / 8000 * 3600 * 730
    assert gb_in_a_month == pytest.approx(66_488_991 / 4 * 17.9, rel=1e-5)
    assert load_territory(Sources(country="ET")).country[1:] == ("low", 23)


def test_heavy_points_are_divided_unless_their_number_is_given(uk):
    whole, parts = (draw_network(uk, Settings(preset="operator", aps=count), 0).aps for count in (60, None))
    assert len(whole) == 60 and whole["people"].max() > 5e6 and parts["people"].max() < 660_000
    london = parts[parts["id"].str.startswith("London (AP ")]
    assert london["people"].sum() == pytest.approx(whole["people"][0])
    assert not parts.duplicated(["lat", "lon"]).any() and parts["cells"].sum() == len(uk.cells)


def test_each_point_keeps_its_own_clock():
    usa = load_territory(Sources(country="US"))
    demand = built(usa).instance.demand_mbps.sum("function")
    east, west = (demand.sel(ap=f"{town} (AP 1)").values for town in ("New York City", "Los Angeles"))
    np.testing.assert_allclose(np.roll(east, 3) / east.sum(), west / west.sum(), rtol=1e-6)
    assert (
        len(set(built(usa, local_time=False).instance.demand_mbps.sum("function").argmax("slot").values)) == 1
    )


def test_prices_are_for_a_year(uk):
    assert annuity(1000, 2, 0.1) == pytest.approx(1000 / (1 / 1.1 + 1 / 1.21))
    site = built(uk, discount_rate=0).instance.sites[0]
    assert site.opening_cost == pytest.approx(250_000 / 15 + 25_000)
    assert site.capacity_step == 140_000
    server = 30_000 / 5 + 0.55 * 217 * 12 + 0.55 * 1.54 * 8760 * 0.21
    assert site.capacity_cost * site.capacity_step == pytest.approx(server)
    converted = built(uk, discount_rate=0, currency="GBP", currency_per_usd=0.5, site_running_cost=1000)
    assert converted.instance.sites[0].opening_cost == pytest.approx(125_000 / 15 + 1000)


def test_a_link_costs_its_monthly_price_for_each_gbps_of_the_busy_hour(uk):
    instance = built(uk).instance
    mbps = instance.demand_mbps.sum(["ap", "function"]).values
    cost = instance.core_arcs.cost_per_mbps
    assert cost[cost > 0].min() * mbps.sum() == pytest.approx(10 * 12 * mbps.max() / 1000)


def test_the_control_plane_is_sized_by_subscribers_and_not_by_their_traffic(uk):
    for gb in 1, 50:
        instance = built(uk, gb_per_month=gb).instance
        signalling = 0.003 * float(instance.demand_mbps.sum(["ap", "function"]).max())
        servers = signalling * instance.function["Control"].resource / 140_000
        assert servers == pytest.approx(66_488_991 / 4 / 1e6)


def test_traffic_out_of_reach_joins_the_next_looser_slice():
    # A degree is a millisecond here. The second zone is 0.5, 1.5, 2.5 and 5.5 ms away.
    territory = line(places(51.0, 52.0, 53.0, 56.0), places(50.5, 51.2).assign(name=["A", "B"]))
    video = {"name": "video", "share": 0.3, "budget_ms": 2}
    keys = {"low_latency_ms": 1, "slices": [video], "delay_budget_ms": 5, "slots": 1}
    demand = built(territory, **keys).instance.demand_mbps.sum("slot")
    shares = (demand / demand.sum("function")).sel(
        function=["RAN-low-latency", "RAN-video", "RAN", "RAN-uncovered"]
    )
    np.testing.assert_allclose(shares, [[0.1, 0.3, 0.6, 0], [0, 0.4, 0.6, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert built(territory, **keys, survive_site_failure=False).slices[0].reached.tolist() == [
        True,
        True,
        False,
        False,
    ]
    limits = {path.functions: path.max_delay_ms for path in built(territory, **keys).instance.paths}
    assert limits == {
        ("RAN-low-latency", "UPF-low-latency"): 0.85,
        ("RAN-video", "UPF-video"): 1.85,
        ("RAN", "UPF"): 4.85,
    }


def test_a_budget_includes_the_way_from_the_people_to_their_point():
    people = places(51.0, 52.0, population=[3000, 1000])
    tables = {"cells": people[["lat", "lon"]], "population": people, "aps_file": places(51.0)}
    territory = load_territory(
        Sources(country="GB", sites=places(51.0, 53.0).assign(name=["A", "B"]), **tables)
    )
    assert built(territory).instance.access_arcs.delay_ms[0, 0] == pytest.approx(
        111.2 / 4 * 1.7 / 200, rel=1e-3
    )


def test_near_sites_share_a_zone_unless_the_table_says_otherwise():
    def zones(*latitudes, **columns):
        made = built(
            load_territory(Sources(country="GB", sites=places(*latitudes, **columns))), aps=2, slots=1
        )
        return [site.zone for site in made.instance.sites], made.notices

    assert zones(51.0, 51.2, 51.4, 52.0) == (["at 51.0"] * 3 + ["at 52.0"], [])
    assert zones(51.0, 51.01, 51.02, zone=["east", "west", None])[0] == ["east", "west", "west"]
    alone, (notice,) = zones(51.0, 51.2)
    assert alone == [None, None] and "fail alone" in notice


def test_the_sites_table_overrides_the_size_of_a_step():
    territory = load_territory(Sources(country="GB", sites=places(51.0, 53.0, capacity_step=[500, None])))
    settings = Settings(
        aps=2, slots=1, capacity_step=80, zone_km=10, survive_site_failure=True, fixed_backups=True
    )
    instance = build(draw_network(territory, settings, 0), settings, load_graph("epc")).instance
    assert [site.capacity_step for site in instance.sites] == [500, 80] and instance.fixed_backups


@pytest.mark.parametrize("graph", GRAPHS)
def test_any_graph_can_be_sliced_and_no_traffic_is_lost(uk, graph):
    made = built(uk, graph=graph, aps=8, slots=168, wifi_share=0.2, mean_traffic_gbps=100)
    assert float(made.instance.demand_mbps.sum(["ap", "function"]).mean()) == pytest.approx(1e5, rel=1e-5)
    tight, broadband = made.slices
    assert not {name for chain in tight.chains for name in chain} & {
        name for chain in broadband.chains for name in chain
    }


def test_the_synthetic_backbone_is_connected_and_its_links_are_counted_along_the_shortest_way():
    rng = np.random.default_rng(0)
    hubs = pd.DataFrame(
        {"id": list("abcdefghijkl"), "lat": rng.uniform(40, 50, 12), "lon": rng.uniform(0, 9, 12)}
    )
    backbone = gabriel_backbone(hubs)
    graph = nx.from_pandas_edgelist(backbone.links, edge_attr="km")
    km = distances_km(points_km(hubs), points_km(hubs))
    assert all(graph.has_edge(*edge) for edge in nx.minimum_spanning_tree(nx.from_numpy_array(km)).edges)
    assert len(backbone.links) < 2 * len(hubs)
    ways = dict(nx.shortest_path(graph, weight="km"))
    assert links_crossed(backbone, hubs, hubs).tolist() == [
        [len(ways[a][b]) - 1 for b in range(12)] for a in range(12)
    ]


def test_a_topohub_backbone_is_named_and_lengthened():
    pytest.importorskip("topohub")
    territory = load_territory(Sources(country="DE", topohub="sndlib/germany50"))
    plain, longer = (built(territory, link_detour=detour).instance.core_arcs.delay_ms for detour in (1, 1.35))
    assert 1.25 < longer[0, 5] / plain[0, 5] <= 1.35
    with pytest.raises(InputError, match="did you mean 'sndlib/germany50'"):
        load_territory(Sources(topohub="sndlib/germany5"))
