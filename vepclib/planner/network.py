"""`plan_network`: what `vepc plan` does, as one call."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from vepclib.analysis.alternatives import Alternatives, alternatives
from vepclib.analysis.site_worth import site_worth
from vepclib.analysis.stress import Headroom, headroom
from vepclib.api import solve
from vepclib.base.budget import STRESS_TEST_S, Budget, Termination
from vepclib.planner.cure import cure
from vepclib.planner.project import project_wanted, write_project
from vepclib.planner.setup import Setup, options_for, set_up_with
from vepclib.planner.what_if import key_assumptions
from vepclib.problem.plan import Plan
from vepclib.report.alternatives import NOT_REACHED, alternatives_section, alternatives_words
from vepclib.report.folder import check_folder, write_plan, write_report
from vepclib.results.context import Context, KeyAssumption
from vepclib.results.results import Results
from vepclib.results.words import answer
from vepclib.solver.exact import Progress

# Told from a gap that is given by being this very object, as the operator preset has a default of its own.
_PRESETS_GAP = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Planning(Setup):
    """A plan, with the territory, settings, instance and assumptions that led to it."""

    plan: Plan

    @cached_property
    def results(self) -> Results:
        """The plan as tables, a Dataset, a map and charts."""
        return self._results(self.context)

    @cached_property
    def headroom(self) -> Headroom | None:
        """A quick stress test. None where the user stopped the run, so that it ends at once."""
        routine = self.plan.termination == Termination.TIME_LIMIT and "time_limit" not in self.options.given()
        if self.plan.cost is None or not (self.plan.status == "optimal" or routine):
            return None
        return headroom(self.instance, self.plan, time_limit=STRESS_TEST_S)

    @cached_property
    def key_assumptions(self) -> tuple[KeyAssumption, ...]:
        """The three assumptions that move the cost most. Finding them can take a few seconds."""
        return key_assumptions(self, self.plan)

    @cached_property
    def alternatives(self) -> Alternatives:
        """As many of the cheapest choices of sites as the key `alternatives` asks for."""
        solving = self.options.solving
        if (
            not solving.alternatives
            or self.plan.cost is None
            or self.plan.termination == Termination.INTERRUPTED
        ):
            return Alternatives()
        return alternatives(
            self.instance, solving.alternatives, solving.gap, solving.time_limit, start=self.plan
        )

    @cached_property
    def site_worth(self) -> pd.DataFrame | None:
        """What each site is worth, where alternatives are asked for. It has a time limit of its own."""
        solving = self.options.solving
        return (
            site_worth(self.instance, self.plan, solving.gap, solving.time_limit)
            if self.alternatives
            else None
        )

    @property
    def summary(self) -> str:
        """The answer in words."""
        others = alternatives_words(self.alternatives, self.plan, self.context) if self.alternatives else []
        return "\n".join([*answer(self.instance, self.plan, self.context), *self._notices, *others])

    def save(self, out: str | Path, *, force: bool = False) -> Path:
        """Write the plan, its project file and its report into a folder.

        The plan is on disk before the report's further solves begin, and Ctrl-C only cuts those short.

        Parameters
        ----------
        out
            The folder. Files with other names are left alone.
        force
            Overwrite an earlier plan there.

        Returns
        -------
        The path of report.html.
        """
        out = Path(out)
        with Budget().catching_interrupts():
            check_folder(out, force)
            wanted = project_wanted(out, self.options, force)
            write_plan(out, self.results, force=force)
            if wanted:
                write_project(out, self.options, self.digests)
        with _until_interrupted():
            _ = self.headroom, self._advice, self.key_assumptions, self.site_worth
        with Budget().catching_interrupts():
            # What was cut short is not begun again.
            vars(self).update({"headroom": None, "_advice": [], "key_assumptions": ()} | vars(self))
            vars(self).update({"alternatives": Alternatives(), "site_worth": None} | vars(self))
            further = {
                "notices": (*self.context.notices, *self._notices),
                "key_assumptions": self.key_assumptions,
            }
            results = self._results(self.context.model_copy(update=further))
            results.context.save(out / "plan-context.json")
            others = self.alternatives
            sections = [alternatives_section(results, others, self.site_worth)] if others else []
            return write_report(out, results, headroom=self.headroom, sections=sections)

    @cached_property
    def _advice(self) -> list[str]:
        return [cure(self)] if self.plan.status == "infeasible" else []

    @property
    def _notices(self) -> list[str]:
        missing = self.options.solving.alternatives and self.plan.cost and not self.alternatives
        return [NOT_REACHED] if missing else self._advice

    def _results(self, context: Context) -> Results:
        shown = self.territory.own_cells or self.settings.preset == "paper"
        return Results(self.instance, self.plan, context, cells=self.territory.cells if shown else None)

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        checks = (f"Check: {text}" for text in self.warnings)
        advice = "".join(f"<p>{escape(sentence)}</p>" for sentence in (*self._advice, *checks))
        items = "".join(f"<li>{escape(sentence)}</li>" for sentence in self.assumptions)
        return (
            f'{self.results._repr_html_()}<div class="tex2jax_ignore mathjax_ignore">{advice}'
            f"<details><summary>What was read and assumed</summary><ul>{items}</ul></details></div>"
        )


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the whole block, where otherwise it would end only the solve of the moment."""
    with ExitStack() as restore, suppress(KeyboardInterrupt):
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    previous = signal.signal(number, lambda *given: signal.default_int_handler(*given))
                    restore.callback(signal.signal, number, previous)
        yield


