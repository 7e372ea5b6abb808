"""Solve the written-out model, trusting nothing that the solver returns until it has been verified.

A solver meets each row only within a tolerance, so a z of 1e-7 lets flow leak through (5). Each solution is
therefore rounded and costed afresh. If the last one fails or costs more than the gap allows, the model
is solved again: first with rows that no leak satisfies, then with the spoilt solutions cut off.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vepclib.errors import VerificationError
from vepclib.model.build import build_model
from vepclib.model.equations import Block, total
from vepclib.model.notation import Notation
from vepclib.model.options import routings
from vepclib.model.solvers import Run, installed_solver, run_solver
from vepclib.model.standing import TIME_LIMIT, News, Standing, Stopped
from vepclib.model.units import in_moderate_units, trickle_mbps
from vepclib.problem.flows import NOWHERE, trace
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan, Route
from vepclib.problem.verify import checked_cost

MAX_ROUNDS = 40


def search(
    instance: Instance, gap: float, deadline: float, solver: str, send: Callable[[News], None]
) -> None:
    """Send each better plan and bound as it is found."""
    solver = installed_solver(solver)
    scaled, cost_unit = in_moderate_units(instance)
    model = build_model(scaled, trickle_mbps(scaled))
    binaries = [*model.x.values(), *(z for b in routings(model).values() for z in b.z.values())]
    standing = Standing(gap)
    last_chosen: list[Any] = []

    def on_solution(values: np.ndarray) -> None:
        last_chosen[:] = compress(binaries, values > 0.5)
        plan = _rounded_plan(instance, model, last_chosen)
        if plan is not None and standing.take(plan):
            send(plan)

    def on_bound(bound: float) -> None:
        # After a cut, the solver's bound leaves out the plans that were cut off.
        bound = min(bound * cost_unit, standing.cost if len(model.spoilt) else math.inf)
        if math.isfinite(bound) and standing.take(bound):
            send(bound)

    model.spoilt = pyo.ConstraintList()
    for attempt in range(MAX_ROUNDS):
        # The solver's gap is a little tighter than ours, to leave room for the rounding.
        run = Run(solver, 0.99 * gap, deadline, attempt > 0, binaries, on_solution, on_bound)
        ending = run_solver(model, run)
        if ending == "infeasible" and standing.cost == math.inf:
            _explain_infeasible(instance, send)
            return
        if ending == "infeasible" and len(model.spoilt):
            on_bound(math.inf)
        if standing.proven:
            return
        if ending != "optimal":
            send(TIME_LIMIT if ending == "maxTimeLimit" else Stopped(f"{solver} ended with {ending!r}"))
            return
        if attempt == 0:
            _forbid_leaks(model, Notation(scaled))
        else:
            _cut_off(model, last_chosen)
    send(Stopped(f"the numbers differ by less than {solver} can tell apart"))


def _explain_infeasible(instance: Instance, send: Callable[[Plan], None]) -> None:
    from vepclib.solver.explain import diagnose

    # The verdict goes first, in case the time runs out while its cause is sought.
    send(Plan("infeasible", reason="No plan meets every limit."))
    send(Plan("infeasible", reason=diagnose(instance).reason))


def _rounded_plan(instance: Instance, model: Block, chosen: list[Any]) -> Plan | None:
    """The plan in which these binaries are 1, or None if it breaks a rule."""
    ones = defaultdict(list)
    for variable in chosen:
        ones[id(variable.parent_component())].append(variable.index())
    opened = tuple(ones[id(model.x)])
    routes = {
        failed: _routes_with_flow(instance, ones[id(b.z)])
        for failed, b in routings(model).items()
        if failed is None or failed in opened
    }
    failover = {site: routes[site] for site in opened if site in routes}
    try:
        cost = checked_cost(instance, opened, routes[None], failover)
    except VerificationError:
        return None
    return Plan("feasible", cost, open=opened, routes=routes[None], failover=failover)


def _routes_with_flow(instance: Instance, indices: list[tuple[str, str, str, str, int]]) -> tuple[Route, ...]:
    slots = defaultdict(list)
    for f1, f2, n1, n2, t in indices:
        slots[(f1, f2), n1, n2].append(t)
    flows = trace(instance, [Route(*hop, tuple(listed)) for hop, listed in slots.items()], strict=False)
    return tuple(
        Route(link, source.id, instance.hosts(link[1])[to].id, tuple(np.flatnonzero(row == to).tolist()))
        for link, targets in flows.target.items()
        for source, row in zip(instance.hosts(link[0]), targets, strict=True)
        for to in np.unique(row[row != NOWHERE])
    )


def _forbid_leaks(model: Block, p: Notation) -> None:
    """Whatever its size, a flow that exists takes an arc. These rows hold binaries only."""
    model.no_leaks = pyo.ConstraintList()
    for failed, b in routings(model).items():
        for link in p.instance.links:
            f1, f2 = link.key
            for node in p.instance.hosts(f1) if link.share else ():
                for t in p.T:
                    leaves = total(b, (b.z[hop, t] for hop in b.FS[f1, f2, node.id]))
                    if node.id in p.N_AGP and p.d[node.id, f1][t]:
                        model.no_leaks.add(leaves >= (1 if failed is None else model.x[failed]))
                    for hop in b.BS[node.id]:
                        if hop[1] == f1:
                            model.no_leaks.add(leaves >= b.z[hop, t])


def _cut_off(model: Block, chosen: list[Any]) -> None:
    """Forbid these open sites together with these arcs."""
    ones = set(map(id, chosen))
    closed = [x for x in model.x.values() if id(x) not in ones]
    model.spoilt.add(sum((1 - variable for variable in chosen), model.zero) + sum(closed) >= 1)
