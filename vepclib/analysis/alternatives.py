"""The next cheapest sets of sites."""

from collections.abc import Iterable
from numbers import Integral

import pandas as pd

from vepclib.analysis.margins import verdict
from vepclib.api import check_limits
from vepclib.base.budget import Budget, Termination
from vepclib.errors import InputError
from vepclib.problem.checks import check_instance
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.problem.verify import verify
from vepclib.solver.ranking import ranked

_COLUMNS = ["cost", "bound", "extra_cost", "verdict", "sites", "added", "dropped", "status"]

Figures = tuple[float, float, str]
"""A cost, its bound and its status."""


class Alternatives(list[Plan]):
    """A list of plans, cheapest first.

    `termination` is `proven` if each is proven and none is missing. Otherwise it says what stopped the
    search, so a short list need not mean that there are no more. `wanted` is how many were asked for.
    """

    def __init__(
        self, plans: Iterable[Plan] = (), termination: Termination = Termination.PROVEN, wanted: int = 0
    ) -> None:
        super().__init__(plans)
        self.termination, self.wanted = termination, wanted

    @property
    def shared(self) -> tuple[str, ...]:
        """The sites that every plan opens."""
        return tuple(site for site in self[0].open if all(site in plan.open for plan in self)) if self else ()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each rank, beside the first. `verdict` is `undecided` where the gaps hide the order."""
        rows, figures = [], self._figures()
        for plan, (cost, bound, status) in zip(self, figures, strict=True):
            first, (first_cost, first_bound, _) = self[0], figures[0]
            said = "best" if plan is first else verdict(cost, bound, first_cost, first_bound)
            added = tuple(site for site in plan.open if site not in first.open)
            dropped = tuple(site for site in first.open if site not in plan.open)
            rows.append((cost, bound, cost - first_cost, said, len(plan.open), added, dropped, status))
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"), _COLUMNS)

    def _figures(self) -> list[Figures]:
        return [(plan.cost.total, plan.bound or 0.0, plan.status) for plan in self if plan.cost]


def alternatives(
    instance: Instance,
    count: int = 3,
    gap: float = 1e-4,
    time_limit: float | None = None,
    *,
    node_limit: int | None = None,
    start: Plan | None = None,
) -> Alternatives:
    """Find the cheapest plans on different sets of sites, and verify them.

    Each is the cheapest plan whose open sites neither equal nor include an earlier one's. On a tie, fewer
    sites come first. A plan's `bound` holds for all the plans that could stand in its place.

    Parameters
    ----------
    instance
        The planning problem.
    count
        The most plans to return.
    gap
        For each plan, as for `solve`.
    time_limit, node_limit
        For the whole call. At a limit, or on Ctrl-C, it returns the plans that it has.
    start
        An earlier plan to begin from, as for `solve`.

    Returns
    -------
    Alternatives
        A list of plans, cheapest first, which is empty if the instance is infeasible. It also has `shared`,
        the sites in all of them, and `table`, a DataFrame.

    Examples
    --------
    >>> plans = vepclib.alternatives(instance)
    >>> [plan.open for plan in plans], plans.shared
    ([('Leeds',), ('York',)], ())
    """
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise InputError(f"count must be a whole number, 1 or more, not {count!r}")
    if start is not None and not isinstance(start, Plan):
        raise InputError(f"start must be a plan, as from solve or load_plan, not a {type(start).__name__}")
    check_limits(gap, time_limit, node_limit)
    budget = Budget(time_limit, node_limit)
    check_instance(instance)
    with budget.catching_interrupts():
        plans, termination = ranked(instance, int(count), gap, budget, start)
        for plan in plans:
            verify(instance, plan)
    return Alternatives(plans, termination, int(count))
