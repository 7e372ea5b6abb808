"""`vepc export`."""

from pathlib import Path
from typing import Annotated

import typer

from vepclib.cli.outputs import check_output


def command(
    instance: Annotated[Path, typer.Argument(help="The instance file (JSON).")],
    out: Annotated[Path, typer.Option(help="Where to write the model: NAME.mps or NAME.lp.")],
) -> None:
    """Write the paper's model as MPS or LP, for CPLEX, Gurobi or any other MILP solver."""
    import vepclib

    problem = vepclib.load(instance)
    check_output(out, instance)
    vepclib.export(problem, out)
    typer.echo(out)
