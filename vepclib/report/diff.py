"""Two plans side by side, as one HTML file."""

from collections.abc import Sequence

from vepclib.report.section import REPORT
from vepclib.results.comparison import Comparison
from vepclib.results.display.templates import asset, document, render
from vepclib.wording import counted


def diff_html(comparison: Comparison, names: Sequence[str]) -> str:
    """`names` says where the two plans came from."""
    body = render(
        REPORT,
        "diff.html.jinja",
        comparison=comparison,
        headline=_headline(comparison),
        notices=own_notices(comparison),
        names=names,
        outcome=comparison.after._outcome,
        atlas=comparison._atlas(),
    )
    return document(" and ".join(names), body, styles=[asset(REPORT, "diff.css")])


def own_notices(comparison: Comparison) -> list[str]:
    """Those that only one of the plans has, which may be why they differ."""
    before, after = comparison.before.context.notices, comparison.after.context.notices
    return [
        *(f"Before: {notice}" for notice in before if notice not in after),
        *(f"After: {notice}" for notice in after if notice not in before),
    ]


def _headline(comparison: Comparison) -> str:
    plans = comparison.before.plan, comparison.after.plan
    before, after = (counted(len(plan.open), "site") if plan.cost else "no plan" for plan in plans)
    if before != after:
        return f"From {before} to {after}"
    if replaced := len(set(plans[0].open) - set(plans[1].open)):
        return f"Still {after}, with {replaced:,} replaced"
    return f"The same {after}" if plans[0].open else f"{after.capitalize()} on either side"
