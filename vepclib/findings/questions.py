"""What notebooks 07 to 11 of the first release call, on that release's datasets."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vepclib.findings.effects import difference, mean_effect, percent_change
from vepclib.findings.solves import OUTCOMES, has_plan, label, measured
from vepclib.findings.statistics import Estimate, common_instances, estimate, means, number
from vepclib.wording import counted, listed

DELAY_LIMITS = {"hop": "on each hop", "path": "end to end"}
GROWTHS = {"everywhere": "everywhere", "surge": "in the busiest region"}
GRAPH_NAMES = {"epc": "EPC", "epc-split": "split gateways", "5g": "5G"}
COST_PARTS = ("opening", "compute", "transport")
PRICE = "transport_cost_per_mbps_km"


@dataclass(frozen=True)
class Answer:
    text: str
    """Markdown, with every number and conclusion computed."""
    table: pd.DataFrame
    """The numbers behind it, formatted."""
    curves: pd.DataFrame
    """The means and intervals to draw, as `statistics.means` gives them."""


def network_outcomes(dataset: xr.Dataset) -> str:
    """How a measure's runs ended. One is unproven if any solve inside it stopped early."""
    text = f"Of {counted(dataset['status'].size, 'run')}: {_counts(dataset['status'])}."
    if cut := int(dataset["timed_out"].sum()):
        text += f" The clock cut {cut} short, so another run may differ."
    return text


def inner_outcomes(dataset: xr.Dataset) -> str:
    """How the solves inside a measure ended."""
    statuses = dataset["solve_status"]
    text = f"The runs made {int((statuses != '').sum()):,} solves: {_counts(statuses)}."
    if dataset["solve_gap"].notnull().any():
        text += f" The widest gap of any plan is {number(100 * float(dataset['solve_gap'].max()))} %."
    return text


def _counts(statuses: xr.DataArray) -> str:
    counts = {name: int((statuses == status).sum()) for status, name in OUTCOMES.items()}
    return listed(f"{count:,} {name}" for name, count in counts.items() if count)


def price_of_delay(dataset: xr.Dataset) -> Answer:
    lines, rows, curves = [], [], []
    for kind, name in DELAY_LIMITS.items():
        starts = dataset[f"{kind}_from_ms"].where(dataset[f"{kind}_cost"].notnull())
        wall, free = (starts.reduce(end.reduce, f"{kind}_step") for end in (np.fmin, np.fmax))
        if wall.isnull().all():
            lines.append(f"- **A limit {name}:** no network has a plan at any limit.")
            continue
        last = mean_effect(percent_change(_cost_at(dataset, kind, wall + 1), _cost_at(dataset, kind, wall)))
        lines.append(
            f"- **A limit {name}** costs nothing down to {estimate(free).text('ms')}. The tightest one with "
            f"a plan is {estimate(wall).text('ms')}, and the last millisecond before that wall adds "
            f"{_text(last)} to the cost."
        )
        for limit_ms in np.arange(math.ceil(2 * free.max()), math.floor(2 * wall.min()), -1) / 2:
            extra = extra_cost(dataset, kind, limit_ms)
            rows.append(
                (f"{limit_ms:g} ms {name}", int(extra["value"].isnull().sum()), _text(mean_effect(extra)))
            )
        edges = np.unique(starts.values[starts.values >= float(wall.max())])
        curves.append(
            _means(extra_cost(dataset, kind, xr.DataArray(edges, {"limit_ms": edges}))).assign(kind=kind)
        )
    table = pd.DataFrame(rows, columns=["Limit", "Networks with no plan", "Extra cost in the others"])
    return Answer("\n".join(lines), table, pd.concat(curves) if curves else pd.DataFrame(columns=["kind"]))


def extra_cost(dataset: xr.Dataset, kind: str, limit_ms: Any) -> xr.Dataset:
    """The per cent by which a limit raises each network's cost over having none."""
    return percent_change(_cost_at(dataset, kind, math.inf), _cost_at(dataset, kind, limit_ms))


def _cost_at(dataset: xr.Dataset, kind: str, limit_ms: Any) -> xr.Dataset:
    dim = f"{kind}_step"
    step = (dataset[f"{kind}_from_ms"] <= limit_ms).sum(dim) - 1
    names = {f"{kind}_cost": "cost_total", f"{kind}_bound": "bound", f"{kind}_status": "status"}
    there = dataset[list(names)].drop_vars(dim, errors="ignore").isel({dim: step}).rename(names)
    return measured(there, "cost_total").where(step >= 0).assign(unproven=there["status"] == "feasible")


def savings(dataset: xr.Dataset) -> xr.Dataset:
    """What each limit on reroutes saves, in per cent of a fixed routing's cost: `least`, `found`, `most`."""
    solved = dataset["limit_cost"].notnull().all("reroute_limit")
    cost, bound = dataset["limit_cost"], dataset["limit_bound"]
    fixed_cost, fixed_bound = cost.sel(reroute_limit=0, drop=True), bound.sel(reroute_limit=0, drop=True)
    ends = {"least": 1 - cost / fixed_bound, "found": 1 - cost / fixed_cost, "most": 1 - bound / fixed_cost}
    saved = (100 * xr.Dataset(ends)).round(7).clip(min=0)
    return saved.where(dataset["reroute_limit"] > 0, 0).where(solved)


