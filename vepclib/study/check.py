"""The first stage: everything that can be checked before any work."""

import json
from pathlib import Path
from typing import Any

from vepclib.base.json_file import naming, suggestion
from vepclib.base.text import read_text
from vepclib.errors import InputError
from vepclib.files import write_text
from vepclib.scenario.pinned import CHECKSUMS
from vepclib.scenario.sources import Sources
from vepclib.study import measures
from vepclib.study.checkpoints import file_digest
from vepclib.study.code import library_versions
from vepclib.study.params import Experiment, Params, graph_of
from vepclib.study.paths import build_path, project_root


def check(params: Params) -> None:
    """Validate every point of every experiment, and write down what each later stage rests on.

    DVC cannot list a dependency that may be null, or an installed library, so the user's files and the
    libraries' versions reach it in these descriptions. A stage reruns when its own description changes.
    """
    check_pinned(project_root() / "data")
    with naming("params.yaml"):
        descriptions = {Path("inputs.json"): _describe_inputs(params.inputs)}
        descriptions[Path("libraries.json")] = library_versions(
            "vepclib.study.records", "vepclib.study.rebuild"
        )
        for name, experiment in params.experiments.items():
            descriptions[Path("experiments", f"{name}.json")] = _describe(experiment)
    for path, description in descriptions.items():
        write_text(build_path("checked") / path, json.dumps(description, indent=1) + "\n")
    solves = sum(experiment.solve_count for experiment in params.experiments.values())
    print(f"params.yaml and data/ are in order: {len(params.experiments)} experiments, {solves:,} solves")


def check_pinned(folder: Path) -> None:
    """DVC would accept changed data and carry on, so the committed checksums are the real pin."""
    listed = dict(line.split(maxsplit=1)[::-1] for line in read_text(folder / CHECKSUMS).splitlines() if line)
    for name, checksum in listed.items():
        if not (folder / name).is_file() or file_digest(folder / name) != checksum:
            raise InputError(
                f"{folder / name} is missing or differs from its entry in {CHECKSUMS}. "
                "`git restore data` brings it back; name your own files under `inputs` in params.yaml"
            )


def _describe_inputs(sources: Sources) -> dict[str, Any]:
    digests = {}
    for key, path in sources.under(project_root()).files().items():
        if not path.is_file():
            raise InputError(f"inputs.{key}: there is no file {path}")
        digests[key] = file_digest(path)
    return {"sources": sources.model_dump(mode="json", exclude_defaults=True), "sha256": digests}


def _describe(experiment: Experiment) -> dict[str, Any]:
    points = experiment.points
    with naming(f"experiments.{experiment.name}"):
        graphs = {name: graph_of(name) for name in dict.fromkeys(point.settings.graph for point in points)}
        description = experiment.to_dict() | {
            "graphs": {name: graph.model_dump(mode="json") for name, graph in graphs.items()}
        }
        if experiment.measure not in (None, *measures.NAMES):
            hint = suggestion(str(experiment.measure), measures.NAMES)
            hint = hint or f"; there are {', '.join(measures.NAMES)}"
            raise InputError(f"there is no measure {experiment.measure!r}{hint}")
    return description
