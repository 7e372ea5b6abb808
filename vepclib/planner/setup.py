"""Everything that comes before the solve: read the files, draw the network, build the instance."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vepclib.planner.assumptions import describe
from vepclib.planner.context import context_for
from vepclib.planner.doubts import doubts
from vepclib.planner.options import Options, checked_options, fit_defaults
from vepclib.planner.project import Project, changed_inputs, digests, read_project
from vepclib.planner.unused import unused
from vepclib.problem.checks import check_instance
from vepclib.problem.instance import Instance
from vepclib.results.context import Context
from vepclib.scenario.build import build
from vepclib.scenario.graph import FunctionGraph, load_graph
from vepclib.scenario.network import Network, draw_network
from vepclib.scenario.settings import Settings
from vepclib.scenario.territory import Territory, load_territory


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """`options` are as they were given, and `settings` as they were fitted to the territory. `remarks` are
    those of the `assumptions` that concern this run's own files and choices, and `warnings` those that
    change a number or doubt one."""

    territory: Territory
    settings: Settings
    instance: Instance
    assumptions: list[str]
    remarks: list[str]
    warnings: list[str]
    network: Network
    graph: FunctionGraph
    context: Context
    options: Options
    digests: dict[str, str]

    def with_settings(self, **changes: Any) -> Instance:
        """The instance on the same network at other prices or limits."""
        return build(self.network, self.settings.replace(**changes), self.graph).instance


def set_up(**keywords: Any) -> Setup:
    """The instance that `plan_network` would solve with these keywords, and the facts round it."""
    return set_up_with(*options_for(**keywords))


def options_for(
    any_preset: tuple[str, ...] = (), /, project: str | Path | None = None, **keywords: Any
) -> tuple[Options, Project | None]:
    """The keys `any_preset` are taken even under a preset that has no use for them itself."""
    if project is None:
        return checked_options(keywords, any_preset), None
    read = read_project(project)
    options = checked_options(read.keys | keywords, any_preset)
    overridden = tuple(key for key in keywords if key not in ("gap", "time_limit", "alternatives"))
    return options._replace(project=read.path, overridden=overridden, roadmap=read.roadmap), read


def set_up_with(options: Options, project: Project | None = None, like: Setup | None = None) -> Setup:
    """`like` is an earlier setup, whose territory and network are used again where they would be the same."""
    graph = load_graph(options.settings.graph)
    if like is not None and not like.options.sources.same_as(options.sources):
        like = None
    territory = load_territory(options.sources) if like is None else like.territory
    known = {} if like is None else {key: like.digests[key] for key in options.sources.files()}
    read = digests(options, known)
    settings, fitted = fit_defaults(options.settings, territory)
    doubted = doubts(territory, settings, options.sources.allow_implausible)
    seed = options.solving.seed
    if like is not None and (like.network.key, like.network.seed) == (settings.network_key, seed):
        network = like.network
    else:
        network = draw_network(territory, settings, seed)
    built = build(network, settings, graph)
    check_instance(built.instance)
    changed = [] if project is None else changed_inputs(project, options, read)
    delays = [each for each in (territory.backbone, territory.measured_delays) if each is not None]
    warnings = [*territory.warnings, *(text for each in delays for text in each.warnings), *doubted, *changed]
    warnings += unused(options, network)
    said = [
        *territory.assumptions,
        *(text for each in delays for text in each.assumed),
        *fitted,
        *built.notes,
    ]
    remarks = [text for text in said if text not in warnings]
    assumptions = [*remarks, *warnings, *describe(territory, network, settings, built)]
    context = context_for(territory, network, settings, built, assumptions)
    return Setup(
        territory,
        settings,
        built.instance,
        assumptions,
        remarks,
        warnings,
        network,
        graph,
        context,
        options,
        read,
    )
