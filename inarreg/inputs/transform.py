"""What options do to counts once they are on a grid: differences, coarser periods, and an end."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.arrays import is_lazy
from inarreg.inputs.counts import labelled
from inarreg.inputs.options import Options, counted, listed
from inarreg.inputs.time.grid import PER_YEAR
from inarreg.inputs.time.indexes import times_of_index
from inarreg.inputs.time.labels import UnreadableTime, months_in, parse_times
from inarreg.inputs.time.periods import as_dates, beyond, period_axis, period_of
from inarreg.inputs.time.zones import local_times
from inarreg.inputs.validate import check_counts, time_text

_FEWEST_RISES = 6


def finished(counts: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    if not options.every:
        counts = _until(counts, options, log)
    if options.cumulative:
        counts = _differences(counts, options, log)
    elif not is_lazy(counts) and not options.events:
        warn_of_running_totals(counts, log)
    if options.every:
        if not options.events:
            counts = _summed(counts, options, log)
        counts = _until(counts, options, log)
        check_counts(counts.values, counts.series.values, counts.time.values)
    return counts


def _until(counts: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    if options.until is None:
        return counts
    time = counts.time.values
    try:
        last = parse_times([options.until], "week" if time.dtype.kind == "U" else None, options.date_order)
        own = parse_times(time.tolist()).values if time.dtype.kind == "U" else time
        is_alike = (last.kind == "date") == (time.dtype.kind == "M") and (
            time.dtype.kind != "U" or last.values[0] > 1000 * PER_YEAR
        )
        is_kept = own <= last.values[0] if is_alike else np.zeros(0, bool)
        if (
            is_alike and last.kind == "date" and ":" not in options.until
        ):  # A month or a day is read to its end.
            months = months_in(options.until)
            start = last.values[0].astype("datetime64[M]" if months else "datetime64[D]")
            is_kept = local_times(own, counts.attrs.get("time_zone")) < start + (months or 1)
        end = int(is_kept.sum())
    except UnreadableTime:
        end = 0
    if not end:
        cause = f"until={options.until!r} names no period from {time_text(time[0])} on"
        raise Doubt(cause, give("for the last one, or another written like it", until=time_text(time[-1])))
    if end < len(time):
        log.leave_out(counted(len(time) - end, "period"), f"after {time_text(time[end - 1])}")
    return counts.isel(time=slice(end))


def _differences(counts: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    totals = counts.values.astype(np.float64)
    # A running total that has risen is never 0 again: a period with none keeps it, and a stray 0 is unknown.
    if (is_void := (totals == 0) & (np.fmax.accumulate(totals, axis=1) > 0)).any():
        known = pd.DataFrame(np.where(is_void, np.nan, totals).T)
        before, after = known.ffill().to_numpy().T, known.bfill().to_numpy().T
        before = np.where(np.isnan(totals), np.nan, before)
        totals = np.where(is_void, before if options.zero else np.where(after >= before, np.nan, 0), totals)
    steps = np.diff(totals, axis=1, prepend=np.nan)
    log.notes.append("running totals were differenced; the first period, and one after a gap, is missing")
    if (falls := steps < 0).any():
        row, column = np.argwhere(falls)[0]
        log.warn(
            f"{counted(falls.sum(), 'downward correction')} in the running totals made missing, first a fall of "
            f"{-steps[row, column]:.0f} in {str(counts.series.values[row])!r} "
            f"at {time_text(counts.time.values[column])}"
        )
    return counts.copy(data=np.where(falls, np.nan, steps))


def warn_of_running_totals(counts: xr.DataArray, log: Log) -> None:
    steps = np.diff(counts.values.astype(np.float64, copy=False), axis=1)
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    # Corrections and a restart each year are rare falls; counts of events fall about as often as they rise.
    is_rising = (rises >= _FEWEST_RISES) & (falls <= rises / 10)
    for at in np.flatnonzero((rises > 1) & (falls <= rises / 3) & ~is_rising):
        is_rising[at] = vocabulary.is_cumulative(str(counts.series.values[at]))
    if is_rising.any():
        log.warn(
            f"series {listed(counts.series.values[is_rising].tolist(), 3)} hardly ever falls and looks cumulative",
            give("if every series is a running total", cumulative=True),
            otherwise="" if is_rising.all() else "Else read it apart, with --columns (in Python columns=)",
        )


def _summed(counts: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    """A period is missing unless all of it is known. A covariate gets its mean."""
    every = str(options.every)
    times = times_of_index(counts.time.values, None, options)
    weeks = options.weeks or log.chosen.get("weeks")
    dates, finest = as_dates(times, weeks)
    if times.kind == "week" and every == "week":
        return counts
    zone = counts.attrs.get("time_zone")
    on_clock = partial(local_times, zone=None if every == "hour" else zone)
    axis = period_axis(on_clock(dates), finest, zone, options, log)
    if np.diff(axis.positions).max(initial=0) > 1:
        raise Doubt(
            f"the counts are for periods longer than a {every}, and cannot be split. Drop the every option"
        )
    is_weekly = (
        len(dates) > 1 and np.diff(dates).min() >= np.timedelta64(6, "D") and finest in ("day", "week")
    )
    if is_weekly and every in ("month", "quarter") and np.diff(dates).min() < np.timedelta64(28, "D"):
        log.warn(
            f"weeks do not fit into {every}s: each went whole into one, so the {every}s differ in their weeks"
        )
    starts = np.flatnonzero(np.diff(axis.positions, prepend=-1))
    values = np.add.reduceat(counts.values, starts, axis=1)
    if len(dates) > 1:
        inner, outer = (
            period_of(on_clock(each), every, options.weeks) for each in (dates[[0, -1]], beyond(dates))
        )
        for at in -np.flatnonzero(inner == outer):
            values[:, at] = np.nan
            log.notes.append(f"the {every} {time_text(axis.labels[at])} is partial, and so is missing")
    summed = labelled(values, counts.series.values, axis)
    for name, each in counts.coords.items():
        if name not in counts.dims and "time" in each.dims:
            means = np.add.reduceat(each.values, starts, axis=-1) / np.bincount(axis.positions)
            summed.coords[name] = (each.dims, means)
        elif name not in counts.dims:
            summed.coords[name] = each.variable
    return summed
