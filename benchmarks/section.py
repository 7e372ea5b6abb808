"""What every section of the benchmark has in common."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.contenders import vepclib_solve
from benchmarks.measure import Row, measure
from vepclib.problem.instance import Instance
from vepclib.scenario.build import build_instance
from vepclib.scenario.network import draw_network
from vepclib.scenario.settings import Settings
from vepclib.scenario.sources import Sources
from vepclib.scenario.territory import Territory, load_territory


class Skipped(Exception):
    """Something that a section needs is absent."""


@dataclass(frozen=True)
class Bench:
    """How to run: where the reference files are, and any cut in the seeds or time limits for a trial."""

    classic: Path
    cases: Path
    most_seeds: int | None = None
    most_seconds: float = math.inf

    def seeds(self, count: int) -> range:
        return range(count)[: self.most_seeds]

    def time(self, job: Callable[..., Row], problem: Any, limit_s: float, **arguments: Any) -> Row:
        return measure(job, problem, min(limit_s, self.most_seconds), **arguments)

    def solve(self, instance: Instance, limit_s: float, **how: Any) -> Row:
        return self.time(vepclib_solve, instance, limit_s, **how)


class Target(NamedTuple):
    wanted: str
    measured: str
    met: bool


class Report(NamedTuple):
    markdown: str
    targets: list[Target]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    run: Callable[[Bench], Iterator[Row]]
    report: Callable[[list[Row]], Report]
    by_default: bool = True


@cache
def _territory(country: str | None) -> Territory:
    return load_territory(Sources(country=country) if country else None)


def generated(seed: int, country: str | None = None, **changes: Any) -> Instance:
    """The study's own instance for a seed: the UK at 30 x 10 x 168, unless changed."""
    settings = Settings(**changes)
    return build_instance(draw_network(_territory(country), settings, seed), settings)


def proven(row: Row) -> bool:
    return row["status"] in ("optimal", "infeasible")


def median_proof_s(rows: Iterable[Row]) -> float:
    """A run without a proof counts as endless, so that stopping early cannot lower the median."""
    return statistics.median(row["seconds"] if proven(row) else math.inf for row in rows)


def worst_gap(rows: Iterable[Row]) -> float:
    """A run with neither a plan nor a proof has a gap of 100 %."""
    return max(row["gap"] if row["gap"] is not None else float(not proven(row)) for row in rows)


def peak_mb(rows: Iterable[Row]) -> float:
    return max(row["peak_mb"] or math.inf for row in rows)


def grouped(rows: Iterable[Row], key: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return dict(groups)


def outcomes(rows: Iterable[Row]) -> str:
    return ", ".join(
        f"{count} {status}" for status, count in Counter(r["status"] for r in rows).most_common()
    )


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    if math.isinf(seconds):
        return "over the limit"
    return f"{figure(1000 * seconds)} ms" if seconds < 1 else f"{figure(seconds)} s"


def megabytes(mb: float) -> str:
    return "not known" if math.isinf(mb) else f"{mb:,.0f} MB"


def timing(row: Row) -> str:
    return duration(row["seconds"]) + ("" if row["status"] == "optimal" else f" ({row['status']})")


def ratio(peer: Sequence[Row], ours: Sequence[Row]) -> tuple[float, str]:
    """How many times as long the peer took in all: a true lower bound, and the ratio in words."""
    if not all(map(proven, ours)) or any(row["status"] == "crashed" for row in peer):
        return 0.0, "not known"
    peer_s = sum(row["seconds"] if proven(row) else min(row["seconds"], row["limit_s"]) for row in peer)
    value = peer_s / sum(row["seconds"] for row in ours)
    return value, f"{'' if all(map(proven, peer)) else 'over '}{figure(value)} ×"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _median_cost(rows: Iterable[Row]) -> str:
    costs = [row["cost"] for row in rows if row["cost"] is not None]
    return figure(statistics.median(costs)) if costs else "no plan"


def summary_table(label: str, groups: dict[Any, list[Row]]) -> str:
    return table(
        [label, "Outcomes", "Median time", "Longest", "Median cost", "Worst gap", "Peak memory"],
        (
            [
                name,
                outcomes(rows),
                duration(statistics.median(row["seconds"] for row in rows)),
                duration(max(row["seconds"] for row in rows)),
                _median_cost(rows),
                f"{100 * worst_gap(rows):.3f} %",
                megabytes(peak_mb(rows)),
            ]
            for name, rows in groups.items()
        ),
    )
