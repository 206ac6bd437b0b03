"""From cells by series and time to counts: empty cells, totals, the last period and running totals."""

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.axis import PER_YEAR
from inarreg.inputs.cells import Table
from inarreg.inputs.counts import empty_cells_warning
from inarreg.inputs.covariates import with_covariate
from inarreg.inputs.options import ABSENT_ROW, EMPTY_CELL, Log, Options, counted, listed, option
from inarreg.inputs.panel import ABSENT, Panel
from inarreg.inputs.shapes import arrange
from inarreg.inputs.times import UnreadableTime, parse_times
from inarreg.inputs.validate import time_text

_FEWEST_RISES = 6


def labelled(values: np.ndarray, series: np.ndarray, time: np.ndarray) -> xr.DataArray:
    # Without fastpath, xarray imports dask (most of a second) only to see that these are not dask arrays.
    labels = {"series": series, "time": time}
    coords = {dim: xr.Variable(dim, each, fastpath=True) for dim, each in labels.items()}
    return xr.DataArray(xr.Variable(tuple(labels), values, fastpath=True), coords, name="counts")


def counts_of_table(table: Table, name: str, options: Options, log: Log) -> xr.DataArray:
    panel = arrange(table, name, options, log)
    end = periods_until(panel.time, options, log)
    panel = panel._replace(codes=panel.codes[:, :end], time=panel.time[:end])
    values = _fill(panel, table.origin != "frame", options, log)
    keep = (
        np.ones(len(values), bool) if options.columns + options.value else ~_totals(values, panel.series, log)
    )
    counts = labelled(values if keep.all() else values[keep], np.array(panel.series)[keep], panel.time)
    for covariate, placed in panel.covariates:
        counts = with_covariate(counts, covariate, placed[keep, :end])
    return with_calendar(new_counts(counts, options, log), log)


def with_calendar(counts: xr.DataArray, log: Log) -> xr.DataArray:
    """Record a calendar of 52 weeks, which the labels alone would not show when they are read again."""
    return counts.assign_attrs(weeks="52") if log.facts.get("step", "").startswith("52 weeks") else counts


def periods_until(time: np.ndarray, options: Options, log: Log) -> int:
    """How many periods there are up to and including the one that `until` names."""
    if options.until is None:
        return len(time)
    try:
        last = parse_times([options.until], "week" if time.dtype.kind == "U" else None, options.date_order)
        own = parse_times(time.tolist()).values if time.dtype.kind == "U" else time
        is_alike = (last.kind == "date") == (time.dtype.kind == "M") and (
            time.dtype.kind != "U" or last.values[0] > 1000 * PER_YEAR
        )
        end = int((own <= last.values[0]).sum()) if is_alike else 0
    except UnreadableTime:
        end = 0
    if not end:
        raise InarregError(
            f"until={options.until!r} names no period from {time_text(time[0])} on. "
            f"Write it like the last one: {option('until', time_text(time[-1]))}"
        )
    if end < len(time):
        log.leave_out(counted(len(time) - end, "period"), f"after {time_text(time[end - 1])}")
    return end


def _fill(panel: Panel, is_file: bool, options: Options, log: Log) -> np.ndarray:
    is_absent, is_empty = panel.codes == ABSENT, panel.codes == 0
    values = panel.values[panel.codes]
    values[is_absent] = 0 if ABSENT_ROW in options.zero else np.nan
    if is_absent.any():
        first = time_text(panel.time[is_absent.any(axis=0).argmax()])
        how = "0" if ABSENT_ROW in options.zero else f"gaps; {option('zero', ABSENT_ROW)} makes them 0"
        log.notes.append(f"no row for {counted(is_absent.sum(), 'value')}, first at {first}: read as {how}")
    if EMPTY_CELL in options.zero:
        end = len(panel.time) if options.until else _begun(panel, log)
        values[:, :end][is_empty[:, :end]] = 0
    elif is_file and is_empty.any() and not (values == 0).any() and EMPTY_CELL not in options.missing:
        log.warnings.append(empty_cells_warning(options, int(is_empty.sum())))
    return values


def _begun(panel: Panel, log: Log) -> int:
    """How many periods had begun: exports pad the current year with empty rows, which are not zeros."""
    filled = np.flatnonzero((panel.codes > 0).any(axis=0))
    trailing = len(panel.time) - 1 - filled[-1] if len(filled) else 0
    if trailing <= max(np.diff(filled).max(initial=1) - 1, 2):
        return len(panel.time)
    last = time_text(panel.time[filled[-1]])
    log.warnings.append(
        f"the {trailing} periods after {last} are empty in every series and may not have begun, so they stay "
        f"missing. Name the last period that had begun, as in {option('until', last)}"
    )
    return int(filled[-1]) + 1


def _totals(values: np.ndarray, series: list[str], log: Log) -> np.ndarray:
    """The series that is named as a total and is the sum of the others."""
    is_total = np.zeros(len(series), bool)
    named = [at for at, label in enumerate(series) if not label.isdecimal() and vocabulary.is_summary(label)]
    if not named or len(series) < 3:
        return is_total
    whole = np.nansum(values, axis=0)
    is_complete = ~np.isnan(values).any(axis=0)
    for at in named:
        rest = whole - np.nan_to_num(values[at])
        adds_up = np.where(is_complete, values[at] == rest, ~(values[at] < rest))
        if adds_up.all() and ((values[at] == rest) & (rest > 0)).any() and not is_total.any():
            is_total[at] = True
            log.leave_out(repr(series[at]), "the sum of the other series")
        elif vocabulary.is_total(series[at]):
            log.notes.append(
                f"{series[at]!r} is not the sum of the other series, so it was read as one of them"
            )
    return is_total


def new_counts(counts: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    """Differences if the counts are said to be running totals; a warning if they only seem so."""
    if not options.cumulative:
        warn_of_running_totals(counts, log)
        return counts
    steps = np.diff(counts.values.astype(np.float64), axis=1, prepend=np.nan)
    log.notes.append("running totals were differenced; the first period, and one after a gap, is missing")
    if (falls := steps < 0).any():
        row, column = np.argwhere(falls)[0]
        log.warnings.append(
            f"{counted(falls.sum(), 'downward correction')} in the running totals made missing, first a "
            f"fall of {-steps[row, column]:.0f} in {counts.series.values[row].item()!r} at "
            f"{time_text(counts.time.values[column])}"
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
        log.warnings.append(
            f"series {listed(counts.series.values[is_rising].tolist(), 3)} hardly ever falls and looks "
            f"cumulative. If it is a running total, give {option('cumulative')}"
            + (
                ""
                if is_rising.all()
                else ", which applies to every series read, or leave it out with --columns"
            )
        )