def share_of_saving(dataset: xr.Dataset) -> xr.DataArray:
    """The least share that each limit gets of free rerouting's saving, summed over the networks.

    The share is least where the fixed routing and free rerouting both turn out to cost their bounds.
    """
    solved = dataset[["limit_cost", "limit_bound"]].where(
        dataset["limit_cost"].notnull().all("reroute_limit")
    )
    cost, bound = solved["limit_cost"].sum("instance"), solved["limit_bound"].sum("instance")
    fixed, free = (float(bound.sel(reroute_limit=limit)) for limit in (0, math.inf))
    return ((fixed - cost) / (fixed - free)).clip(0, 1) if fixed > free * (1 + 1e-9) else 0 * cost


def rerouting_saving(dataset: xr.Dataset) -> Answer:
    saved, share = savings(dataset), share_of_saving(dataset)
    least, curves, most = (means(saved[end]) for end in ("least", "found", "most"))
    curves = curves.assign(low=least["low"].clip(lower=0), high=most["high"])
    table = pd.DataFrame(
        {
            "Reroutes allowed an hour": curves["reroute_limit"].map(reroute_label),
            "Made in the week": _texts(means(dataset["limit_reroutes"].where(saved["found"].notnull())), ""),
            "Saving": _texts(curves),
            "Proven at least": [f"{number(mean)} %" for mean in least["mean"]],
            "Proven at most": [f"{number(mean)} %" for mean in most["mean"]],
            "Share of the full saving, at least": [f"{math.floor(100 * part)} %" for part in share.values],
        }
    )[1:]
    free, fixed = saved.sel(reroute_limit=math.inf), dataset.sel(reroute_limit=0)
    if not (networks := int(free["found"].count())):
        return Answer("No network has a plan at every limit, so there is nothing to compare.", table, curves)
    of_capacity = estimate(free["found"] * fixed["limit_cost"] / fixed["limit_capacity_cost"])
    full = table.iloc[-1]
    proven = int((free["least"] > 0).sum())
    lead = (
        f"**Free rerouting saves {full['Saving']} of the total cost**, or {number(of_capacity.mean)} % of "
        f"what one fixed routing pays for capacity. "
        f"A saving is proven in {proven} of the {networks} networks."
        if proven
        else f"**No saving is proven** in any of the {networks} networks."
    )
    text = (
        f"{lead} The solver's bounds put their mean between {full['Proven at least']} and "
        f"{full['Proven at most']}, and the largest at no more than "
        f"{number(float(free['most'].max()))} %.\n\n"
    )
    enough = share.where((share > 0.5) & np.isfinite(share["reroute_limit"]), drop=True)
    if enough.size:
        text += (
            f"**A limit of {float(enough['reroute_limit'][0]):g} an hour gets most of it:** at least "
            f"{math.floor(100 * enough[0])} % of the saving summed over the networks."
        )
    else:
        text += "These bounds do not prove that any limit tried gets more than half of it."
    return Answer(text, table, curves)


def reroute_label(limit: float) -> str:
    return "any" if limit == math.inf else f"{limit:g}"


def failure_cost(dataset: xr.Dataset) -> Answer:
    plain, safe = (dataset.sel(survive_site_failure=flag, drop=True) for flag in (False, True))
    kept = common_instances(has_plan(plain) & has_plan(safe))
    curves = _means(percent_change(measured(plain, "cost_total"), measured(safe, "cost_total")).where(kept))
    sites = _means(difference(measured(plain, "open_sites"), measured(safe, "open_sites")).where(kept))
    exposed = (has_plan(plain) & (safe["status"] == "infeasible")).sum("instance").values.ravel()
    curves = curves.assign(exposed=100 * exposed / dataset.sizes["instance"])
    cases = [
        f"{label('max_delay_ms', point.max_delay_ms)} with {label('capacity_share', point.capacity_share)}"
        for point in curves.itertuples()
    ]
    extra_costs, extra_sites = _texts(curves), _texts(sites, "", signed=True)
    table = pd.DataFrame(
        {
            "Case": cases,
            "No plan at all": (plain["status"] == "infeasible").sum("instance").values.ravel(),
            "None that survives": exposed,
            "Averaged": curves["instances"],
            "Extra cost": extra_costs,
            "Extra sites": extra_sites,
        }
    )
    if curves["mean"].isna().all():
        text = "Too few networks have a plan that survives a failure to say what one costs."
    else:
        lowest, highest = (
            f"{extra_costs[row]} at {cases[row]}"
            for row in (curves["mean"].idxmin(), curves["mean"].idxmax())
        )
        text = f"**The mean premium runs from** {lowest}, **to** {highest}."
    if exposed.any():
        text += (
            f"\n\n**It cannot always be bought.** In the worst case ({cases[exposed.argmax()]}), "
            f"{exposed.max()} of the {dataset.sizes['instance']} networks have a plan but are proven to have "
            "none that survives, even with every candidate site open."
        )
    return Answer(text, table, curves)


