"""Sections on instances with known optima. Their files are kept outside the project."""

import csv
from collections.abc import Iterator
from importlib.util import find_spec

import vepclib
from benchmarks import classic
from benchmarks.contenders import spopt_cover, textbook
from benchmarks.measure import Row
from benchmarks.section import (
    Bench,
    Report,
    Section,
    Skipped,
    Target,
    duration,
    grouped,
    ratio,
    table,
    timing,
)

_FAMILIES = {
    "setcover": "set covering",
    "uflp": "uncapacitated location",
    "sscflp": "single-source capacitated location",
    "tsuflp": "two-stage location",
}
_METHOD = f"""\
Each is an ordinary instance with one slot, solved to a gap of {classic.GAP:g}. Set covering and
uncapacitated location are from Beasley's OR-Library, single-source capacitated location from Holmberg,
Rönnqvist and Yuan (1999), and two-stage location from M. J. Stancu (2016).

The textbook model is the family's strong formulation, given to HiGHS as arrays. spopt runs its covering
model on HiGHS, with the opening costs as weights. A family's last row gives each peer's total time over ours.
"""


def _is_right(row: Row) -> bool:
    return row["status"] == "optimal" and abs(row["cost"] / row["optimum"] - 1) <= row["tolerance"]


def _checked_timing(row: Row) -> str:
    return timing(row) + (" (wrong cost)" if row["status"] == "optimal" and not _is_right(row) else "")


def _run_classic(bench: Bench) -> Iterator[Row]:
    if not bench.classic.is_dir():
        raise Skipped("the folder of classic instances is absent; name it with --classic")
    everything = classic.cases(bench.classic)
    for family in _FAMILIES:
        for case in [case for case in everything if case.family == family][: bench.most_seeds]:
            known = {
                "family": family,
                "name": case.name,
                "optimum": case.optimum,
                "tolerance": case.tolerance,
            }
            yield known | {"who": "vepclib"} | bench.solve(case.instance(), 60, gap=classic.GAP)
            yield known | {"who": "textbook"} | bench.time(textbook, case.location(), 60, family=family)
            if family == "setcover" and find_spec("spopt"):
                yield known | {"who": "spopt"} | bench.time(spopt_cover, case.location(), 60)


def _report_classic(rows: list[Row]) -> Report:
    ours = grouped(rows, "who")["vepclib"]
    right = sum(_is_right(row) and row["seconds"] <= 60 for row in ours)
    targets = [
        Target(
            "Classic instances: the published optimum, proven within 60 s",
            f"{right} of {len(ours)}; the longest took {duration(max(row['seconds'] for row in ours))}",
            right == len(ours),
        )
    ]
    lines = []
    for family, in_family in grouped(rows, "family").items():
        for name, runs in grouped(in_family, "name").items():
            by = grouped(runs, "who")
            times = [
                _checked_timing(by[who][0]) if who in by else "" for who in ("vepclib", "textbook", "spopt")
            ]
            lines.append([name, f"{runs[0]['optimum']:,.12g}", *times])
            if name in ("capa", "capb"):
                value, words = ratio(by["textbook"], by["vepclib"])
                targets.append(Target(f"`{name}`: 3 times faster than the textbook model", words, value >= 3))
        by = grouped(in_family, "who")
        ratios = {who: ratio(by[who], by["vepclib"]) for who in ("textbook", "spopt") if who in by}
        total = duration(sum(row["seconds"] for row in by["vepclib"]))
        peers = [ratios[who][1] if who in ratios else "" for who in ("textbook", "spopt")]
        lines.append([f"**All {_FAMILIES[family]}**", "", total, *peers])
        value, words = ratios["textbook"]
        targets.append(Target(f"All {_FAMILIES[family]}: faster than the textbook model", words, value > 1))
    header = ["Instance", "Published optimum", "vepclib", "Textbook", "spopt"]
    text = f"{_METHOD}\n{table(header, lines)}"
    return Report(text, targets)


def _run_cases(bench: Bench) -> Iterator[Row]:
    if not bench.cases.is_dir():
        raise Skipped("the folder of reference cases is absent; name it with --cases")
    expected = csv.DictReader((bench.cases / "expected.csv").read_text().splitlines())
    for case in [case for case in expected if case["instance"].startswith("uk-")][: bench.most_seeds]:
        known = {
            "name": case["instance"],
            "optimum": float(case["optimum"]),
            "tolerance": float(case["tolerance"]),
        }
        yield known | bench.solve(vepclib.load(bench.cases / f"{case['instance']}.json"), 60)


def _report_cases(rows: list[Row]) -> Report:
    right = sum(_is_right(row) and row["seconds"] <= 5 for row in rows)
    text = "UK networks of 168 slots whose optima come from a separate solver.\n\n" + table(
        ["Case", "Known optimum", "Time"],
        ([row["name"], f"{row['optimum']:,.2f}", _checked_timing(row)] for row in rows),
    )
    measured = f"{right} of {len(rows)}; the longest took {duration(max(row['seconds'] for row in rows))}"
    return Report(text, [Target("UK reference cases: proven within 5 s", measured, right == len(rows))])


CLASSIC = Section("classic", "Classic location benchmarks", _run_classic, _report_classic)
CASES = Section("cases", "UK reference cases", _run_cases, _report_cases)
