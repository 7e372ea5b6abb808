"""The pipeline's stages that write results/claims: `python -m vepclib.findings paper|speed|assumptions`."""

import argparse
import sys

from vepclib.errors import InputError
from vepclib.findings.assumptions import judge_shares, judge_variants, merged
from vepclib.findings.claims import judge_aps, judge_capacity, judge_delay, judge_speed
from vepclib.findings.files import save_metrics, save_table
from vepclib.study.paths import project_root
from vepclib.study.results import load_dataset, load_timings


def write_claims(part: str) -> None:
    folder = project_root() / "results" / "claims"
    if part == "assumptions":
        variants = judge_variants(
            *(load_dataset(f"assumptions_{name}") for name in ("aps", "capacity", "delay"))
        )
        save_table(
            merged(variants, judge_shares(load_dataset("assumptions_share"))), folder / "assumptions.csv"
        )
        return
    if part == "speed":
        claims = judge_speed(load_dataset("candidate_sites"), load_timings("candidate_sites"))
        save_table({"defaults": claims}, folder / "speed.csv")
    else:
        claims = [
            *judge_aps(load_dataset("aggregation_points")),
            *judge_capacity(load_dataset("candidate_sites")),
            *judge_delay(load_dataset("delay_and_opening_cost")),
        ]
        save_table({"defaults": claims}, folder / "claims.csv")
        save_metrics(claims, folder / "metrics.json")
    for claim in claims:
        print(f"Claim {claim.number}: {claim.verdict}. {claim.statement}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m vepclib.findings", description="Judge the paper's claims."
    )
    parser.add_argument("part", choices=["paper", "speed", "assumptions"])
    try:
        write_claims(parser.parse_args().part)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
