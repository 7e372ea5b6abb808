"""`vepc roadmap`. It has the flags of `vepc plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vepclib.cli.exit_codes import BY_STATUS
from vepclib.cli.plan import Command
from vepclib.cli.progress import solve_progress
from vepclib.errors import InputError

__all__ = ["Command", "command"]


def command(
    context: typer.Context,
    out: Annotated[Path, typer.Option(help="The folder for report.html, roadmap.json and tables.")],
    project: Annotated[
        Path | None, typer.Argument(help="A project file, with forecasts under `roadmap`. Flags override it.")
    ] = None,
    years: Annotated[int | None, typer.Option(help="How many years to plan. By default, 5.")] = None,
    first_year: Annotated[int | None, typer.Option(help="The first year's number, such as 2027.")] = None,
    growth: Annotated[
        list[float] | None,
        typer.Option(help="A forecast's yearly growth, such as 0.2. Repeat it for several, equally likely."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an earlier run's files there.")] = False,
) -> None:
    """Plan which site to open in which year, under one forecast or several. Ctrl-C keeps the best so far.

    Here the operator preset's defaults are --gap 0.02 and --time-limit 600. Either preset takes
    --discount-rate. --alternatives compares other sites to start with, over all the years.
    """
    from vepclib.planner.roadmap import set_up_roadmap, solved_roadmap

    forecasts = {f"{100 * rate:g} % growth": rate for rate in growth} if growth else None
    if growth and forecasts and len(forecasts) < len(growth):
        raise InputError("--growth: a rate is given twice; for unequal probabilities, use a project file")
    flags: dict[str, Any] = {"years": years, "first_year": first_year, "forecasts": forecasts}
    given = {key: value for key, value in flags.items() if value is not None}
    setup = set_up_roadmap(out, force, project=project, roadmap=given, **context.obj)
    today = setup.today
    for line in *setup.context.notices, *today.remarks, *(f"Check: {text}" for text in today.warnings):
        typer.echo(line, err=True)
    with solve_progress() as progress:
        planning = solved_roadmap(setup, progress)
    if today.options.solving.alternatives and planning.roadmap.plans and not planning.foresight.interrupted:
        typer.echo("Looking for other sites to start with. Ctrl-C keeps what is found.", err=True)
    report = planning.save(out, force=force)
    typer.echo(planning.summary)
    typer.echo(f"The report, with every assumption, is {report}", err=True)
    raise typer.Exit(BY_STATUS[planning.roadmap.status])
