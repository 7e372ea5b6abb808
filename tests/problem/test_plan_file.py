import json
import math
from dataclasses import replace

import pytest

import vepclib
from tests import by_hand
from vepclib.errors import InputError
from vepclib.problem.plan import Cost, Plan
from vepclib.problem.plan_file import plan_from_dict, plan_to_dict


def test_the_file_holds_the_published_keys(tmp_path):
    replace(by_hand.BEST, routes=by_hand.routes("afpA01")).save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == {
        "format": "vepc-plan/1",
        "status": "optimal",
        "cost": {"total": 199.2, "opening": 100, "compute": 96, "transport": 3.2},
        "bound": 199.2,
        "open": ["A"],
        "routes": [{"link": ["a", "f"], "from": "p", "to": "A", "slots": [0, 1]}],
    }


def test_a_plan_without_a_cost():
    assert plan_to_dict(Plan("infeasible", bound=math.inf, reason="Too far.")) == {
        "format": "vepc-plan/1",
        "status": "infeasible",
        "cost": None,
        "bound": None,
        "open": [],
        "routes": [],
        "reason": "Too far.",
    }


@pytest.mark.parametrize(
    "plan",
    [
        replace(
            by_hand.BEST, cost=Cost(1 / 3, 1, 2, 3, 4, 0), failover={"A": by_hand.routes("afpB0"), "ü": ()}
        ),
        Plan("unknown", bound=3.5, reason="Stopped early."),
    ],
)
def test_saving_loses_nothing(tmp_path, plan):
    plan.save(tmp_path / "plan.json")
    assert vepclib.load_plan(tmp_path / "plan.json") == plan


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "vepc-plan/2"}, "is newer"),
        ({"status": "best"}, "status: should be 'optimal'"),
        ({"route": []}, "did you mean 'routes'"),
        ({"bound": math.nan}, "bound: expected a finite number"),
        ({"cost": {"totl": 1}}, "cost: unknown key 'totl'; did you mean 'total'"),
        ({"open": "A"}, "open: expected a list"),
        (
            {"routes": [{"link": ["a"], "from": "p", "to": "A", "slots": []}]},
            r"routes\[0\].link: List should",
        ),
        (
            {"routes": [{"link": ["a", "f"], "from": "p", "to": "A", "slots": [0.5]}]},
            r"slots\[0\]: expected a w",
        ),
        ({"failover": {"A": [{"slot": [0]}]}}, r"failover.A\[0\]: unknown key 'slot'; did you mean 'slots'"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        plan_from_dict(plan_to_dict(by_hand.BEST) | change)


def test_slots_may_be_written_with_a_decimal_point():
    routes = [{"link": ["a", "f"], "from": "p", "to": "A", "slots": [0.0, 1.0]}]
    plan = plan_from_dict(plan_to_dict(by_hand.BEST) | {"routes": routes})
    assert repr(plan.routes[0].slots) == "(0, 1)"
