"""Headless Chromium for the tests that need one: the one on PATH, or else Playwright's own."""

import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    on_path = shutil.which("chromium") or shutil.which("chromium-browser")
    with api.sync_playwright() as playwright:
        for path in dict.fromkeys([on_path, None]):
            try:
                browser = playwright.chromium.launch(executable_path=path)
                break
            except api.Error as error:
                cause = error.message.splitlines()[0]
        else:
            pytest.skip(f"no Chromium starts; install one, or run `playwright install chromium` ({cause})")
        yield browser
        browser.close()
