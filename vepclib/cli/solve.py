"""`vepc solve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from vepclib.cli.exit_codes import BY_STATUS
from vepclib.cli.outputs import check_output
from vepclib.cli.progress import solve_progress


def command(
    instance: Annotated[Path, typer.Argument(help="The instance file (JSON).")],
    out: Annotated[Path, typer.Option(help="Where to write the plan (JSON).")],
    gap: Annotated[float, typer.Option(help="Stop once (cost - bound) / cost is at most this.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds until the best plan so far is returned. Default: no limit.")
    ] = None,
    method: Annotated[
        Literal["auto", "literal"],
        typer.Option(help="auto is the fast exact solver; literal is the paper's equations, written out."),
    ] = "auto",
    solver: Annotated[str, typer.Option(help="The Pyomo solver for --method literal.")] = "highs",
) -> None:
    """Solve one instance. Ctrl-C writes the best plan so far."""
    import vepclib

    problem = vepclib.load(instance)
    check_output(out, instance)
    with solve_progress() as progress:
        plan = vepclib.solve(
            problem, gap=gap, time_limit=time_limit, method=method, solver=solver, progress=progress
        )
    plan.save(out)
    if plan.cost is None:
        typer.echo(plan.status)
        typer.echo(plan.reason, err=True)
    else:
        typer.echo(
            f"{plan.status}: cost {plan.cost.total:.10g}, bound {plan.bound:.10g}, gap {plan.gap:.3%}, "
            f"open {', '.join(plan.open) or 'none'}"
        )
    raise typer.Exit(BY_STATUS[plan.status])
