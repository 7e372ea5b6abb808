"""Read the plan file, `vepc-plan/1`. This checks its form; `verify` checks its content."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, FailFast, Field, StrictInt, StrictStr, create_model

from vepclib.base.budget import Termination
from vepclib.base.json_file import naming, read_json, validate, whole
from vepclib.problem.parts import Finite, Id, Part
from vepclib.problem.plan import Cost, Plan, Route, Status
from vepclib.problem.plan_writer import FORMAT, plan_to_dict

__all__ = ["load_plan", "plan_from_dict", "plan_to_dict"]

_COST_FIELDS: dict[str, Any] = {
    part.name: (Finite | None, None) if part.default is None else Finite for part in fields(Cost)
}
_Cost: Any = create_model("_Cost", __base__=Part, **_COST_FIELDS)


class _Route(Part):
    link: Annotated[list[Id], Field(min_length=2, max_length=2)]
    source: Id = Field(alias="from")
    target: Id = Field(alias="to")
    slots: Annotated[tuple[Annotated[StrictInt, BeforeValidator(whole)], ...], FailFast()]


class _File(Part):
    format: str
    status: Status
    cost: _Cost | None = None
    bound: Finite | None = None
    open: tuple[Id, ...] = ()
    routes: tuple[_Route, ...] = ()
    failover: dict[str, tuple[_Route, ...]] | None = None
    reason: StrictStr | None = None
    termination: Termination | None = None


def load_plan(path: str | Path) -> Plan:
    """Read a plan file. `verify` says whether the plan is valid.

    Parameters
    ----------
    path
        A file that `Plan.save` or `vepc solve` wrote.

    Raises
    ------
    InputError
        Naming the place and the cause of the first fault.

    Examples
    --------
    >>> vepclib.solve(instance).save("plan.json")
    >>> vepclib.load_plan("plan.json").open
    ('Leeds',)
    """
    document = read_json(path)
    with naming(path):
        return plan_from_dict(document)


def plan_from_dict(document: dict[str, Any]) -> Plan:
    file = validate(_File, document, FORMAT)
    shared: dict[tuple[int, ...], tuple[int, ...]] = {}

    def routes(rows: Iterable[_Route]) -> tuple[Route, ...]:
        return tuple(
            Route((row.link[0], row.link[1]), row.source, row.target, shared.setdefault(row.slots, row.slots))
            for row in rows
        )

    return Plan(
        status=file.status,
        cost=Cost(**file.cost.model_dump()) if file.cost else None,
        bound=file.bound,
        open=file.open,
        routes=routes(file.routes),
        failover={site: routes(rows) for site, rows in (file.failover or {}).items()},
        reason=file.reason,
        termination=file.termination,
    )
