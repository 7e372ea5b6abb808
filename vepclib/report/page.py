"""The report: one HTML file that needs nothing else."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from markupsafe import Markup

from vepclib.report.section import REPORT, Section
from vepclib.results.display import charts
from vepclib.results.display.atlas import Atlas
from vepclib.results.display.templates import document, render
from vepclib.results.display.view import failure_views
from vepclib.results.results import Results

if TYPE_CHECKING:
    from vepclib.analysis.stress import Headroom


def page_html(
    results: Results, headroom: "Headroom | None", sections: Sequence[Section], file_names: Sequence[str]
) -> str:
    outcome = results._outcome
    body = render(
        REPORT,
        "report.html.jinja",
        results=results,
        outcome=outcome,
        instance=results.instance,
        plan=results.plan,
        context=results.context,
        figures=results.figures.to_dict(),
        opened=_open_sites(results),
        links=_links(results),
        atlas=Atlas(failure_views(outcome), results.cells),
        charts=charts,
        headroom=headroom,
        added=sections,
        file_names=file_names,
    )
    scripts, styles = [each.script for each in sections], [each.style for each in sections]
    return document(results.context.title, body, scripts, styles)


def _open_sites(results: Results) -> pd.DataFrame:
    """The busiest first, with loads in the unit that the charts use, and a bar of each one's functions."""
    outcome, sites = results._outcome, results.sites
    (unit, _), colours = charts.load_unit(outcome), charts.function_colours(outcome)
    peaks = {name: outcome.function_load[name].max(axis=1) / unit for name in colours}
    longest = np.max(sum(peaks.values())) or 1
    part = Markup('<span title="{}" style="width:{:.1f}%;background:{}"></span>')

    def bar(index: int) -> Markup:
        parts = (
            part.format(name, 100 * peak[index] / longest, colours[name]) for name, peak in peaks.items()
        )
        return Markup('<span class="stack">{}</span>').format(Markup().join(parts))

    table = sites.assign(
        peak=sites["peak_load"] / unit,
        failover_peak=sites["failover_peak_load"] / unit,
        bought=sites["capacity_bought"].where(sites["servers"].isna()),
        full=outcome.highest_load / sites["capacity"].where(sites["capacity"] > 0),
        functions=pd.Series(map(bar, sites.index), dtype=object),
        **{f"peak of {name}": peak for name, peak in peaks.items()},
    )
    return table[sites["status"] == "open"].sort_values("peak_load", ascending=False, kind="stable")


def _links(results: Results) -> pd.DataFrame:
    """The backbone's links that ever carry traffic, the busiest first."""
    table = results.backbone[results.backbone["worst_waves"] > 0]
    names = [f"{source} – {target}" for source, target in zip(table["from"], table["to"], strict=True)]
    return table.assign(link=names).sort_values("worst_gbps", ascending=False, kind="stable")
