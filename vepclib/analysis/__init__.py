"""Questions that take several solves to answer: headroom, replay, the price of a delay limit."""

from collections.abc import Callable

from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan

Solve = Callable[[Instance], Plan]
