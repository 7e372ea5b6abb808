"""The answer to an outlook, and its file, `vepc-roadmap/1`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field, StrictStr

from vepclib.base.budget import Termination
from vepclib.base.json_file import naming, read_json, validate, write_json
from vepclib.errors import InputError
from vepclib.problem.outlook import build_bills
from vepclib.problem.parts import Amount, Finite, Id, Part, Share
from vepclib.problem.plan import Plan, Status
from vepclib.problem.plan_file import plan_from_dict, plan_to_dict
from vepclib.wording import counted

FORMAT = "vepc-roadmap/1"


@dataclass(frozen=True, repr=False, kw_only=True)
class Roadmap:
    """What `roadmap` returns. `RoadmapResults` turns it into tables.

    Attributes
    ----------
    status
        `optimal`, `feasible`, `infeasible` or `unknown`, as for a plan.
    cost
        The expected present cost, or None without a roadmap.
    bound
        No roadmap costs less than this.
    plans
        For each forecast, a plan for each year. A plain list of years is the forecast `"base"`. These plans
        are `feasible` and have no bound: it is the whole that is proven.
    probabilities, discount_rate, build_cost
        As they were given, with the defaults filled in.
    reason, termination
        As for a plan.

    Examples
    --------
    >>> road = vepclib.roadmap([instance, instance.with_delay_limit(0.6)])
    >>> [plan.open for plan in road.plans["base"]]
    [('Leeds',), ('Leeds', 'York')]
    """

    status: Status
    cost: float | None = None
    bound: float | None = None
    plans: dict[str, list[Plan]] = field(default_factory=dict)
    probabilities: dict[str, float]
    discount_rate: float = 0.0
    build_cost: dict[str, float] = field(default_factory=dict)
    reason: str | None = None
    termination: Termination | None = None

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost, or None without a roadmap."""
        if self.cost is None or self.bound is None:
            return None
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0

    @property
    def costs(self) -> dict[str, float]:
        """The present cost if each forecast comes true."""
        return {
            name: present_cost(plans, self.discount_rate, self.build_cost)
            for name, plans in self.plans.items()
        }

    def save(self, path: str | Path) -> None:
        """Write the roadmap file, which `load_roadmap` reads."""
        plans = {name: [plan_to_dict(plan) for plan in plans] for name, plans in self.plans.items()}
        fields = {name: value for name, value in vars(self).items() if name != "plans"}
        write_json(path, {"format": FORMAT, **fields, "plans": plans})

    def __repr__(self) -> str:
        if self.cost is None:
            return f"<Roadmap: {self.status}. {self.reason}>"
        gap = "" if self.gap is None else f", gap {self.gap:.2g}"
        years = counted(max(map(len, self.plans.values()), default=0), "year")
        size = f"{years}, {counted(len(self.plans), 'forecast')}"
        return f"<Roadmap: {self.status}, cost {self.cost:,.2f}{gap}, {size}>"


def present_cost(plans: Sequence[Plan], discount_rate: float, build_cost: Mapping[str, float]) -> float:
    bills = build_bills([plan.open for plan in plans], build_cost)
    return math.fsum(
        ((plan.cost.total if plan.cost else math.nan) + bill) / (1 + discount_rate) ** year
        for year, (plan, bill) in enumerate(zip(plans, bills, strict=True))
    )


class _File(Part):
    format: str
    status: Status
    cost: Finite | None = None
    bound: Finite | None = None
    probabilities: dict[Id, Share]
    discount_rate: Share = 0.0
    build_cost: dict[Id, Amount] = Field(default_factory=dict)
    reason: StrictStr | None = None
    termination: Termination | None = None
    plans: dict[Id, list[dict[str, Any]]] = Field(default_factory=dict)


def load_roadmap(path: str | Path) -> Roadmap:
    """Read a roadmap file. `verify_roadmap` says whether the roadmap is valid.

    Parameters
    ----------
    path
        A file that `Roadmap.save` or `vepc roadmap` wrote.

    Raises
    ------
    InputError
        Naming the place and the cause of the first fault.

    Examples
    --------
    >>> vepclib.roadmap([instance, instance]).save("roadmap.json")
    >>> vepclib.load_roadmap("roadmap.json").cost
    340.0
    """
    document = read_json(path)
    with naming(path):
        fields = dict(validate(_File, document, FORMAT))
        plans: dict[str, list[Plan]] = {}
        for name, years in fields["plans"].items():
            if name not in fields["probabilities"]:
                raise InputError(f"plans: the forecast {name!r} has no probability")
            plans[name] = []
            for year, plan in enumerate(years):
                with naming(f"plans.{name}[{year}]"):
                    plans[name].append(plan_from_dict(plan))
    del fields["format"], fields["plans"]
    return Roadmap(**fields, plans=plans)
