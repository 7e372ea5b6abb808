"""A measured trace, long or wide and at any interval, as hourly values for each series."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from vepclib.base.hours import HOURS_IN_A_WEEK
from vepclib.base.keywords import keyword
from vepclib.errors import InputError
from vepclib.inputs.reading import Reading, already_read
from vepclib.inputs.tables import parts
from vepclib.inputs.tables.columns import listed
from vepclib.inputs.tables.labels import comparable, locate
from vepclib.inputs.tables.numerals import is_missing
from vepclib.inputs.tables.sources import MAX_FIELDS
from vepclib.inputs.tables.table import Columns, Options, Table, TableLike, Where, open_table
from vepclib.inputs.tables.times import Times
from vepclib.inputs.trace import repeats, week
from vepclib.inputs.trace.layout import NAMES, Rows, read_rows
from vepclib.inputs.trace.values import Values, check_counters, differences, given_unit, read_values
from vepclib.inputs.trace.week import HOUR
from vepclib.wording import counted

SPIKE = 10_000
_SUMMARY = r"(?i:(grand |sub)?(totals?|sum|summe|average|avg|mean|max(imum)?|min(imum)?|peak)\b.*)"

Day = str | dt.date | None


def read_traffic(
    path: TableLike | Reading,
    *,
    start: Day = None,
    end: Day = None,
    day_first: bool | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    blank_is_zero: bool = False,
    cumulative: bool = False,
    columns: Columns | None = None,
    where: Where | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_loss: bool = False,
    allow_implausible: bool = False,
) -> Reading:
    """Read a trace as its typical week from Monday 00:00 or, if it is shorter, as its own hours.

    Parameters
    ----------
    path
        A table, long or wide; a DataFrame; or an earlier result.
    start, end
        The first and last day to use, as `"2018-03-05"`. One alone picks a week.
    day_first
        How to read 01/02/2024, where no row shows.
    unit
        Of the values that name none: a rate such as `"Gbps"`, or a volume per row such as `"MB"`.
    timezone
        The clock to move the times to, such as `"Europe/London"`.
    blank_is_zero
        A blank or absent value is no traffic, and not a gap to fill.
    cumulative
        The values are running counters, whose differences are the traffic.
    columns, where, decimal, encoding, sheet, allow_loss, allow_implausible
        As for `read_sites`.

    Returns
    -------
    Reading
        Its table has a row for each hour and a column for each series, in Mbps if `facts["unit"]` says so.

    Examples
    --------
    >>> trace = pd.DataFrame({"time": ["2025-03-03 08:00"], "South (Gbps)": [0.9], "North": [200]})
    >>> read_traffic(trace, unit="Mbps").table.iloc[0].to_dict()
    {'North': 200.0, 'South': 900.0}
    """
    if isinstance(path, Reading):
        late = {"start": start, "end": end, "day_first": day_first, "timezone": timezone, "where": where}
        unit = None if path.facts.get("unit") else unit
        return already_read(
            path, "traffic", **late, unit=unit, blank_is_zero=blank_is_zero, cumulative=cumulative
        )
    span, given = _chosen_hours(start, end), given_unit(unit)
    options = Options(columns, where, decimal, encoding, sheet, allow_loss, allow_implausible)
    with open_table(path, "traffic", NAMES, options) as table:
        rows, fields = read_rows(table, day_first, timezone)
    times, keep = rows.times, np.ones(len(rows.stamps), bool)
    read = read_values(table, fields, rows.measures, given, blank_is_zero)
    del fields
    pa.default_memory_pool().release_unused()
    samples, names, is_volume = _samples(table, read, rows, keep)
    in_mbps, largest = read.in_mbps, read.largest
    del read
    interval_s = week.intervals(samples, len(names))
    if interval_s.max() > HOURS_IN_A_WEEK * HOUR:
        days = f"{interval_s.max() / 86_400:.0f} days"
        raise table.error(f"samples are {days} apart, too far to give the hours of a week")
    held = np.bincount(samples["series"]) @ interval_s / HOUR
    if max(held, len(names) * len(span or range(HOURS_IN_A_WEEK))) > MAX_FIELDS:
        raise table.error(f"more than the limit of {MAX_FIELDS:,} hourly values")
    if cumulative and in_mbps and not is_volume.all():
        raise table.error(f"a counter's unit is a volume, such as {keyword('unit', 'B')}, and not a rate")
    if cumulative:
        samples = differences(table, samples, interval_s)
    else:
        check_counters(table, samples, names, largest)
    _note_interval(table, float(np.median(interval_s)), in_mbps, bool(is_volume.any()))
    if is_volume.any():
        samples["value"] /= np.where(is_volume, interval_s, 1)[samples["series"]]
    hours = week.hourly(samples, interval_s)
    del samples
    if blank_is_zero:
        hours = week.with_zeros(hours, len(names))
    span = _within_trace(table, span, hours, times, keep)
    found = week.arrange(hours, names, span, table.warn)
    if not found.to_numpy().any():
        raise table.error("all the traffic is zero")
    found = _checked(table, found)
    names = found.columns.tolist()
    first, last = times.clock[keep].min().isoformat(), times.clock[keep].max().isoformat()
    facts = {"series": len(names), "series_names": names, "start": first, "end": last, "hours": len(found)}
    return table.reading(found, int(keep.sum()), **facts, unit="Mbps" if in_mbps else None)


def _checked(table: Table, hourly: pd.DataFrame) -> pd.DataFrame:
    """The series less one that is the total of the others. One hour that dwarfs the rest is doubted."""
    total, is_sure = parts.total_among(hourly.to_numpy())
    if total is not None:
        table.warn(repeats.about_total(hourly.columns[total], is_sure))
        hourly = hourly.drop(columns=hourly.columns[total]) if is_sure else hourly
    sums = hourly.sum(axis=1)
    if (sums > 0).sum() > 5 and (ratio := sums.max() / sums[sums > 0].quantile(0.75, "lower")) > SPIKE:
        peak = hourly.loc[sums.idxmax()]
        cause = (
            f"{peak.idxmax()!r} makes the traffic on {peak.name:%A at %H:%M} {ratio:,.0f} times a busy hour's"
        )
        table.doubt(cause, "leave the value blank if it is a fault of the meter")
    return hourly


def _note_interval(table: Table, usual_s: float, in_mbps: bool, is_volume: bool) -> None:
    if in_mbps:
        each = f" in each {_duration(usual_s)}" if is_volume else ""
        table.note(f"Values are {table.units['value']}{each}, given here as Mbps.")
    if usual_s < HOUR:
        table.note(f"Samples come every {_duration(usual_s)}, and were averaged over each hour.")
    elif usual_s > HOUR:
        table.warn(
            f"Samples come every {_duration(usual_s)} and were held through it, which hides any peak within."
        )


def match_series(series: Iterable[str], places: pd.DataFrame) -> np.ndarray:
    """For each series, the row of a table of cells or sites that it names, or -1."""
    series = list(series)
    rows = np.full(len(series), -1)
    matches = [locate(series, places[key]) for key in ("id", "cell", "code", "name") if key in places]
    return max(matches, key=lambda found: (found >= 0).sum(), default=rows)


def _samples(
    table: Table, read: Values, source: Rows, keep: np.ndarray
) -> tuple[pd.DataFrame, list[str], np.ndarray]:
    """A row for each usable value, sorted by series and time; the series' names; and which are volumes."""
    times, stamps, labels, measures, spare = source
    series, names = np.zeros(len(keep), int), list(measures)
    if labels is not None:
        is_total = labels.str.fullmatch(parts.TOTAL).to_numpy(bool)
        table.drop("total of other rows", is_total & (keep & ~is_total).any(), keep)
    _drop_unread(table, read, times.clock.isna(), stamps, labels, keep)
    if labels is not None:
        spelling, spellings = labels.where(keep, labels[keep].iloc[0]).factorize()
        same, _ = comparable(spellings).factorize(sort=True)
        series, names = same[spelling], spellings[np.unique(same, return_index=True)[1]].tolist()
    rows, values = repeats.merged(table, read.values, series, times, spare, keep)
    if gaps := int(np.isnan(values).sum()):
        table.note(f"Took {counted(gaps, 'empty, negative or unreadable value')} as not measured.")
    order = np.lexsort((times.clock.asi8[rows], series[rows]))
    rows, values = rows[order], values[:, order]
    there = ~np.isnan(values)

    def each(of_row: np.ndarray) -> np.ndarray:
        return np.broadcast_to(of_row[rows], values.shape)[there]

    is_volume = np.repeat(read.is_volume, len(names) // len(read.is_volume))
    if labels is None:
        if not (used := there.any(axis=1)).all():
            table.warn(f"Left out for having no values: {listed(np.array(names)[~used])}.")
        names, is_volume = np.array(names, object)[used].tolist(), is_volume[used]
        own = np.repeat(np.arange(len(names), dtype=np.int32), there.sum(axis=1)[used])
    else:
        own = each(series.astype(np.int32))
    offset = each(np.nan_to_num(times.offset_minutes).astype(np.int16))
    samples = {"series": own, "second": each(times.clock.asi8), "offset": offset, "value": values[there]}
    return pd.DataFrame(samples, copy=False), names, is_volume


def _drop_unread(
    table: Table,
    read: Values,
    timeless: np.ndarray,
    stamps: pd.Series,
    labels: pd.Series | None,
    keep: np.ndarray,
) -> None:
    """Blanks are gaps, but traffic that is there and cannot be read or placed is a loss."""
    traffic = np.nansum(read.values, axis=0) + read.lost
    is_summary = stamps.str.fullmatch(_SUMMARY).to_numpy(bool) | np.isclose(
        traffic, traffic[keep & ~timeless].sum(), 0.001
    )
    table.drop(
        "total of other rows", timeless & is_summary & (traffic > 0) & ((keep & ~timeless).sum() > 1), keep
    )
    whole, lost, causes = traffic[keep].sum(), 0.0, []
    if (timeless := timeless & keep).any():
        causes.append(f"unreadable times, such as {table.examples(stamps[timeless].items())}")
        lost += traffic[timeless].sum()
    table.drop("empty time", timeless & is_missing(stamps), keep)
    table.drop("unreadable time", timeless, keep)
    if read.lost[keep].any():
        causes.append(f"unreadable values, such as {table.examples(read.unread.items())}")
        lost += read.lost[keep].sum()
    useless = np.isnan(read.values).all(axis=0)
    table.drop("unreadable traffic", useless & (read.lost > 0), keep)
    table.drop("negative traffic", useless & read.negative, keep)
    table.drop("empty traffic", useless, keep)
    if labels is not None and (unnamed := (labels == "").to_numpy() & keep).any():
        causes.append(f"rows that name no series, such as {table.row_word} {labels.index[unnamed][0]}")
        lost += traffic[unnamed].sum()
        table.drop("no series name", unnamed, keep)
    if not keep.any():
        raise table.nothing_left(f"; there are {' and '.join(causes)}" if causes else "")
    table.lose(lost, whole, "traffic", " and ".join(causes))


def _within_trace(
    table: Table, span: range | None, hours: pd.DataFrame, times: Times, keep: np.ndarray
) -> range | None:
    """The hours to return, or None for the typical week."""
    trace = range(hours["hour"].min(), hours["hour"].max() + 1)
    extent = f"{times.clock[keep].min():%Y-%m-%d %H:%M} to {times.clock[keep].max():%Y-%m-%d %H:%M}"
    if span is None:
        if len(trace) <= HOURS_IN_A_WEEK - 24:
            table.note(f"The trace is shorter than a week, and gives {counted(len(trace), 'hour')}.")
            return trace
        if len(trace) > HOURS_IN_A_WEEK:
            weeks = f"{len(trace) / HOURS_IN_A_WEEK:.1f} weeks"
            table.note(
                f"Each hour of the typical week is its mean over {weeks}; "
                f"{keyword('start')} and {keyword('end')} pick dates."
            )
        return None
    if not times.dated:
        raise table.error(f"the file has no dates for {keyword('start')} and {keyword('end')} to pick from")
    hour = times.clock.asi8 // HOUR
    table.drop("outside the chosen dates", (hour < span.start) | (hour >= span.stop), keep)
    if not keep.any():
        raise table.error(f"no row is within the chosen dates; the trace runs from {extent}")
    if span.start < trace.start or span.stop > trace.stop:
        table.note(f"The chosen dates reach beyond the trace ({extent}), and were cut to it.")
    return range(max(span.start, trace.start), min(span.stop, trace.stop))


def _chosen_hours(start: Day, end: Day) -> range | None:
    first, last = _first_hour("start", start), _first_hour("end", end)
    if first is None:
        return None if last is None else range(last + 24 - HOURS_IN_A_WEEK, last + 24)
    span = range(first, first + HOURS_IN_A_WEEK if last is None else last + 24)
    if not span:
        raise InputError(f"the end, {end}, is before the start, {start}")
    return span


def _first_hour(name: str, day: Day) -> int | None:
    if day is None:
        return None
    try:
        date = dt.date.fromisoformat(re.sub(r"[T ]00:00(:00)?$", "", str(day).strip()))
    except ValueError as error:
        raise InputError(f"the {name} must be a date written as 2018-03-05, and not {str(day)!r}") from error
    return 24 * (date - dt.date(1970, 1, 1)).days


def _duration(seconds: float) -> str:
    size, name = next(
        (s, n) for s, n in ((HOUR, "hour"), (60, "minute"), (1, "second")) if seconds % s == 0 or s == 1
    )
    return counted(seconds / size, name).removeprefix("1 ")
