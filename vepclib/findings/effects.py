"""Paired effects: one value for each instance, from solves of that instance alone.

Each function takes and gives datasets of `value`, `slack` and `unproven`, as `solves.measured` makes them.
"""

import numpy as np
import xarray as xr

from vepclib.findings.statistics import Estimate, estimate


def difference(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    return _paired(after["value"] - before["value"], before["slack"] + after["slack"], before, after)


def percent_change(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    base = before["value"].where(before["value"] > 0)
    ratio = after["value"] / base
    # To first order in the slack.
    slack = (after["slack"] + ratio * before["slack"]) / base
    return _paired(100 * (ratio - 1), 100 * slack, before, after)


def log_ratio(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    """For times, which have no slack and spread over orders of magnitude."""
    ratio = after["value"].where(after["value"] > 0) / before["value"].where(before["value"] > 0)
    return _paired(xr.apply_ufunc(np.log, ratio), xr.zeros_like(ratio), before, after)


def spread(values: xr.Dataset, dim: str) -> xr.Dataset:
    """The highest value along `dim` less the lowest, where all are known."""
    return xr.Dataset(
        {
            "value": values["value"].max(dim, skipna=False) - values["value"].min(dim, skipna=False),
            "slack": 2 * values["slack"].max(dim, skipna=False),
            "unproven": values["unproven"].any(dim),
        }
    )


def by_instance(values: xr.Dataset) -> xr.Dataset:
    """Average each instance over the points where it has a value. Its solves are not independent."""
    sizes = {"instance": values.sizes["instance"], **values.sizes}
    value, slack, unproven = (
        values.variables[name].set_dims(sizes).to_numpy().reshape(sizes["instance"], -1)
        for name in ("value", "slack", "unproven")
    )
    known = ~np.isnan(value)
    count = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
    return xr.Dataset(
        {
            "value": ("instance", value.sum(axis=1, where=known) / count),
            "slack": ("instance", slack.sum(axis=1, where=known) / count),
            "unproven": ("instance", (unproven & known).any(axis=1)),
        }
    )


def mean_effect(values: xr.Dataset) -> Estimate:
    sample = by_instance(values)
    return estimate(sample["value"], sample["slack"])


def _paired(value: xr.DataArray, slack: xr.DataArray, before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    return xr.Dataset({"value": value, "slack": slack, "unproven": before["unproven"] | after["unproven"]})
