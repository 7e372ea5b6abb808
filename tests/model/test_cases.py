"""Instances whose optima were found elsewhere, by enumeration or another solver."""

import csv

import pytest

import vepclib
from tests.agreement import assert_solves_to
from tests.brute_force import brute_force
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "cases"
ROWS = csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()) if FOLDER.is_dir() else []
CASES = {row["instance"]: row for row in ROWS}
SMALL = [name for name in CASES if not name.startswith("uk-")]


def case(name):
    optimum = CASES[name]["optimum"]
    return vepclib.load(FOLDER / f"{name}.json"), None if optimum == "infeasible" else float(optimum)


@pytest.mark.parametrize("name", CASES)
def test_the_default_method(name):
    assert_solves_to(*case(name), tolerance=float(CASES[name]["tolerance"]))


@pytest.mark.parametrize("name", SMALL)
def test_the_literal_method(name):
    assert_solves_to(*case(name), method="literal")


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_brute_force(name):
    instance, optimum = case(name)
    assert brute_force(instance) == pytest.approx(optimum)
