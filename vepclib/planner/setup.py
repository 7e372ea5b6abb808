"""Everything that comes before the solve: read the files, draw the network, build the instance."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vepclib.errors import InputError
from vepclib.inputs.delays import read_delays
from vepclib.planner.assumptions import describe
from vepclib.planner.delays import with_delays
from vepclib.planner.options import fit_defaults, split_options
from vepclib.problem.checks import check_instance
from vepclib.problem.instance import Instance
from vepclib.scenario.build import build_instance
from vepclib.scenario.graph import load_graph
from vepclib.scenario.network import draw_network
from vepclib.scenario.settings import Settings
from vepclib.scenario.territory import Territory, load_territory


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    territory: Territory
    settings: Settings
    instance: Instance
    assumptions: list[str]


def set_up(
    *,
    seed: int = 0,
    delays: str | Path | None = None,
    round_trip: bool = False,
    **options: Any,
) -> Setup:
    sources, settings = split_options(options)
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"seed: expected a whole number, 0 or more, not {seed!r}")
    if round_trip and delays is None:
        raise InputError("round_trip applies to a delays file, and none is given")
    graph = load_graph(settings.graph)
    given_delays = (
        None if delays is None else read_delays(delays, round_trip=round_trip, **sources.table_options)
    )

    territory = load_territory(sources)
    settings, fitted = fit_defaults(settings, territory)
    network = draw_network(territory, settings, seed)
    instance = build_instance(network, settings, graph=graph)
    assumptions = [*territory.assumptions, *fitted, *describe(territory, network, settings, instance)]
    if given_delays is not None:
        instance, coverage = with_delays(instance, network, given_delays, settings.route_stretch)
        assumptions += [coverage, *given_delays.assumed]
    check_instance(instance)
    return Setup(territory, settings, instance, assumptions)
