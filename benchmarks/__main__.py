"""`python -m benchmarks`. Each measuring process imports this module too, so it imports little itself."""

import math
from pathlib import Path
from typing import Annotated

import typer

SHARED = Path("../shared")
RESULTS = Path("benchmarks/results")


def main(
    sections: Annotated[list[str] | None, typer.Argument(help="Default: all but `pipeline`.")] = None,
    classic: Annotated[Path, typer.Option(help="The classic instances.")] = SHARED / "benchmarks",
    cases: Annotated[Path, typer.Option(help="The reference cases.")] = SHARED / "cases",
    results: Annotated[Path, typer.Option(help="Where each section's runs are kept.")] = RESULTS,
    page: Annotated[Path, typer.Option(help="The page to write.")] = Path("docs/benchmarks.md"),
    seeds: Annotated[int | None, typer.Option(min=1, help="For a trial: at most this many seeds.")] = None,
    seconds: Annotated[
        float, typer.Option(min=0, help="For a trial: cut each time limit to this.")
    ] = math.inf,
    page_only: Annotated[bool, typer.Option("--page-only", help="Write the page from saved runs.")] = False,
) -> None:
    """Run sections of the benchmark, and write the page from the latest runs of every section."""
    from benchmarks.page import SECTIONS, save, write_page
    from benchmarks.section import Bench, Skipped

    by_name = {section.name: section for section in SECTIONS}
    if unknown := [name for name in sections or [] if name not in by_name]:
        raise typer.BadParameter(f"there is no section {unknown[0]!r}; choose from {', '.join(by_name)}")
    chosen = [by_name[name] for name in sections] if sections else [s for s in SECTIONS if s.by_default]
    bench = Bench(classic, cases, seeds, seconds)
    for section in [] if page_only else chosen:
        rows = []
        try:
            for row in section.run(bench):
                rows.append(row)
                shown = (f"{key} {f'{v:.6g}' if isinstance(v, float) else v}" for key, v in row.items())
                typer.echo(f"{section.name}: {', '.join(shown)}", err=True)
        except Skipped as reason:
            typer.echo(f"{section.name}: skipped, as {reason}", err=True)
            continue
        save(section, rows, bench, results)
        for wanted, measured, met in section.report(rows).targets:
            typer.echo(f"{'met   ' if met else 'MISSED'} {wanted}: {measured}")
    write_page(results, page)


if __name__ == "__main__":
    typer.run(main)
