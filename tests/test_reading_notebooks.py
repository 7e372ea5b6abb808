"""Every notebook that a reader opens must run in a fresh clone, before any `dvc repro`."""

import subprocess
import sys

import nbformat
import pytest

from tests.shared import ROOT

NOTEBOOKS = sorted(path.name for path in (ROOT / "notebooks").glob("[0-9][0-9]-*.ipynb"))


def test_the_start_notebook_lists_the_others_in_order():
    start = nbformat.read(ROOT / "notebooks" / NOTEBOOKS[0], 4).cells[0].source
    places = [start.index(f"({name})") for name in NOTEBOOKS[1:]]
    assert places == sorted(places)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy of the project has no git history to clone")
    folder = tmp_path_factory.mktemp("clone")
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_runs_in_a_fresh_clone(clone, name):
    command = [sys.executable, "-m", "vepclib.study", "notebook", f"notebooks/{name}"]
    run = subprocess.run(command, cwd=clone, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    for cell in nbformat.read(clone / "notebooks" / name, 4).cells:
        for output in cell.get("outputs", []):
            assert output.get("name") != "stderr", output.text
            kinds = output.get("data", {})
            assert "application/javascript" not in kinds
            assert "image/png" not in kinds or output.metadata["image/png"]["alt"]
