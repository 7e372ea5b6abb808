"""What the pipeline can run on an instance in place of one plain solve."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from vepclib.analysis import Solve
from vepclib.analysis.built import with_demand, with_open_sites
from vepclib.analysis.replay import replay
from vepclib.analysis.staircase import Staircase, staircase
from vepclib.analysis.stress import headroom
from vepclib.errors import InputError
from vepclib.problem.flows import trace
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.scenario.graph import FunctionGraph, load_graph
from vepclib.scenario.settings import Settings

Values = dict[str, Any]
_Measure = Callable[[Instance, Settings, Solve, FunctionGraph], Values]
MEASURES: dict[str, Callable[..., Values]] = {}

REROUTE_LIMITS = (0, 1, 3, math.inf)
SURGE_RADIUS_KM = 100.0


def _measure(name: str) -> Callable[[_Measure], _Measure]:
    """Register a measure, and add the status and gap of each of its solves to what it returns.

    The measure's own `status` is its first solve's, but "feasible" if a later one stopped early.
    `graph` saves reading `settings.graph`, for a worker that cannot see the file.
    """

    def register(measure: _Measure) -> _Measure:
        @wraps(measure)
        def recorded(
            instance: Instance, settings: Settings, solve: Solve, graph: FunctionGraph | None = None
        ) -> Values:
            ends: list[tuple[str, float, str]] = []

            def recording(instance: Instance) -> Plan:
                plan = solve(instance)
                ends.append((plan.status, math.nan if plan.gap is None else plan.gap, plan.reason or ""))
                return plan

            values = measure(instance, settings, recording, graph or load_graph(settings.graph))
            statuses, gaps, reasons = zip(*ends, strict=True)
            stopped_early = statuses[0] == "optimal" and not {"feasible", "unknown"}.isdisjoint(statuses)
            return {
                "status": "feasible" if stopped_early else statuses[0],
                "message": reasons[0],
                "gap": float(np.fmax.reduce(gaps)),
                "solve_status": _along("solve", statuses),
                "solve_gap": _along("solve", gaps, "1"),
                **values,
            }

        MEASURES[name] = recorded
        return recorded

    return register


@_measure("staircase")
def staircases(instance: Instance, settings: Settings, solve: Solve, graph: FunctionGraph) -> Values:
    """Cost against a limit on every hop, and against one on the user plane from end to end."""
    values = _steps("hop", staircase(instance, solve=solve))
    return values | _steps("path", staircase(instance, paths=graph.user_plane_paths, solve=solve))


def _steps(kind: str, stairs: Staircase) -> Values:
    table = stairs.table
    units = {"from_ms": "ms", "status": "", "cost": "cost", "bound": "cost", "open_sites": "1"}
    return {f"{kind}_{name}": _along(f"{kind}_step", table[name].tolist(), u) for name, u in units.items()}


@_measure("rerouting")
def rerouting(instance: Instance, settings: Settings, solve: Solve, graph: FunctionGraph) -> Values:
    """Cost and bound at each limit on reroutes, on the sites that are cheapest while capacity is free.

    The saving is small beside the cost of a site, so fixing the sites lets the solver resolve it.
    """
    unpriced = tuple(site.model_copy(update={"capacity_cost": 0.0}) for site in instance.sites)
    sites = solve(instance.replace(sites=unpriced, max_reroutes=None, reroute_cost=0.0))
    fixed = with_open_sites(instance, sites.open)
    plans = [
        solve(fixed.replace(max_reroutes=None if limit == math.inf else int(limit))) if sites.cost else sites
        for limit in REROUTE_LIMITS
    ]
    # A plan is valid under every looser limit, and a bound holds under every tighter one.
    best = [min(plans[: index + 1], key=_total) for index in range(len(plans))]
    bounds = np.fmax.accumulate([plan.bound or 0.0 if plan.cost else math.nan for plan in plans[::-1]])[::-1]
    costs = np.array([plan.cost.total if plan.cost else math.nan for plan in best])
    capacity = [plan.cost.capacity or 0.0 if plan.cost else math.nan for plan in best]
    reroutes = [trace(fixed, plan.routes).reroutes().sum() if plan.cost else math.nan for plan in best]

    def by_limit(values: ArrayLike, units: str) -> xr.DataArray:
        return _along("reroute_limit", values, units).assign_coords(reroute_limit=np.array(REROUTE_LIMITS))

    return {
        "open_sites": _open_sites(sites),
        "limit_status": by_limit([plan.status for plan in plans], ""),
        "limit_cost": by_limit(costs, "cost"),
        "limit_bound": by_limit(np.minimum(bounds, costs), "cost"),
        "limit_capacity_cost": by_limit(capacity, "cost"),
        "limit_reroutes": by_limit(np.array(reroutes, dtype=float), "1"),
    }


@_measure("headroom")
def stress(instance: Instance, settings: Settings, solve: Solve, graph: FunctionGraph) -> Values:
    """Plan for the first half of the slots; grow all demand, then one region's; replay the second half."""
    week, next_week = _halves(instance, settings, graph)
    plan = solve(week)
    values: Values = {
        "plan_status": plan.status,
        "plan_gap": math.nan if plan.gap is None else plan.gap,
        "open_sites": _open_sites(plan),
    }
    results = []
    if plan.cost:
        by_ap = week.demand_mbps.values.sum(axis=(1, 2))
        busiest = week.aggregation_points[by_ap.argmax()]
        assert busiest.lat is not None and busiest.lon is not None
        surge = headroom(
            week, plan, centre=(busiest.lat, busiest.lon), radius_km=SURGE_RADIUS_KM, solve=solve
        )
        results = [headroom(week, plan, solve=solve), surge]
        replayed = replay(week, plan, next_week, solve=solve)
        values |= {
            "surge_share": float(week.demand_mbps.sel(ap=list(surge.region or ())).sum() / by_ap.sum()),
            "week_change": float(abs(next_week.demand_mbps - week.demand_mbps).sum() / by_ap.sum()),
            "failing_slots": float(len(replayed.failing_slots)),
            "lost_slots": float(len(replayed.lost_slots)),
            "undecided_slots": float(len(replayed.undecided_slots)),
        }
    for name in "surge_share", "week_change", "failing_slots", "lost_slots", "undecided_slots":
        values.setdefault(name, math.nan)

    def by_growth(numbers: list[float]) -> xr.DataArray:
        return _along("growth", numbers or [math.nan] * 2, "1").assign_coords(growth=["everywhere", "surge"])

    for name in "on_own_routes", "carried", "not_carried":
        values[name] = by_growth([getattr(result, name) for result in results])
    return values | {"sites_giving_way": by_growth([float(len(result.gives_way)) for result in results])}


