"""Small studies for the tests, and the pipeline's stages run in process."""

import time
from pathlib import Path

import yaml

from vepclib.study import __main__ as stages
from vepclib.study.params import load_params
from vepclib.study.records import solve_task
from vepclib.study.results import to_datasets
from vepclib.study.sweep import run_sweep

SWEEP = {"max_delay_ms": [0.1, 2, None], "capacity_share": [None, 0.6]}


def write_params(instances=3, **changes):
    """`changes` replace keys of the experiment `trial`."""
    document = {
        "format": "vepc-study/1",
        "settings": {"aps": 6, "candidate_sites": 4, "slots": 6},
        "run": {"instances": instances},
        "experiments": {"trial": {"sweep": SWEEP} | changes},
    }
    Path("params.yaml").write_text(yaml.safe_dump(document, sort_keys=False))


def edit_params(folder, change):
    path = Path(folder, "params.yaml")
    document = yaml.safe_load(path.read_text())
    change(document)
    path.write_text(yaml.safe_dump(document, sort_keys=False))


def run_trial(solve=solve_task):
    """The dataset of the experiment `trial`."""
    stages.check()
    if not Path("build/territory.pickle").exists():
        stages.prepare()
    stages.generate("trial")
    experiment = load_params().experiment("trial")
    return to_datasets(experiment, run_sweep(experiment, solve), {})[0]


def checkpoints(folder="."):
    return sorted(Path(folder, ".checkpoints", "solves").glob("*"))


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
