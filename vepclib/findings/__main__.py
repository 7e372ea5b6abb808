"""`python -m vepclib.findings`: the stages that write the verdicts, and the README's findings."""

import argparse
import sys

from vepclib.base.compendium import project_root
from vepclib.errors import InputError
from vepclib.findings.assumptions import across_variants, judge_shares, judge_variants, merged
from vepclib.findings.claims import judge_speed
from vepclib.findings.files import save_curves, save_metrics, save_table
from vepclib.findings.readme import refresh_readme
from vepclib.findings.verdicts import Claim
from vepclib.study.params import load_params
from vepclib.study.results import load_dataset, load_timings


def paper() -> None:
    results = project_root() / "results"
    # The first release's params.yaml has no readings, and is judged from the experiments of its figures.
    readings = "readings_aps" in load_params().experiments
    names = ["readings_aps", "readings_capacity", "readings_delay"]
    names = names if readings else ["aggregation_points", "candidate_sites", "delay_and_opening_cost"]
    aps, capacity, delay = map(load_dataset, names)
    judged = judge_variants(aps, capacity, delay)
    claims = across_variants(judged)
    save_table({"defaults": claims}, results / "claims" / "claims.csv")
    save_metrics(claims, results / "claims" / "metrics.json")
    if readings:
        save_table(judged, results / "claims" / "assumptions.csv")
        save_curves(aps["cost_total"], "aps", results / "plots" / "cost-by-aps.csv")
        save_curves(aps["open_sites"], "aps", results / "plots" / "sites-by-aps.csv")
        dearest = delay["open_sites"].isel(opening_cost=-1)
        save_curves(dearest, "max_delay_ms", results / "plots" / "sites-by-delay.csv")
    _print(claims)


def speed() -> None:
    name = "written_model" if "written_model" in load_params().experiments else "candidate_sites"
    claims = judge_speed(load_dataset(name), load_timings(name))
    save_table({"defaults": claims}, project_root() / "results" / "claims" / "speed.csv")
    _print(claims)


def assumptions() -> None:
    """A stage of the first release's dvc.yaml."""
    *varied, shares = (load_dataset(f"assumptions_{name}") for name in ("aps", "capacity", "delay", "share"))
    judged = merged(judge_variants(*varied), judge_shares(shares))
    save_table(judged, project_root() / "results" / "claims" / "assumptions.csv")


def _print(claims: list[Claim]) -> None:
    for claim in claims:
        print(f"Claim {claim.number}: {claim.verdict} ({claim.kind}). {claim.statement}")


def main() -> None:
    parts = {"paper": paper, "speed": speed, "assumptions": assumptions, "readme": refresh_readme}
    parser = argparse.ArgumentParser(
        prog="python -m vepclib.findings",
        description="Judge the paper's claims, or copy the notebooks' findings into the README.",
    )
    parser.add_argument("part", choices=parts)
    try:
        parts[parser.parse_args().part]()
    except (InputError, OSError) as error:
        print(f"vepc: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
