"""Time and memory as each of the paper's three sizes grows."""

import math
import statistics
from collections.abc import Iterator
from itertools import product

import holoviews as hv
import pandas as pd

from benchmarks.measure import Row
from benchmarks.section import (
    Bench,
    Report,
    Section,
    Target,
    duration,
    figure,
    generated,
    grouped,
    megabytes,
    outcomes,
    peak_mb,
    proven,
    table,
)
from vepclib.plots import style

PICTURE = "scaling.png"
_SIZES = {
    "aps": ("Aggregation points", [30, 60, 150, 300]),
    "candidate_sites": ("Candidate sites", [10, 20, 50, 100]),
    "slots": ("Slots", [168, 504, 1680, 8760]),
}
_CAPACITIES = {"no capacities": None, "sites of 30 %": 0.3}


def _run(bench: Bench) -> Iterator[Row]:
    for (axis, (_, sizes)), (capacity, share) in product(_SIZES.items(), _CAPACITIES.items()):
        for size, seed in product(sizes, bench.seeds(3)):
            instance = generated(seed, capacity_share=share, **{axis: size})
            yield {"axis": axis, "size": size, "capacity": capacity, "seed": seed} | bench.solve(instance, 30)


def _points(rows: list[Row]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "axis": axis,
            "capacity": capacity,
            "size": size,
            "seconds": statistics.median(row["seconds"] for row in runs),
            "peak_mb": peak_mb(runs),
            "outcomes": outcomes(runs),
            "proven": all(map(proven, runs)),
        }
        for axis, on_axis in grouped(rows, "axis").items()
        for capacity, curve in grouped(on_axis, "capacity").items()
        for size, runs in grouped(curve, "size").items()
    )


def _report(rows: list[Row]) -> Report:
    points = _points(rows)
    targets = []
    for capacity, curve in points[points.axis == "slots"].groupby("capacity", sort=False):
        week = curve.iloc[0]
        for _, point in curve[curve["size"] >= 1680].iterrows():
            slots, time, memory = (point[key] / week[key] for key in ("size", "seconds", "peak_mb"))
            targets.append(
                Target(
                    f"{point['size']:,} slots, {capacity}: time and memory grow at most {figure(slots)} ×",
                    f"time {figure(time)} ×, memory {figure(memory)} ×",
                    bool(point.proven and time <= slots and memory <= slots),
                )
            )
    lines = (
        [
            f"{p.size:,} {_SIZES[p.axis][0].lower()}",
            p.capacity,
            p.outcomes,
            duration(p.seconds),
            megabytes(p.peak_mb),
        ]
        for p in points.itertuples()
    )
    text = (
        "One size grows at a time from 30 × 10 × 168.\n\n"
        f"![Median time and peak memory against aggregation points, sites and slots]({PICTURE})\n\n"
        + table(["Size", "Capacity", "Outcomes", "Median time", "Peak memory"], lines)
    )
    return Report(text, targets)


def picture(rows: list[Row]) -> bytes:
    points, panels = _points(rows), []
    decades = math.floor(math.log10(points.seconds.min())), math.ceil(math.log10(2 * points.seconds.max()))
    known_mb = points.peak_mb[points.peak_mb < math.inf]
    limits = {"seconds": (10 ** decades[0], 10 ** decades[1]), "peak_mb": (0, 1.15 * known_mb.max())}
    for measure, label in ("seconds", "Median time (s)"), ("peak_mb", "Peak memory (MB)"):
        for axis, (title, sizes) in _SIZES.items():
            curves = []
            for index, capacity in enumerate(_CAPACITIES):
                chart = style.plot(points[(points.axis == axis) & (points.capacity == capacity)])
                common = {"x": "size", "y": measure, "color": style.COLOURS[index], "label": capacity}
                curves.append(chart.line(**common).opts(marker=style.MARKERS[index]))
            panels.append(
                style.panel(
                    hv.Overlay(curves),
                    xlabel=title,
                    ylabel=label,
                    logx=True,
                    logy=measure == "seconds",
                    xticks=sizes,
                    show_legend=not panels,
                    ylim=limits[measure],
                    legend_position="top_left",
                    aspect=1.2,
                )
            )
    return style.png(hv.Layout(panels).cols(len(_SIZES)).opts(hspace=0.3, vspace=0.4), width_inches=3.8)


SCALING = Section("scaling", "Growth with each size", _run, _report)
