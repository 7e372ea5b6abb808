import shutil

import pytest

from tests.shared import ROOT
from tests.study.projects import write_params


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    """The user's cluster and DVC's machine-wide cache stay out of it, and what a stage sets is undone."""
    for name in ("VEPC_SCHEDULER", "PYTHONPATH"):
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("VEPC_WORKERS", "1")
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "dvc-site"))


@pytest.fixture
def project(monkeypatch, tmp_path):
    """The working directory: a project with one small experiment, `trial`, for running stages in process."""
    folder = tmp_path / "project"
    shutil.copytree(ROOT / "data", folder / "data")
    shutil.copy(ROOT / "dvc.yaml", folder)
    monkeypatch.chdir(folder)
    write_params()
    return folder
