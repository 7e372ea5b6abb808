"""What a report needs beside the instance: people, slices, the backbone, money and power."""

import pandas as pd

from vepclib.base.hours import HOURS_IN_A_YEAR
from vepclib.base.keywords import keyword
from vepclib.inputs.tables.labels import made_unique
from vepclib.results.context import Backbone, BackboneLink, BackboneNode, Context, Slice
from vepclib.scenario.backbone import link_km
from vepclib.scenario.build import Built
from vepclib.scenario.network import Network
from vepclib.scenario.prices import server_mbps
from vepclib.scenario.settings import Settings
from vepclib.scenario.territory import Territory


def context_for(
    territory: Territory, network: Network, settings: Settings, built: Built, assumptions: list[str]
) -> Context:
    context = Context(
        title=f"Core network plan: {territory.name}",
        country=territory.country.code,
        notices=(*_paper_notices(network, settings, built), *built.notices),
        assumptions=tuple(assumptions),
        first_slot=territory.first_hour,
        existing_sites=_existing(network, built),
        backbone=_backbone(territory, network, settings),
    )
    if settings.preset == "paper":
        return context
    carbon, steps = settings.carbon_g_per_kwh, {site.capacity_step for site in built.instance.sites}
    slices = [
        Slice(name=each.name, budget_ms=each.budget_ms, paths=each.chains, processing_ms=each.processing_ms)
        for each in built.slices
    ]
    return context.model_copy(
        update={
            "currency": settings.currency,
            "period_hours": float(HOURS_IN_A_YEAR),
            "people": dict(zip(network.aps["id"], network.aps["people"].round().tolist(), strict=True)),
            "slices": tuple(slices),
            "server_watts": settings.server_watts,
            "pue": settings.pue,
            "server_ceiling": settings.server_ceiling if steps == {server_mbps(settings)} else None,
            "carbon_g_per_kwh": territory.country.carbon_g_per_kwh if carbon is None else carbon,
        }
    )


def _existing(network: Network, built: Built) -> tuple[str, ...]:
    """Those that the table calls so or, if it does not say, those that must be open."""
    if "existing" in network.sites:
        return tuple(network.sites["id"][network.sites["existing"]])
    return tuple(site.id for site in built.instance.sites if site.state == "open")


def _paper_notices(network: Network, settings: Settings, built: Built) -> list[str]:
    if settings.preset != "paper":
        return []
    notice = "This is the paper preset: its defaults are the traffic of 2015 and prices in no currency."
    if not network.own_sites:
        notice += " The candidate sites are random towns."
    prices = {(site.opening_cost, site.compute_cost, site.capacity_cost) for site in built.instance.sites}
    if len(prices) == 1 < len(built.instance.sites) and not settings.transport_cost_per_mbps_km:
        notice += " All sites cost the same and transport is free, so any that meet the limits tie."
    return [f"{notice} For a present-day plan, use {keyword('preset', 'operator')}."]


def _backbone(territory: Territory, network: Network, settings: Settings) -> Backbone | None:
    if (backbone := network.backbone_for(settings)) is None:
        return None
    nodes, links = backbone.nodes, backbone.links.assign(km=link_km(backbone))
    if nodes["lat"].iloc[[*links["source"], *links["target"]]].isna().any():
        return None
    numbers = pd.Series([f"node {number}" for number in range(len(nodes))], nodes.index)
    names = nodes["name"].fillna("").astype(str) if "name" in nodes else numbers
    nodes = nodes.assign(id=made_unique(names.mask(names == "", numbers)))
    return Backbone(
        nodes=tuple(BackboneNode(**node) for node in nodes[["id", "lat", "lon"]].dropna().to_dict("records")),
        links=tuple(
            BackboneLink(source=nodes["id"].iloc[source], target=nodes["id"].iloc[target], km=km)
            for source, target, km in links[["source", "target", "km"]].itertuples(index=False)
        ),
        synthetic=territory.backbone is None,
    )
