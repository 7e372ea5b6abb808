"""`vepc diff`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vepclib.cli.saved import saved_results
from vepclib.errors import InputError

if TYPE_CHECKING:
    from vepclib.results.comparison import Comparison

PLAN = "A plan's folder, or a plan file (JSON)."


def command(
    before: Annotated[Path, typer.Argument(help=PLAN)],
    after: Annotated[Path, typer.Argument(help=PLAN)],
    instance: Annotated[
        list[Path] | None,
        typer.Option(
            help="The instance of both plans, or twice, of each. By default, instance.json beside each."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write the page with the map: an .html file, or a folder for diff.html."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that page if it exists.")] = False,
) -> None:
    """Set two saved plans side by side: sites, cost by part, delay, servers, and what moves."""
    if instance and len(instance) > 2:
        raise InputError("--instance: give it once for both plans, or twice")
    page = out if out is None or out.suffix.lower() in (".html", ".htm") else out / "diff.html"
    if page and page.exists() and not force:
        raise InputError(f"{page}: already exists; use --force to overwrite, or another --out")
    from vepclib.files import write_text
    from vepclib.report.diff import diff_html, own_notices

    first, second = (instance[0], instance[-1]) if instance else (None, None)
    comparison = saved_results(before, first).compare(saved_results(after, second))
    for notice in own_notices(comparison):
        typer.echo(notice, err=True)
    typer.echo(_text(comparison))
    if page:
        write_text(page, diff_html(comparison, [str(before), str(after)]))
    typer.echo(
        f"The map, and every move, is in {page}" if page else "For the map, add --out diff.html", err=True
    )


def _text(comparison: "Comparison") -> str:
    from vepclib.results.words import change, number

    delays = comparison.delays.filter(regex="^(kind|functions|worst)")
    tables = (
        comparison.costs.reset_index(),
        comparison.figures.reset_index(),
        comparison.sites.filter(regex="^(site|change|servers|cost)"),
        delays[delays.filter(like="worst").any(axis=1)],
    )
    texts = [comparison.summary]
    for table in (table.dropna(axis="columns", how="all") for table in tables if len(table)):
        signed = {"change": change} if "before" in table and "change" in table else {}
        texts.append(table.to_string(index=False, na_rep="–", float_format=number, formatters=signed))
    return "\n\n".join(texts)
