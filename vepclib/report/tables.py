"""A plan as tables. docs/report.md gives the meaning and unit of every column."""

import csv
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from vepclib.problem.flows import Flows, path_delays_ms
from vepclib.problem.parts import Link
from vepclib.report.outcome import Outcome

_FORMULA = re.compile(r"\s*[=+\-@]|['\t\r]")


def sites(outcome: Outcome) -> pd.DataFrame:
    instance, flows = outcome.instance, outcome.flows
    terms = ["state", "lat", "lon", "opening_cost", "compute_cost", "capacity_cost", "capacity"]
    table = pd.DataFrame([vars(site) for site in instance.sites], columns=["id", *terms])
    table = table.rename(columns={"id": "site"}).astype(dict.fromkeys(terms[1:], float))
    table.insert(1, "status", outcome.nodes.loc[table["site"], "status"].to_numpy())
    load = np.full((len(table), 1), np.nan) if flows is None else flows.load
    table["peak_load"], table["mean_load"] = load.max(axis=1), load.mean(axis=1)
    after_failure = outcome.failover_load
    table["failover_peak_load"] = np.nan if after_failure is None else after_failure.max(axis=1)
    table["cost"] = (
        table["opening_cost"] * (table["status"] == "open")
        + table["compute_cost"] * load.sum(axis=1)
        + table["capacity_cost"] * table[["peak_load", "failover_peak_load"]].max(axis=1)
    )
    return table


def aggregation_points(outcome: Outcome) -> pd.DataFrame:
    instance, nodes = outcome.instance, outcome.nodes
    table = nodes.loc[nodes["kind"] == "ap", ["lat", "lon"]].rename_axis("ap").reset_index()
    table["peak_mbps"], table["mean_mbps"] = outcome.demand_mbps.max(axis=1), outcome.demand_mbps.mean(axis=1)
    table["main_site"] = None
    if outcome.flows is not None and instance.sites:
        sent = np.zeros(instance.access_arcs.delay_ms.shape)
        for link in instance.links:
            if instance.function[link.source].role == "access":
                sent += outcome.flows.arc_mbps[link.key]
        table["main_site"] = [instance.sites[row.argmax()].id if row.any() else None for row in sent]
    return table


def routes(outcome: Outcome, flows: Flows) -> pd.DataFrame:
    columns = ["from_function", "to_function", "from", "to", "delay_ms", "mean_mbps", "peak_mbps", "slots"]
    rows = []
    for link in outcome.instance.links:
        sources, targets = outcome.instance.hosts(link.source), outcome.instance.hosts(link.target)
        for i, j in np.argwhere(flows.arc_mbps[link.key] > 0):
            used = flows.target[link.key][i] == j
            mbps = flows.mbps[link.key][i] * used
            delay_ms = outcome.instance.arcs(link).delay_ms[i, j]
            rows.append(
                (*link.key, sources[i].id, targets[j].id, delay_ms, mbps.mean(), mbps.max(), _runs(used))
            )
    return pd.DataFrame(rows, columns=columns)


def failover_routes(outcome: Outcome) -> pd.DataFrame:
    by_site = {site: routes(outcome, flows) for site, flows in outcome.failover.items()}
    return pd.concat(by_site, names=["failed_site", None]).reset_index(level=0)


def loads(outcome: Outcome, flows: Flows) -> pd.DataFrame:
    ids = np.array([site.id for site in outcome.instance.sites], dtype=object)
    site, slot = np.nonzero(np.isin(ids, outcome.plan.open)[:, None] & np.ones_like(flows.load, dtype=bool))
    capacity = np.array([site.capacity for site in outcome.instance.sites], dtype=float)
    after_failure = outcome.failover_load
    return pd.DataFrame(
        {
            "site": ids[site],
            "slot": slot,
            "load": flows.load[site, slot],
            "failover_load": np.nan if after_failure is None else after_failure[site, slot],
            "capacity": capacity[site],
        }
    )


def slots(outcome: Outcome, flows: Flows) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "slot": np.arange(outcome.instance.slot_count),
            "demand_mbps": outcome.demand_mbps.sum(axis=0),
            "load": flows.load.sum(axis=0),
            "reroutes": [0, *flows.reroutes()],
        }
    )


def delays(outcome: Outcome, flows: Flows) -> pd.DataFrame:
    """A row for each link, then one for each end-to-end limit."""
    columns = [
        "kind",
        "functions",
        "limit_ms",
        "worst_ms",
        "worst_from",
        "worst_to",
        "mean_ms",
        "failover_worst_ms",
    ]
    table = pd.DataFrame(_delay_rows(outcome, flows), columns=columns)
    return table.astype({column: float for column in columns if column.endswith("_ms")})


def unreached(outcome: Outcome) -> pd.DataFrame:
    rows = outcome.diagnosis.unreached if outcome.diagnosis else ()
    table = pd.DataFrame(rows, columns=["ap", "nearest_site", "delay_ms"]).astype({"delay_ms": float})
    return table.replace(np.inf, np.nan).sort_values("delay_ms", ascending=False, kind="stable")


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which a spreadsheet finds no formula. The byte-order mark tells Excel that it is UTF-8."""
    text = table.select_dtypes(exclude="number")
    safe = table.assign(**{column: text[column].map(as_text) for column in text})
    return "\ufeff" + safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def as_text(value: Any) -> Any:
    """A user's text, such that a spreadsheet does not take it for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _delay_rows(outcome: Outcome, flows: Flows) -> Iterator[dict[str, Any]]:
    instance, failovers = outcome.instance, outcome.failover.values()

    def used_ms(link: Link, routing: Flows) -> np.ndarray:
        return np.where(routing.arc_mbps[link.key] > 0, instance.arcs(link).delay_ms, np.nan)

    for link in instance.links:
        row = {"kind": "link", "functions": " > ".join(link.key), "limit_ms": link.max_delay_ms}
        mbps, delay_ms = flows.arc_mbps[link.key], used_ms(link, flows)
        if mbps.any():
            i, j = np.unravel_index(np.nanargmax(delay_ms), delay_ms.shape)
            row |= {
                "worst_ms": delay_ms[i, j],
                "worst_from": instance.hosts(link.source)[i].id,
                "worst_to": instance.hosts(link.target)[j].id,
                "mean_ms": np.nansum(delay_ms * mbps) / mbps.sum(),
                "failover_worst_ms": max(
                    (np.nanmax(used_ms(link, other)) for other in failovers), default=None
                ),
            }
        yield row
    for path in instance.paths:
        row = {"kind": "path", "functions": " > ".join(path.functions), "limit_ms": path.max_delay_ms}
        mbps, delay_ms = (
            flows.mbps[path.functions[0], path.functions[1]],
            path_delays_ms(instance, flows, path),
        )
        if mbps.any():
            row |= {
                "worst_ms": delay_ms.max(),
                "worst_from": instance.aggregation_points[delay_ms.max(axis=1).argmax()].id,
                "mean_ms": (delay_ms * mbps).sum() / mbps.sum(),
                "failover_worst_ms": max(
                    (path_delays_ms(instance, other, path).max() for other in failovers), default=None
                ),
            }
        yield row


def _runs(used: np.ndarray) -> str:
    """The slots in use, as "0..5 9 12..167": a spreadsheet would take "1-5" for a date."""
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).reshape(-1, 2)
    return " ".join(str(first) if end - first == 1 else f"{first}..{end - 1}" for first, end in edges)
