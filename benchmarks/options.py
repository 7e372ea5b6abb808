"""Sections on the Options. The three that tie slots together are slow, so each is a section of its own."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row
from benchmarks.section import (
    Bench,
    Report,
    Section,
    Target,
    duration,
    generated,
    grouped,
    median_proof_s,
    proven,
    summary_table,
    worst_gap,
)

_TO_PROVE = {
    "no option": {},
    "`state`": {"open_sites": (0,), "closed_sites": (1,)},
    "`paths`": {"max_path_delay_ms": 2.5},
    "`survive_site_failure`": {"survive_site_failure": True},
}
_TO_ONE_PERCENT = {"capacity_cost": 16.8, "reroute_cost": 100, "max_reroutes": 2}
_SIZE = "30 × 10 × 168 with sites of 30 % of the peak"


def _run_proofs(bench: Bench) -> Iterator[Row]:
    for option, changes in _TO_PROVE.items():
        for seed in bench.seeds(20):
            instance = generated(seed, capacity_share=0.3, **changes)
            yield {"option": option, "seed": seed} | bench.solve(instance, 20)


def _report_proofs(rows: list[Row]) -> Report:
    groups = grouped(rows, "option")
    medians = {option: median_proof_s(runs) for option, runs in groups.items() if _TO_PROVE[option]}
    text = (
        f"{_SIZE}. `state` opens the first candidate and closes the second. `paths` limits each user-plane "
        f"path to {_TO_PROVE['`paths`']['max_path_delay_ms']} ms. "
        "The median cost shows what each Option adds.\n\n" + summary_table("Option", groups)
    )
    return Report(
        text,
        [
            Target(f"{option}: proven in a median of 5 s", duration(s), s <= 5)
            for option, s in medians.items()
        ],
    )


def _run_gap(option: str, bench: Bench) -> Iterator[Row]:
    for seed in bench.seeds(20):
        instance = generated(seed, capacity_share=0.3, **{option: _TO_ONE_PERCENT[option]})
        yield {"value": _TO_ONE_PERCENT[option], "seed": seed} | bench.solve(instance, 60, gap=0.01)


def _report_gap(option: str, rows: list[Row]) -> Report:
    reached = sum(proven(row) and row["seconds"] <= 60 for row in rows)
    target = Target(
        f"`{option}`: a gap of 1 % within 60 s",
        f"{reached} of {len(rows)} seeds; worst gap {100 * worst_gap(rows):.2f} %",
        reached == len(rows),
    )
    text = f"{_SIZE}, asked for a gap of 1 %.\n\n{summary_table(f'`{option}`', grouped(rows, 'value'))}"
    return Report(text, [target])


SECTIONS = [
    Section("options", "Options that leave the slots independent", _run_proofs, _report_proofs),
    *(
        Section(option, f"The Option `{option}`", partial(_run_gap, option), partial(_report_gap, option))
        for option in _TO_ONE_PERCENT
    ),
]
