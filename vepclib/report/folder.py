"""The folder that a planner takes away: the report, the instance, the plan, tables and GeoJSON."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vepclib.errors import InputError
from vepclib.files import atomic_path
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.problem.verify import verify
from vepclib.report import tables
from vepclib.report.geojson import geojson_text
from vepclib.report.outcome import Outcome
from vepclib.report.page import page_html

if TYPE_CHECKING:
    from vepclib.analysis.stress import Headroom

FORMAT = "vepc-report/1"
# The tables are prefixed, so that none takes the name of a planner's own sites.csv.
FILES = (
    "report.html",
    "report.json",
    "instance.json",
    "plan.json",
    "plan.geojson",
    "plan-sites.csv",
    "plan-aggregation-points.csv",
    "plan-routes.csv",
    "plan-loads.csv",
    "plan-slots.csv",
    "plan-delays.csv",
    "plan-failover.csv",
    "plan-unreached.csv",
)


def check_folder(out: str | Path, force: bool = False) -> None:
    """Raise InputError if a plan cannot be written to `out`, or would replace files without `force`."""
    out = Path(out)
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{out}: cannot hold a plan, because {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{out}: cannot hold a plan, because {nearest} is not writable")
    present = [name for name in FILES if os.path.lexists(out / name)]
    if folders := [name for name in present if (out / name).is_dir()]:
        raise InputError(
            f"{out / folders[0]}: is a folder, and the plan needs that name; choose another --out"
        )
    if present and not force:
        more = f" and {len(present) - 1} more of a plan's files" if len(present) > 1 else ""
        raise InputError(
            f"{out}: already holds {present[0]}{more}; use --force to overwrite, or another --out"
        )


def write_folder(
    out: str | Path,
    instance: Instance,
    plan: Plan,
    *,
    title: str = "Network plan",
    cells: pd.DataFrame | None = None,
    assumptions: Sequence[str] = (),
    force: bool = False,
    headroom: "Headroom | None" = None,
    first_slot: int | None = None,
) -> Path:
    """Write the files and return the path of report.html. Files with other names are left alone.

    `cells` has `lat` and `lon`, and draws the country. `first_slot` is the hour of the week at which
    slot 0 starts (0 is Monday 00:00), or None if slots are not hours.
    """
    out = Path(out)
    check_folder(out, force)
    if plan.cost is not None:
        verify(instance, plan)
    outcome = Outcome(instance, plan)
    csv_tables = _tables(outcome)
    texts = {name: tables.csv_text(table) for name, table in csv_tables.items()}
    texts["plan.geojson"] = geojson_text(outcome)
    summary = {
        "format": FORMAT,
        "title": title,
        "status": plan.status,
        "assumptions": list(assumptions),
        "headroom": None if headroom is None else headroom.to_dict(),
        "tables": {name: list(table.columns) for name, table in csv_tables.items()},
    }
    texts["report.json"] = json.dumps(summary, indent=1) + "\n"
    names = [name for name in FILES if name in {*texts, "report.html", "instance.json", "plan.json"}]
    texts["report.html"] = page_html(outcome, title, cells, assumptions, headroom, first_slot, names[1:])

    # All new files are complete before any old one goes, and report.html is the first to go and the
    # last to come. So the folder never mixes two plans, and one that holds a report is whole.
    with ExitStack() as renames:
        partial = {name: renames.enter_context(atomic_path(out / name)) for name in names}
        instance.save(partial["instance.json"])
        plan.save(partial["plan.json"])
        for name, text in texts.items():
            partial[name].write_text(text, encoding="utf-8", errors="replace", newline="")
        check_folder(out, force)
        for name in FILES:
            (out / name).unlink(missing_ok=True)
    return out / "report.html"


def _tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    made = {"sites": tables.sites(outcome), "aggregation-points": tables.aggregation_points(outcome)}
    if (flows := outcome.flows) is not None:
        made["routes"] = tables.routes(outcome, flows)
        made["loads"] = tables.loads(outcome, flows)
        made["slots"] = tables.slots(outcome, flows)
        made["delays"] = tables.delays(outcome, flows)
    if outcome.failover:
        made["failover"] = tables.failover_routes(outcome)
    if len(unreached := tables.unreached(outcome)):
        made["unreached"] = unreached
    return {f"plan-{name}.csv": table for name, table in made.items()}
