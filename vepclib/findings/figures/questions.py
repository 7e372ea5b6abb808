"""The figures of the first release's notebooks on questions that the paper leaves open."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from vepclib.findings import questions
from vepclib.findings.figures.curves import curve_panel
from vepclib.findings.questions import Answer
from vepclib.findings.solves import label
from vepclib.plots import style

STAIRCASES_DRAWN = 12


def staircases(dataset: xr.Dataset, answer: Answer) -> hv.Layout:
    """For each kind of limit, a few networks' staircases and the mean of all."""
    panels = []
    for kind, name in questions.DELAY_LIMITS.items():
        title, mean = f"Limit {name}", answer.curves[answer.curves["kind"] == kind]
        if mean.empty:
            panels.append(_nothing(title))
            continue
        end_ms = 1.08 * float(dataset[f"{kind}_from_ms"].max())
        lines: list[hv.Curve] = []
        for instance in dataset["instance"].values[:STAIRCASES_DRAWN]:
            network = dataset.sel(instance=instance)
            cost = network[f"{kind}_cost"].dropna(f"{kind}_step")
            if cost.size:
                x, y = (
                    _stairs(network[f"{kind}_from_ms"].loc[cost[f"{kind}_step"]], end_ms),
                    np.repeat(cost.values, 2),
                )
                line = hv.Curve((x, 100 * (y / y[-1] - 1)), label="" if lines else "single networks")
                lines.append(line.opts(color=style.GREY, linewidth=0.8, alpha=0.7))
        steps = mean.iloc[np.repeat(np.arange(len(mean)), 2)].assign(x=_stairs(mean["limit_ms"], end_ms))
        steps = steps.reset_index(drop=True)
        steps = steps.assign(
            low=steps["low"].fillna(steps["mean"]).clip(lower=0), high=steps["high"].fillna(steps["mean"])
        )
        band = hv.Area(steps, "x", ["low", "high"]).opts(facecolor=style.BLUE, alpha=0.18, linewidth=0)
        line = style.plot(steps).line(x="x", y="mean", label=f"mean of {mean['instances'].max()}")
        chart = hv.Overlay([band, *lines, line.opts(color=style.BLUE, linewidth=2)])
        labels: dict[str, Any] = {"xlabel": "Delay limit (ms)", "ylabel": "Cost above that with no limit (%)"}
        panels.append(style.panel(chart, title=title, legend_position="top_right", **labels))
    return hv.Layout(panels)


def _stairs(starts: Any, end: float) -> np.ndarray:
    """Both ends of each step."""
    return np.repeat([*np.asarray(starts), end], 2)[1:-1]


def rerouting(dataset: xr.Dataset, answer: Answer) -> hv.Layout:
    """The mean saving at each limit on reroutes, and what is proven of each network's with no limit."""
    ylabel = "Saving (% of total cost)"
    curve = _over_categories(
        answer.curves,
        "reroute_limit",
        questions.reroute_label,
        title="Mean saving over one fixed routing",
        xlabel="Reroutes allowed each hour",
        ylabel=ylabel,
    )
    free = questions.savings(dataset).sel(reroute_limit=math.inf).to_dataframe().dropna().sort_values("found")
    title = "Each network, with any number of reroutes"
    if free.empty:
        return curve + _nothing(title)
    free["rank"] = np.arange(1, len(free) + 1)
    ranges = [[(row.rank, row.least), (row.rank, row.most)] for row in free.itertuples()]
    chart = hv.Path(ranges, label="proven range").opts(color=style.VERMILION, linewidth=5, show_legend=True)
    found = style.plot(free).scatter(x="rank", y="found", label="plans found").opts(color=style.BLUE, s=10)
    labels: dict[str, Any] = {"xlabel": "Networks, in order of saving", "ylabel": ylabel}
    return curve + style.panel(chart * found, title=title, legend_position="top_left", **labels)


