"""The folder that a planner takes away: the report, the instance, the plan, tables and GeoJSON."""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vepclib.errors import InputError
from vepclib.files import atomic_path
from vepclib.problem.instance import Instance
from vepclib.problem.plan import Plan
from vepclib.report.geojson import geojson_text
from vepclib.report.page import page_html
from vepclib.report.section import Section
from vepclib.report.tables import csv_text
from vepclib.results.context import Context
from vepclib.results.results import Results
from vepclib.results.saved import PLAN_FILES

if TYPE_CHECKING:
    from vepclib.analysis.stress import Headroom

Writer = Callable[[Path], None]


def csv_name(table: str, prefix: str = "plan") -> str:
    """Prefixed, so that none takes the name of a planner's own sites.csv."""
    return f"{prefix}-{table.replace('_', '-')}.csv"


FORMAT = "vepc-report/1"
TABLES = (
    "figures",
    "costs",
    "sites",
    "functions",
    "aggregation_points",
    "homes",
    "slices",
    "routes",
    "loads",
    "slots",
    "delays",
    "backbone",
    "failures",
    "failover",
    "unreached",
)
SECTION_TABLES = ("alternatives", "site_worth")
REPORT_FILES = ("report.html", "report.json", "plan.geojson", *map(csv_name, TABLES + SECTION_TABLES))
ROADMAP_FILES = (
    "roadmap.json",
    *(
        csv_name(table, "roadmap")
        for table in ("schedule", "sites", "cash", "foresight", "regret", *SECTION_TABLES)
    ),
)
FILES = (*REPORT_FILES, *PLAN_FILES, *ROADMAP_FILES)


def check_folder(out: str | Path, force: bool = False, names: Sequence[str] = FILES) -> None:
    """Raise InputError if a plan cannot be written to `out`, or would replace files without `force`."""
    out = Path(out)
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{out}: cannot hold a plan, because {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{out}: cannot hold a plan, because {nearest} is not writable")
    present = [name for name in names if os.path.lexists(out / name)]
    if folders := [name for name in present if (out / name).is_dir()]:
        raise InputError(
            f"{out / folders[0]}: is a folder, and the plan needs that name; choose another --out"
        )
    if present and not force:
        more = f" and {len(present) - 1} more of a plan's files" if len(present) > 1 else ""
        raise InputError(
            f"{out}: already holds {present[0]}{more}; use --force to overwrite, or another --out"
        )


def write_plan(out: str | Path, results: Results, *, force: bool = False) -> None:
    """Write the instance, its context and the plan, and remove any earlier report. This is quick."""
    replace_files(Path(out), _plan_files(results), FILES, force)


def write_report(
    out: str | Path,
    results: Results,
    *,
    headroom: "Headroom | None" = None,
    sections: Sequence[Section] = (),
) -> Path:
    """Add the page and the tables to what `write_plan` wrote, and return the path of report.html."""
    beside = [name for name in PLAN_FILES if (Path(out) / name).exists()]
    replace_files(Path(out), _report_files(results, headroom, sections, beside), REPORT_FILES, force=True)
    return Path(out) / "report.html"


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
    context: Context | None = None,
) -> Path:
    """Write a plan and its report into a folder. Files with other names are left alone.

    Parameters
    ----------
    out
        The folder. One that holds a plan already is refused, unless `force` is set.
    instance, plan, cells, context
        As for `vepclib.Results`.
    title, assumptions, first_slot
        Where given, they replace those of the context.
    headroom
        A result of `vepclib.headroom`, to show.

    Returns
    -------
    The path of report.html.
    """
    check_folder(out, force)
    given = Context(title=title, assumptions=tuple(assumptions), first_slot=first_slot)
    context = (context or given).model_copy(update=given.model_dump(exclude_defaults=True))
    results = Results(instance, plan, context, cells=cells)
    replace_files(
        Path(out), _plan_files(results) | _report_files(results, headroom, (), PLAN_FILES), FILES, force
    )
    return Path(out) / "report.html"


def _plan_files(results: Results) -> dict[str, Writer]:
    return dict(
        zip(PLAN_FILES, (results.instance.save, results.context.save, results.plan.save), strict=True)
    )


def _report_files(
    results: Results, headroom: "Headroom | None", sections: Sequence[Section], beside: Sequence[str]
) -> dict[str, Writer]:
    tables = {csv_name(name): getattr(results, name) for name in TABLES}
    tables = {name: each.reset_index() if each.ndim == 1 else each for name, each in tables.items()}
    always = () if results.plan.cost is None else ("routes", "loads", "delays")
    wanted = set(map(csv_name, ("sites", *always)))
    tables = {name: table for name, table in tables.items() if len(table) or name in wanted}
    tables |= {csv_name(name): table for section in sections for name, table in section.tables.items()}
    summary = {
        "format": FORMAT,
        "title": results.context.title,
        "status": results.plan.status,
        "assumptions": list(results.context.assumptions),
        "headroom": None if headroom is None else headroom.to_dict(),
        "tables": {name: list(table.columns) for name, table in tables.items()},
    }
    texts = {name: csv_text(table) for name, table in tables.items()}
    texts["plan.geojson"] = geojson_text(results._outcome)
    texts["report.json"] = json.dumps(summary, indent=1) + "\n"
    texts["report.html"] = page_html(results, headroom, sections, [*beside, *texts])
    return {name: partial(write_text_to, text) for name, text in texts.items()}


def write_text_to(text: str, path: Path) -> None:
    path.write_text(text, encoding="utf-8", errors="replace", newline="")


def replace_files(out: Path, writers: dict[str, Writer], old_names: Sequence[str], force: bool) -> None:
    """All new files are complete before any old one goes, and they arrive in the order of `writers`.

    report.html is the first to go and the last to come. So the folder never mixes two plans, and one that
    holds a report is whole.
    """
    check_folder(out, force)
    with ExitStack() as renames:
        for name in reversed(writers):
            writers[name](renames.enter_context(atomic_path(out / name)))
        check_folder(out, force)
        for name in old_names:
            (out / name).unlink(missing_ok=True)
