import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.browser import chromium
from tests.shared import ROOT
from vepclib.explorer.choice import Choice
from vepclib.explorer.widget import NO_LIMIT, Explorer

PATIENCE_S = 180


def test_the_map_and_the_words_follow_the_controls():
    explorer = Explorer(aps=10, max_delay_ms=None)
    assert explorer.choice == Choice(aps=10, max_delay_ms=None)
    assert explorer.controls.keys() == set(Choice._fields)
    assert "Open 1 of 10" in explorer.words.value
    one_site = explorer.picture.value

    explorer.controls["capacity_share"].value = 0.6
    assert "Open 2 of 10" in explorer.words.value
    assert explorer.picture.value != one_site
    explorer.controls["capacity_share"].value = NO_LIMIT
    assert explorer.picture.value == one_site

    explorer.controls["max_delay_ms"].value = 0.25
    assert "reaches no site" in explorer.words.value
    assert "would give all traffic a route" in explorer.words.value


def test_a_country_with_no_people_is_explained():
    explorer = Explorer(country="AQ")
    assert "no inhabited place" in explorer.words.value
    assert explorer.picture.value == ""


@contextmanager
def jupyter_lab(folder):
    """Yield the address and the token of a server of this test's own, on loopback."""
    token, home = secrets.token_hex(16), folder / ".jupyter"
    private = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
    ]
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    environment = os.environ | private | {"JUPYTER_TOKEN": token, "IPYTHONDIR": str(home / "ipython")}
    with subprocess.Popen([*command, *offline], cwd=folder, env=environment) as server:
        try:
            deadline = time.monotonic() + PATIENCE_S
            while not list(home.glob("RUNTIME/jpserver-*-open.html")):
                assert server.poll() is None, "JupyterLab stopped"
                assert time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            yield json.loads(next(home.glob("RUNTIME/jpserver-*.json")).read_text())["url"], token
        finally:
            server.terminate()


@pytest.mark.slow
def test_in_jupyterlab_a_control_changes_and_the_map_follows(tmp_path):
    shutil.copy(ROOT / "notebooks" / "14-explorer.ipynb", tmp_path)
    with chromium() as browser, jupyter_lab(tmp_path) as (address, token):
        page = browser.new_page(viewport={"width": 1500, "height": 1100})
        page.set_default_timeout(1000 * PATIENCE_S)
        page.goto(f"{address}lab/tree/14-explorer.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.locator(".jp-CodeCell .cm-content").click()
        page.keyboard.press("Control+Enter")

        words, picture = page.locator(".vepc-answer"), page.locator(".vepc-map img")
        words.get_by_text("proven optimal").wait_for()
        before = picture.get_attribute("src")
        page.locator(".widget-slider", has_text="Delay limit").locator(".noUi-handle").press("Home")
        words.get_by_text("reaches no site").wait_for()
        assert picture.get_attribute("src") != before
        assert picture.evaluate("(image) => image.decode().then(() => image.naturalWidth)") > 400
        page.screenshot(path=tmp_path / "explorer.png")