def site_failure(answer: Answer) -> hv.Layout:
    """The premium for surviving a failure, and how often no plan does."""
    exposed = answer.curves.assign(mean=answer.curves["exposed"], low=math.nan, high=math.nan)
    panels = [
        (answer.curves, "The premium", "Extra cost (%)"),
        (exposed, "Networks with a plan, but none that survives", "Share of networks (%)"),
    ]
    return hv.Layout(
        [
            _over_categories(
                table.sort_values("max_delay_ms", kind="stable"),
                "max_delay_ms",
                "{:g}".format,
                by="capacity_share",
                label=lambda share: label("capacity_share", share),
                title=title,
                xlabel="Delay limit on each hop (ms)",
                ylabel=ylabel,
            )
            for table, title, ylabel in panels
        ]
    )


def headroom(answer: Answer) -> hv.Layout:
    """The growth that a plan carries, on its own routes and with rerouting."""
    panels = []
    for growth, name in questions.GROWTHS.items():
        rows, title = answer.curves[answer.curves["growth"] == growth], f"Growth {name}"
        variants = rows["variant"].unique().tolist()
        marks = []
        for side, (routes, points) in enumerate(rows.dropna(subset="mean").groupby("routes", sort=False)):
            colour, x = style.COLOURS[side], points["variant"].map(variants.index) + 0.24 * side - 0.12
            ends = [
                [(at, low), (at, high)]
                for at, low, high in zip(x, points["low"], points["high"], strict=True)
            ]
            dots = style.plot(points.assign(x=x)).scatter(x="x", y="mean", label=routes)
            if finite := [pair for pair in ends if np.isfinite(pair).all()]:
                marks.append(hv.Path(finite).opts(color=colour, alpha=0.4, linewidth=5, show_legend=False))
            marks.append(dots.opts(color=colour, marker=style.MARKERS[side], s=36))
        frame: dict[str, Any] = {"xticks": list(enumerate(variants)), "xlim": (-0.5, len(variants) - 0.5)}
        chart = style.panel(hv.Overlay(marks), title=title, xlabel="", ylabel="Growth carried (%)", **frame)
        panels.append(chart if marks else _nothing(title))
    return hv.Layout(panels)


def function_graphs(answer: Answer) -> hv.Layout:
    """Each core's cost in parts at the middle transport price, and its total against the first core's."""
    curves, prices = answer.curves, answer.curves[questions.PRICE].unique()
    price = prices[len(prices) // 2]
    rows, title = curves[curves[questions.PRICE] == price], f"Cost at a transport price of {price:g}"
    if rows["mean"].isna().all():
        parts = _nothing(title)
    else:
        parts = _stacked(
            rows.assign(graph=rows["graph"].map(questions.graph_label)), "graph", questions.COST_PARTS
        )
        top = 1.3 * rows[list(questions.COST_PARTS)].sum(axis=1).max()
        parts = style.panel(
            parts, title=title, xlabel="", ylabel="Mean cost (millions)", ylim=(0, top), show_grid=False
        )
    return parts + curve_panel(
        curves,
        x=questions.PRICE,
        by="graph",
        label=questions.graph_label,
        title=f"Total cost against the {questions.graph_label(curves['graph'].iloc[0])}",
        xlabel="Transport price (for each Mbps, km and hour)",
        ylabel="Difference (%)",
        logx=True,
    )


def _stacked(rows: pd.DataFrame, x: str, parts: Sequence[str]) -> Any:
    long = rows.melt(x, list(parts), var_name="Part", value_name="cost")
    bars = style.plot(long).bar(x=x, y="cost", by="Part", stacked=True)
    return bars.opts(color=hv.Cycle(list(style.COLOURS[3:6])), legend_position="top_right", legend_cols=3)


def _over_categories(table: pd.DataFrame, x: str, name: Callable[[Any], str], **options: Any) -> Any:
    """A curve panel whose values of `x` stand evenly spaced."""
    places, values = pd.factorize(table[x])
    ticks = [(place, name(value)) for place, value in enumerate(values)]
    return curve_panel(
        table.assign(place=places), x="place", xticks=ticks, xlim=(-0.2, len(ticks) - 0.8), **options
    )


def _nothing(title: str) -> Any:
    return curve_panel(pd.DataFrame({"x": [], "mean": []}), x="x", xlabel="", ylabel="", title=title)
