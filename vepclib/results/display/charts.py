"""Small charts over time. They are drawn as SVG here, and page.js adds the figures under the pointer."""

import base64
from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from vepclib.base.hours import HOURS_IN_A_WEEK
from vepclib.results.display.templates import DISPLAY, render
from vepclib.results.outcome import Outcome
from vepclib.results.words import WEEKDAYS, slot_name

MOST_STEPS = 2 * HOURS_IN_A_WEEK
MOST_TICKS = 7
# Paul Tol's muted scheme.
COLOURS = (
    "#4477AA",
    "#DDCC77",
    "#44AA99",
    "#CC6677",
    "#88CCEE",
    "#332288",
    "#999933",
    "#AA4499",
    "#117733",
    "#882255",
)


def chart(
    title: str,
    layers: Mapping[str, np.ndarray],
    first_slot: int | None,
    *,
    colours: Mapping[str, str] | None = None,
    after_failure: np.ndarray | None = None,
    limit: float | None = None,
) -> Markup:
    """`layers` stacked, with the load `after_failure` and a `limit` as lines. The scale starts at zero."""
    stack = np.cumsum(list(layers.values()), axis=0)
    starts, shown = peak_slots(stack[-1])
    ends = [*starts[1:], stack.shape[1]]
    readings = {name: values[shown] for name, values in layers.items()}
    if after_failure is not None:
        readings["At worst, after a failure"] = after_failure = np.maximum.reduceat(after_failure, starts)
    top = max(stack.max(), 0 if after_failure is None else after_failure.max(), limit or 0) or 1

    def steps(values: np.ndarray) -> str:
        heights = np.round(100 - 100 * values / top, 1)
        return f"M0 {heights[0]:g}" + "".join(f"V{y:g}H{x}" for y, x in zip(heights, ends, strict=True))

    return render(
        DISPLAY,
        "chart.html.jinja",
        title=title,
        slot_count=stack.shape[1],
        ticks=ticks(stack.shape[1], first_slot),
        # From the top down, so that each layer covers the lower part of the one before.
        areas=[
            ((colours or {}).get(name, COLOURS[0]), steps(row[shown]))
            for name, row in zip(layers, stack, strict=True)
        ][::-1],
        after_failure=None if after_failure is None else steps(after_failure),
        limit_y=None if limit is None else round(100 - 100 * limit / top, 1),
        data={
            "slots": [slot_name(slot, first_slot) for slot in shown.tolist()],
            "series": [[name, packed(values, "<f4")] for name, values in readings.items()],
        },
    )


def traffic_chart(outcome: Outcome) -> Markup:
    return chart(
        "Traffic in each slot", {"Gbit/s": outcome.demand_mbps.sum(axis=0) / 1000}, outcome.context.first_slot
    )


def load_charts(outcome: Outcome) -> Markup:
    """A chart for each open site: its load by function, against what it has."""
    (unit, unit_name), colours, sites = load_unit(outcome), function_colours(outcome), []
    for site in outcome.plan.open:
        index = outcome.site_index[site]
        layers = {
            name: load[index] / unit[index]
            for name, load in outcome.function_load.items()
            if load[index].any()
        }
        limit = np.fmin(outcome.bought[index], outcome.instance.sites[index].capacity or np.nan) / unit[index]
        drawn = chart(
            f"Load of {site} in each slot",
            layers or {"Load": np.zeros(outcome.instance.slot_count)},
            outcome.context.first_slot,
            colours=colours,
            after_failure=None
            if outcome.failover_load is None
            else outcome.failover_load[index] / unit[index],
            limit=None if np.isnan(limit) else limit,
        )
        sites.append({"site": site, "peak": np.max(sum(layers.values())), "limit": limit, "chart": drawn})
    sites.sort(key=lambda each: -each["peak"])
    return render(
        DISPLAY, "loads.html.jinja", sites=sites, colours=colours, unit=unit_name, failures=outcome.failures
    )


def load_unit(outcome: Outcome) -> tuple[np.ndarray, str]:
    """By site, the load that is shown as 1, and its name: servers, if every open site is bought in steps."""
    sites = outcome.instance.sites
    if outcome.plan.open and all(sites[outcome.site_index[site]].capacity_step for site in outcome.plan.open):
        return np.array([site.capacity_step or 1 for site in sites]), "servers"
    return np.ones(len(sites)), ""


def function_colours(outcome: Outcome) -> dict[str, str]:
    used = [name for name, load in outcome.function_load.items() if load.any()]
    return {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(used)}


def peak_slots(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each step starts, and the slot it shows: of several, the highest, so that no peak is lost."""
    width = -(-len(values) // MOST_STEPS)
    starts = np.arange(0, len(values), width)
    by_step = np.pad(values, (0, -len(values) % width), constant_values=-1).reshape(-1, width)
    return starts, starts + by_step.argmax(axis=1)


def ticks(slot_count: int, first_slot: int | None) -> list[tuple[int, str]]:
    """The slots at which to mark the time axis, with their labels. None stands too near the end to fit."""
    marks = [(slot, str(slot)) for slot in range(0, slot_count, -(-slot_count // MOST_TICKS))]
    if first_slot is not None and slot_count <= HOURS_IN_A_WEEK:
        hours = [(slot, first_slot + slot) for slot in range(slot_count)]
        if slot_count > 36:
            marks = [(slot, WEEKDAYS[hour // 24 % 7]) for slot, hour in hours if hour % 24 == 0]
        else:
            marks = [(slot, f"{hour % 24:02}:00") for slot, hour in hours if hour % 6 == 0]
    return [(slot, name) for slot, name in marks if slot < 0.87 * slot_count]


def packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
