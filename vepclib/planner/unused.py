"""Keys that are valid, but that the other keys of a run leave with nothing to do."""

from collections.abc import Iterator

from vepclib.base.keywords import keyword
from vepclib.planner.keys import KEYS
from vepclib.planner.options import Options
from vepclib.scenario.network import Network
from vepclib.scenario.sources import POSITIONS
from vepclib.wording import listed

# Under the operator preset, each of these is worked out from the others unless it is given.
_WORKED_OUT_FROM = {
    "opening_cost": ("site_build_cost", "site_life_years", "site_running_cost"),
    "capacity_cost": ("server_price", "server_life_years", "colocation_price", "electricity_price"),
    "capacity_step": ("server_gbps", "server_ceiling", "whole_servers"),
    "mean_traffic_gbps": ("gb_per_month",),
}


def unused(options: Options, network: Network) -> list[str]:
    """Warnings, not errors: one project serves many runs, and a flag cannot take a key out of it."""
    return [text for names, cause in _causes(options, network) for text in no_effect(options, names, cause)]


def no_effect(options: Options, names: tuple[str, ...], cause: str) -> list[str]:
    """A sentence on those of the keys that are given, and not at their defaults."""
    given, preset = options.given(), options.settings.preset
    idle = [keyword(name) for name in names if name in given and given[name] != KEYS[name].default(preset)]
    return [f"{listed(idle)} {'has' if len(idle) == 1 else 'have'} no effect, as {cause}."] if idle else []


def _causes(options: Options, network: Network) -> Iterator[tuple[tuple[str, ...], str]]:
    settings, tables = options.settings, options.sources.tables()
    if not tables:
        yield ("where", "columns", "decimal", "encoding", "sheet", "allow_loss"), "no table is given"
    if tables.keys().isdisjoint(POSITIONS):
        yield ("crs",), "no table of positions is given"
    for name, parts in _WORKED_OUT_FROM.items():
        if getattr(settings, name) is not None:
            yield parts, f"{keyword(name)} is given"
    if network.backbone is None or not network.great_circle_links:
        yield ("link_detour",), "there is no synthetic or topohub backbone"
    if network.own_sites and network.own_service_nodes:
        yield ("feasible_at_ms",), "no town is drawn"
    if not settings.survive_site_failure:
        yield ("zone_km",), f"no site fails without {keyword('survive_site_failure')}"
    # A forecast may give the slice a share.
    if not settings.low_latency_share and not options.roadmap:
        yield ("low_latency_ms",), f"{keyword('low_latency_share')} is 0"
