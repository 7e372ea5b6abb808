"""`vepc report`."""

from pathlib import Path
from typing import Annotated

import typer

from vepclib.base.budget import STRESS_TEST_S
from vepclib.cli.saved import saved_results
from vepclib.errors import InputError


def command(
    instance: Annotated[Path, typer.Argument(help="The instance file (JSON), or the folder of a plan.")],
    plan: Annotated[Path | None, typer.Argument(help="The plan file (JSON), after an instance file.")] = None,
    out: Annotated[Path | None, typer.Option(help="The folder to write. By default, the one given.")] = None,
    context: Annotated[
        Path | None,
        typer.Option(help="Currency, people, slices, backbone and power. By default, the folder's."),
    ] = None,
    stress: Annotated[bool, typer.Option(help=f"Include a stress test of {STRESS_TEST_S} seconds.")] = True,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier report.")] = False,
) -> None:
    """Write the report and its tables for any saved instance and plan."""
    if instance.is_dir() == (plan is not None):
        raise InputError(f"{instance}: give the folder of a plan, or an instance file and then a plan file")
    if plan is None:
        instance, plan, out = instance / "instance.json", instance / "plan.json", out or instance
    if out is None:
        raise InputError("--out: name the folder for the report")
    from vepclib.analysis.stress import headroom
    from vepclib.report.folder import FILES, REPORT_FILES, check_folder, write_plan, write_report

    in_place = all(
        given.resolve() == (out / name).resolve()
        for given, name in [(instance, "instance.json"), (plan, "plan.json")]
    )
    check_folder(out, force, REPORT_FILES if in_place else FILES)
    results = saved_results(plan, instance, context)
    if not in_place:
        write_plan(out, results, force=force)
    tested = (
        headroom(results.instance, results.plan, time_limit=STRESS_TEST_S)
        if stress and results.plan.cost
        else None
    )
    typer.echo(write_report(out, results, headroom=tested))
