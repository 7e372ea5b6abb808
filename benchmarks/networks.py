"""Sections on generated networks, from the paper's size to a nation's."""

import random
from collections.abc import Iterator
from importlib.util import find_spec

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
    megabytes,
    peak_mb,
    proven,
    ratio,
    summary_table,
    table,
    timing,
    worst_gap,
)
from vepclib.problem.instance import Instance
from vepclib.problem.parts import Site

_PAPER = {"none": (None, 0.02), "30 % of the peak": (0.3, 0.3)}


def _run_paper(bench: Bench) -> Iterator[Row]:
    for capacity, (share, _) in _PAPER.items():
        for seed in bench.seeds(50):
            yield {"capacity": capacity, "seed": seed} | bench.solve(
                generated(seed, capacity_share=share), 20
            )


def _report_paper(rows: list[Row]) -> Report:
    groups = grouped(rows, "capacity")
    targets = []
    for capacity, runs in groups.items():
        median, most = median_proof_s(runs), _PAPER[capacity][1]
        wanted = f"30 × 10 × 168, capacity {capacity}: proven in a median of {duration(most)}"
        targets.append(Target(wanted, duration(median), median <= most))
    return Report(f"30 × 10 × 168, one run for each seed.\n\n{summary_table('Capacity', groups)}", targets)


_LITERAL_SOLVERS = {"highs": "HiGHS", "scip": "SCIP"}


def _run_literal(bench: Bench) -> Iterator[Row]:
    for seed in bench.seeds(3):
        instance = generated(seed, slots=24)
        yield {"seed": seed, "solver": "default"} | bench.solve(instance, 40)
        for solver in "highs", *(["scip"] if find_spec("pyscipopt") else []):
            yield {"seed": seed, "solver": solver} | bench.solve(
                instance, 40, method="literal", solver=solver
            )


def _report_literal(rows: list[Row]) -> Report:
    peers = grouped(rows, "solver")
    ours = peers.pop("default")
    ratios = {solver: ratio(runs, ours) for solver, runs in peers.items()}
    lines = [[runs[0]["seed"], *map(timing, runs)] for runs in zip(ours, *peers.values(), strict=True)]
    lines.append(["Time over the default's", "1 ×", *(words for _, words in ratios.values())])
    differences = [
        abs(peer["cost"] / own["cost"] - 1)
        for runs in peers.values()
        for peer, own in zip(runs, ours, strict=True)
        if peer["status"] == own["status"] == "optimal"
    ]
    text = (
        f"30 × 10 × 24 without capacities, with a limit of {duration(ours[0]['limit_s'])}. The time of "
        "`literal` includes building the Pyomo model.\n\n"
        + table(["Seed", "Default method", *(f"`literal` on {_LITERAL_SOLVERS[s]}" for s in peers)], lines)
    )
    if differences:
        text += f"\n\nWhere both are proven, the costs differ by at most {max(differences):.1e} of the cost."
    if "scip" not in peers:
        text += "\n\nSCIP was not run, as pyscipopt is not installed."
    value, words = ratios["highs"]
    return Report(
        text, [Target("30 × 10 × 24: 1,000 times faster than `literal` on HiGHS", words, value >= 1000)]
    )


def _run_tight(bench: Bench) -> Iterator[Row]:
    for seed in bench.seeds(50):
        draw = random.Random(seed)
        drawn = {"candidate_sites": draw.randint(10, 20), "capacity_share": draw.randint(14, 20) / 100}
        for factor in 0.5, 1:
            instance = generated(seed, colocation_factor=factor, **drawn)
            yield {"seed": seed, "colocation": factor} | drawn | bench.solve(instance, 20)


def _report_tight(rows: list[Row]) -> Report:
    median = median_proof_s(rows)
    in_time = sum(proven(row) and row["seconds"] <= 20 for row in rows)
    text = (
        "30 aggregation points and 168 slots. Each seed draws 10 to 20 sites and a capacity of 14 to 20 % of "
        f"the peak.\n\n{summary_table('Colocation factor', grouped(rows, 'colocation'))}"
    )
    return Report(
        text,
        [
            Target(
                "Sites of 14 to 20 % of the peak: proven in a median of 1 s", duration(median), median <= 1
            ),
            Target(
                "The same: 95 % proven within 20 s", f"{in_time} of {len(rows)}", in_time >= 0.95 * len(rows)
            ),
        ],
    )


def _run_national(bench: Bench) -> Iterator[Row]:
    for seed in bench.seeds(5):
        instance = generated(seed, "DE", aps=1000, candidate_sites=100, service_nodes=40, max_delay_ms=0.5)
        yield {"seed": seed} | bench.solve(instance, 60)


