"""`vepc plan`. Its flags come from `Sources`, `Settings` and `Solving`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from vepclib.cli.exit_codes import BY_STATUS
from vepclib.cli.progress import solve_progress


class Command(TyperCommand):
    """Has a flag for each key, whose values reach `command` as the context's `obj`.

    They are made on first use, so that the other commands do not wait for the settings to load.
    """

    _params: list[Any]
    _pending: bool

    @property
    def params(self) -> list[Any]:
        from vepclib.cli.flags import options

        self._params += options() if self._pending else []
        self._pending = False
        return self._params

    @params.setter
    def params(self, own: list[Any]) -> None:
        self._params, self._pending = own, True

    def invoke(self, ctx: Any) -> Any:
        from vepclib.cli.flags import keywords, options

        ctx.obj = keywords({flag.name: ctx.params.pop(flag.name) for flag in options()})
        return super().invoke(ctx)


def command(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(help="The folder for report.html, plan.json, instance.json and tables.")
    ],
    project: Annotated[
        Path | None, typer.Argument(help="A project file, as `vepc init` writes. Flags override it.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an earlier plan's files there.")] = False,
) -> None:
    """Plan a network from a project, your own files or a country. Ctrl-C keeps the best plan so far."""
    from vepclib.planner.caveats import caveats
    from vepclib.planner.network import prepare, solved

    setup = prepare(out, force, project=project, **context.obj)
    for line in *setup.context.notices, *setup.remarks, *(f"Check: {text}" for text in setup.warnings):
        typer.echo(line, err=True)
    if setup.options.roadmap:
        typer.echo("This plans today's traffic. The project's `roadmap` is for `vepc roadmap`.", err=True)
    with solve_progress() as progress:
        planning = solved(setup, progress)
    report = planning.save(out, force=force)
    typer.echo(planning.summary)
    for sentence in caveats(planning):
        typer.echo(sentence)
    typer.echo(f"The report, with every assumption, is {report}", err=True)
    raise typer.Exit(BY_STATUS[planning.plan.status])
