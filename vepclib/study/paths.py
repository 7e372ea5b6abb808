"""Where the study keeps its files."""

from pathlib import Path

from vepclib.errors import InputError


def project_root() -> Path:
    """The nearest folder, from the working directory upward, that holds the pipeline."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "params.yaml").is_file() and (folder / "dvc.yaml").is_file():
            return folder
    raise InputError(f"{here}: no params.yaml and dvc.yaml here or above. Run this inside the project.")


def dataset_path(experiment: str) -> Path:
    return project_root() / "results" / "datasets" / f"{experiment}.nc"


def timings_path(experiment: str) -> Path:
    return project_root() / "results" / "timings" / f"{experiment}.nc"


def figure_path(name: str) -> Path:
    """Where a notebook saves a picture. The folder is made if need be."""
    folder = project_root() / "results" / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def build_path(*parts: str) -> Path:
    """A file that one stage hands to the next, and that git ignores."""
    return project_root().joinpath("build", *parts)


def checkpoint_path(*parts: str) -> Path:
    """Outside every stage's outputs, which DVC deletes before the stage runs."""
    return project_root().joinpath(".checkpoints", *parts)
