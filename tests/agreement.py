"""What every solver's answer must satisfy, given the true optimum."""

import pytest

import vepclib


def assert_solves_to(instance, optimum, *, tolerance=1e-6, **how):
    """`optimum` is None for an infeasible instance."""
    plan = vepclib.solve(instance, gap=tolerance / 2, **how)
    if optimum is None:
        assert (plan.status, plan.cost, plan.open, plan.routes) == ("infeasible", None, (), ())
        assert plan.reason
        return
    assert plan.status == "optimal", plan.reason
    vepclib.verify(instance, plan)
    assert plan.cost.total == pytest.approx(optimum, rel=tolerance)
    assert plan.bound <= optimum * (1 + tolerance / 10) + 1e-9
    assert plan.gap <= tolerance / 2 + 1e-9
