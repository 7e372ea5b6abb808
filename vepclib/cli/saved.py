"""A saved plan, for the commands that show one."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from vepclib.cli.exit_codes import INVALID_PLAN
from vepclib.errors import InputError, VerificationError

if TYPE_CHECKING:
    from vepclib.results.results import Results


def saved_results(plan: Path, instance: Path | None, context: Path | None = None) -> "Results":
    from vepclib.results.results import Results

    if (plan / "roadmap.json").is_file() and not (plan / "plan.json").exists():
        raise InputError(f"{plan}: holds a roadmap, not a plan; its first year is {plan / 'first-year'}")
    try:
        return Results.load(plan, instance=instance, context=context)
    except VerificationError as error:
        typer.echo(f"vepc: {plan} is not valid: {error}", err=True)
        raise typer.Exit(INVALID_PLAN) from None