def headroom_left(dataset: xr.Dataset) -> Answer:
    kept = common_instances(dataset["open_sites"].notnull())
    growth = 100 * (dataset[["on_own_routes", "carried", "not_carried"]].where(kept) - 1)
    own, carried, refused = (means(growth[name]) for name in ("on_own_routes", "carried", "not_carried"))
    # The true limit lies in the bracket, so the interval's upper end rests on what is proven not to fit.
    unbracketed = refused["instances"] < carried["instances"]
    rerouted = carried.assign(high=refused["high"].mask(unbracketed, math.inf))
    table = pd.DataFrame(
        {
            "Capacity": own["variant"],
            "Growth": own["growth"].map(GROWTHS),
            "Unlimited": (growth["carried"] == math.inf).sum("instance").values.ravel(),
            "On its own routes": _texts(own),
            "Carried by rerouting": _texts(carried),
            "Not carried": _texts(refused),
            "Sites that give way": _texts(means(dataset["sites_giving_way"].where(kept)), ""),
        }
    )
    lines = []
    for variant in dataset["variant"].values:
        runs, rows = dataset.where(kept).sel(variant=variant), own["variant"] == variant
        if not (networks := int(runs["open_sites"].count())):
            lines.append(f"- **{variant.capitalize()}:** too few networks have a plan.")
            continue
        everywhere, surge = _texts(rerouted[rows])
        lines.append(
            f"- **{variant.capitalize()}** ({networks} networks). With rerouting, traffic can grow by "
            f"{everywhere} everywhere, or by {surge} in the busiest region, which has "
            f"{number(100 * float(runs['surge_share'].mean()))} % of it. The plan's own routes take "
            f"{_texts(own[rows])[0]} everywhere. {_next_week(runs, networks)}"
        )
    curves = pd.concat([own.assign(routes="own routes"), rerouted.assign(routes="with rerouting")])
    return Answer("\n".join(lines), table, curves)


def _next_week(runs: xr.Dataset, networks: int) -> str:
    if not (runs["week_change"] > 0).any():
        return "The traffic has one week, which repeats, so replaying the next tests nothing."
    text = f"The next week overloads those routes for {_text(estimate(runs['failing_slots']), 'hours')}."
    losing, undecided = int((runs["lost_slots"] > 0).sum()), int(runs["undecided_slots"].sum())
    if losing:
        text += (
            f" In {losing} of the {networks} networks some hour fits no routing at all; over them all "
            f"that is {_text(estimate(runs['lost_slots']), 'hours')}."
        )
    if undecided:
        return f"{text} The search left {counted(undecided, 'hour')} undecided."
    return text if losing else f"{text} Rerouting carries every hour of it, in every network."


def graph_costs(dataset: xr.Dataset) -> Answer:
    kept = common_instances(has_plan(dataset))
    total = measured(dataset, "cost_total")
    curves = _means(percent_change(total.isel(graph=0, drop=True), total).where(kept))
    parts = {part: means(dataset[f"cost_{part}"].where(kept) / 1e6) for part in COST_PARTS}
    curves = curves.assign(**{part: rows["mean"] for part, rows in parts.items()})
    table = pd.DataFrame(
        {
            "Core": curves["graph"].map(graph_label),
            "Transport price": curves[PRICE].map("{:g}".format),
            "Open sites": _texts(means(dataset["open_sites"].where(kept)), ""),
            **{f"{part.capitalize()}, millions": _texts(rows, "") for part, rows in parts.items()},
        }
    )
    first, *others = dataset["graph"].values
    lines = [f"Against the {graph_label(first)}, on the same {curves['instances'].max()} networks:", ""]
    for graph in others:
        points = curves[curves["graph"] == graph]
        verdicts = (
            f"{_verdict(point)} at a price of {getattr(point, PRICE):g}, {change}"
            for point, change in zip(points.itertuples(), _texts(points, signed=True), strict=True)
        )
        lines.append(f"- **{graph_label(graph)[0].upper()}{graph_label(graph)[1:]}:** {'; '.join(verdicts)}.")
    return Answer("\n".join(lines), table, curves)


def graph_label(graph: str) -> str:
    return GRAPH_NAMES.get(graph, graph)


def _verdict(point: Any) -> str:
    return "dearer" if point.low > 0 else "cheaper" if point.high < 0 else "not shown to differ"


def _means(effect: xr.Dataset) -> pd.DataFrame:
    return means(effect["value"], effect["slack"])


def _texts(table: pd.DataFrame, unit: str = "%", *, signed: bool = False) -> list[str]:
    rows = table[["mean", "low", "high", "instances"]].itertuples(index=False)
    return [Estimate(*row).text(unit, signed=True) if signed else _text(Estimate(*row), unit) for row in rows]


def _text(amount: Estimate, unit: str = "%") -> str:
    """For an amount that cannot be negative, whose interval therefore stops at 0."""
    return replace(amount, low=max(amount.low, 0)).text(unit)