def _halves(instance: Instance, settings: Settings, graph: FunctionGraph) -> tuple[Instance, Instance]:
    """Two periods on one network, with capacities that follow from the first alone."""
    if instance.slot_count % 2:
        raise InputError(f"the headroom measure splits the slots in two, so {settings.slots} will not do")
    mbps = instance.demand_mbps.values
    if settings.capacity_share is not None:
        least_load = np.einsum("f,aft->t", graph.least_load_per_mbps(settings), mbps)
        both, first = (
            settings.capacity_share * float(x.max()) for x in (least_load, np.split(least_load, 2)[0])
        )
        sites = (
            s.model_copy(update={"capacity": first}) if s.capacity == both else s for s in instance.sites
        )
        instance = instance.replace(sites=tuple(sites))
    week, next_week = np.split(mbps, 2, axis=2)
    return with_demand(instance, week), with_demand(instance, next_week)


def _total(plan: Plan) -> float:
    return plan.cost.total if plan.cost else math.inf


def _open_sites(plan: Plan) -> float:
    return float(len(plan.open)) if plan.cost else math.nan


def _along(dim: str, values: ArrayLike, units: str = "") -> xr.DataArray:
    return xr.DataArray(np.asarray(values), dims=dim, attrs={"units": units} if units else {})