def _report_national(rows: list[Row]) -> Report:
    longest, fewest = max(row["seconds"] for row in rows), min(row["open"] or 0 for row in rows)
    text = (
        "1,000 × 100 × 168 without capacities, on Germany with 40 service nodes and 0.5 ms on every link. "
        "In the UK, a limit that still reaches Shetland opens only a few sites.\n\n"
        + table(
            ["Seed", "Time", "Open sites", "Peak memory"],
            ([row["seed"], timing(row), row["open"], megabytes(peak_mb([row]))] for row in rows),
        )
    )
    target = Target(
        "1,000 × 100 × 168, opening 15 sites or more: proven within 10 s and 1 GB",
        f"at most {duration(longest)} and {megabytes(peak_mb(rows))}; {fewest} sites or more",
        all(map(proven, rows)) and longest <= 10 and peak_mb(rows) <= 1000 and fewest >= 15,
    )
    return Report(text, [target])


def _run_regional(bench: Bench) -> Iterator[Row]:
    for seed in bench.seeds(3):
        instance = generated(seed, aps=300, candidate_sites=40, capacity_share=0.12)
        yield {"seed": seed} | bench.solve(instance, 120, gap=0.01)


def _report_regional(rows: list[Row]) -> Report:
    longest, gap = max(row["seconds"] for row in rows), worst_gap(rows)
    text = "300 × 40 × 168 with sites of 12 % of the peak, asked for a gap of 1 %.\n\n"
    target = Target(
        "300 × 40 × 168, sites of 12 %: a gap of 1 % within 120 s",
        f"at most {100 * gap:.2f} % and {duration(longest)}",
        gap <= 0.01 and longest <= 120,
    )
    return Report(text + summary_table("Seed", grouped(rows, "seed")), [target])


def uneven(instance: Instance, seed: int) -> Instance:
    draw = random.Random(seed)

    def priced(site: Site) -> Site:
        opening, compute = (
            site.opening_cost * draw.uniform(0.6, 1.4),
            site.compute_cost * draw.uniform(0.7, 1.3),
        )
        return site.model_copy(update={"opening_cost": opening, "compute_cost": compute})

    return instance.replace(sites=tuple(map(priced, instance.sites)))


_LARGE = {"aps": 300, "candidate_sites": 40, "capacity_share": 0.12}
_TRANSPORT = {"transport_cost_per_mbps_km": 0.001}
_HARDER: dict[str, tuple[dict[str, float], float]] = {
    "No option": ({}, 1e-4),
    "Transport cost": (_TRANSPORT, 1e-4),
    "`survive_site_failure`": ({"survive_site_failure": True}, 1e-4),
    "10 APs, sites of 20 %, colocation 1": ({"aps": 10, "capacity_share": 0.2, "colocation_factor": 1}, 1e-4),
    "`capacity_cost` 16.8, to 1 %": ({"capacity_cost": 16.8}, 0.01),
    "`reroute_cost` 100, to 1 %": ({"reroute_cost": 100}, 0.01),
    "`max_reroutes` 2, to 1 %": ({"max_reroutes": 2}, 0.01),
    "300 × 40, sites of 12 %, to 1 %": (_LARGE, 0.01),
    "The same with transport cost": (_LARGE | _TRANSPORT, 0.01),
}
_HARDER_LIMIT_S = 20


def _run_harder(bench: Bench) -> Iterator[Row]:
    for name, (changes, gap) in _HARDER.items():
        for seed in bench.seeds(3):
            instance = uneven(generated(seed, **{"capacity_share": 0.3} | changes), seed)
            yield {"case": name, "seed": seed} | bench.solve(instance, _HARDER_LIMIT_S, gap=gap)


def _report_harder(rows: list[Row]) -> Report:
    text = (
        "The study's sites all cost the same, which makes its instances easy: any routing that fits is "
        "usually optimal. Here each site's opening cost varies by up to 40 % and its compute cost by up to "
        "30 %. The size is 30 × 10 × 168 with sites of 30 % of the peak unless stated, and the limit is "
        f"{duration(rows[0]['limit_s'])}.\n\n{summary_table('Case', grouped(rows, 'case'))}"
    )
    overrun_s = max(0.0, *(row["seconds"] - row["limit_s"] for row in rows))
    return Report(
        text,
        [Target("A time limit holds to within 1 s", f"at most {duration(overrun_s)} over", overrun_s <= 1)],
    )


PAPER = Section("paper", "The paper's size", _run_paper, _report_paper)
LITERAL = Section("literal", "Beside the written-out model", _run_literal, _report_literal)
TIGHT = Section("tight", "Tight capacities", _run_tight, _report_tight)
NATIONAL = Section("national", "National scale", _run_national, _report_national)
REGIONAL = Section("regional", "Large and capacitated", _run_regional, _report_regional)
HARDER = Section("harder", "Harder networks", _run_harder, _report_harder)
