"""From samples at any interval to whole hours: a typical week, or the hours between two dates."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from vepclib.base.hours import HOURS_IN_A_WEEK
from vepclib.base.keywords import keyword
from vepclib.wording import counted

HOUR = 3600
_MONDAY_HOUR = 96  # hours are counted from 1 January 1970, a Thursday


def monday_before(hour: int) -> int:
    return hour - (hour - _MONDAY_HOUR) % HOURS_IN_A_WEEK


def intervals(samples: pd.DataFrame, series: int) -> np.ndarray:
    """The usual seconds between the samples of each series, which come sorted by series and time."""
    own = samples["series"].to_numpy()
    steps = np.diff(samples["second"].to_numpy())
    steps[own[1:] != own[:-1]] = 0
    # Most steps equal the one before, so they are counted by runs.
    starts = np.flatnonzero(np.r_[len(steps) > 0, steps[1:] != steps[:-1]])
    runs = pd.DataFrame(
        {"series": own[starts], "step": steps[starts], "count": np.diff(starts, append=len(steps))}
    )
    runs = runs[runs["step"] > 0]
    # Pollers run a few seconds early or late.
    runs["step"] = runs["step"].mask(runs["step"] > 100, (runs["step"] / 30).round() * 30)
    counts = runs.groupby(["series", "step"], as_index=False)["count"].sum()
    # Gaps only lengthen steps, so of equally common ones the shortest is meant.
    ranked = counts.sort_values(["count", "step"], ascending=[False, True]).drop_duplicates("series")
    usual = ranked.set_index("series").reindex(range(series))
    whole_file = counts.groupby("step")["count"].sum().idxmax() if len(counts) else HOUR
    # A series with few or scattered samples has the file's interval, and many gaps.
    steady = usual["count"] >= np.maximum(10, np.bincount(own, minlength=series) / 2)
    return np.where(steady, usual["step"], whole_file).astype(float)


def hourly(samples: pd.DataFrame, interval_s: np.ndarray) -> pd.DataFrame:
    """The mean of each series in each hour that has samples. A longer sample holds through its hours."""
    series, value = samples["series"].to_numpy(), samples["value"].to_numpy()
    hour = (samples["second"].to_numpy() // HOUR).astype(np.int32)
    if (spans := np.maximum(1, np.round(interval_s / HOUR)).astype(int)).max() > 1:
        spans = spans[series]
        rows = np.repeat(np.arange(len(samples)), spans)
        later = np.arange(len(rows)) - np.repeat(np.cumsum(spans) - spans, spans)
        spread = pd.DataFrame({"series": series[rows], "hour": hour[rows] + later, "value": value[rows]})
        return spread.groupby(["series", "hour"], as_index=False)["value"].mean()
    if not (first := np.r_[True, (series[1:] != series[:-1]) | (hour[1:] != hour[:-1])]).all():
        starts = np.flatnonzero(first)
        value = np.add.reduceat(value, starts) / np.diff(starts, append=len(value))
        series, hour = series[starts], hour[starts]
    return pd.DataFrame({"series": series, "hour": hour, "value": value}, copy=False)


def with_zeros(hours: pd.DataFrame, series: int) -> pd.DataFrame:
    """No traffic for a series that is absent at an hour when another was measured."""
    every = pd.MultiIndex.from_product([range(series), np.unique(hours["hour"])], names=["series", "hour"])
    return hours.set_index(["series", "hour"]).reindex(every, fill_value=0.0).reset_index()


def typical_week(hours: pd.DataFrame, series: int) -> np.ndarray:
    """The mean at each hour of the week, from Monday, for each series; NaN where never measured."""
    slot = (hours["hour"].to_numpy() - _MONDAY_HOUR) % HOURS_IN_A_WEEK * series + hours["series"].to_numpy()
    sums, counts = (
        np.bincount(slot, weights, HOURS_IN_A_WEEK * series) for weights in (hours["value"], None)
    )
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(HOURS_IN_A_WEEK, series)


def completed(week: np.ndarray) -> np.ndarray:
    """Fill an hour from the same hour of like days, then of any day, then from the hours around it."""
    days = week.reshape(7, 24, -1).copy()
    any_day = _mean_of_days(days)
    for alike in (days[:5], days[5:]):
        usual = _mean_of_days(alike)
        np.copyto(alike, np.where(np.isnan(usual), any_day, usual), where=np.isnan(alike))
    week, slots = days.reshape(HOURS_IN_A_WEEK, -1), np.arange(HOURS_IN_A_WEEK)
    for column in np.flatnonzero(np.isnan(week).any(axis=0)):
        known = ~np.isnan(week[:, column])
        week[:, column] = np.interp(slots, slots[known], week[known, column], period=HOURS_IN_A_WEEK)
    return week


def _mean_of_days(days: np.ndarray) -> np.ndarray:
    counts = (~np.isnan(days)).sum(axis=0)
    return np.where(counts > 0, np.nansum(days, axis=0) / np.maximum(counts, 1), np.nan)


def arrange(
    hours: pd.DataFrame, names: list[str], span: range | None, note: Callable[[str], None]
) -> pd.DataFrame:
    """The hours in `span`, or the typical week if there is none, with no gaps."""
    week = typical_week(hours, len(names))
    if span is None:
        values = week
        span = range(first := monday_before(int(hours["hour"].min())), first + HOURS_IN_A_WEEK)
    else:
        values = np.full((len(span), len(names)), np.nan)
        within = hours[hours["hour"].between(span[0], span[-1])]
        values[within["hour"] - span[0], within["series"]] = within["value"]
    gaps = np.isnan(values)
    if gaps.any():
        values = np.where(gaps, completed(week)[(np.array(span) - _MONDAY_HOUR) % HOURS_IN_A_WEEK], values)
        size = f"{counted(gaps.sum(), 'hourly value')} ({100 * gaps.mean():.1f} %)"
        note(
            f"Filled {size} that no sample covers, from the same hour of other days or else the "
            "hours around. "
            f"If a blank means no traffic, give {keyword('blank_is_zero', True)}."
        )
    index = pd.DatetimeIndex((np.array(span) * HOUR).astype("datetime64[s]"), name="time")
    return pd.DataFrame(values, index, pd.Index(names, dtype="str", name="series"))