def plan_network(
    out: str | Path | None = None,
    *,
    force: bool = False,
    gap: float = _PRESETS_GAP,
    time_limit: float | None = None,
    progress: Progress | None = None,
    project: str | Path | None = None,
    **options: Any,
) -> Planning:
    """Plan a network from a country, from your own tables or from a project file.

    Parameters
    ----------
    out
        A folder for the plan, its report and the project file that repeats it. With none, nothing is written.
    force
        Overwrite an earlier plan there.
    gap
        Stop once (cost - bound) / cost is at most this. Unless given, it is 0.01 under the operator preset.
    time_limit
        Seconds until the best plan so far is taken. Unless given, there is no limit, or 60 under the
        operator preset; `math.inf` lifts that.
    progress
        Called with the cost and the bound when either moves.
    project
        A project file. The other keywords override its keys.
    **options
        Any key of the settings page, such as `preset`, `country`, `sites` and `max_delay_ms`. One that takes
        a table takes a path, a DataFrame or a reader's result.

    Examples
    --------
    >>> import pandas as pd
    >>> sites = pd.DataFrame({"name": ["Slough", "Leeds"], "lat": [51.5, 53.8], "lon": [-0.6, -1.5]})
    >>> plan_network(country="GB", sites=sites.assign(opening_cost=[9e4, 5e4]), slots=2).plan.open
    ('Leeds',)
    """
    if gap is not _PRESETS_GAP:
        options["gap"] = gap
    if time_limit is not None:
        options["time_limit"] = time_limit
    planning = solved(prepare(out, force, project=project, **options), progress)
    if out is not None:
        planning.save(out, force=force)
    return planning


def prepare(out: str | Path | None, force: bool, /, **keywords: Any) -> Setup:
    """As `set_up`, but first refuse a folder that could not take the plan."""
    if out is not None:
        check_folder(out, force)
    options, project = options_for(**keywords)
    if out is not None:
        project_wanted(Path(out), options, force)
    return set_up_with(options, project)


def solved(setup: Setup, progress: Progress | None = None) -> Planning:
    solving = setup.options.solving
    plan = solve(setup.instance, gap=solving.gap, time_limit=solving.time_limit, progress=progress)
    return Planning(**vars(setup), plan=plan)
