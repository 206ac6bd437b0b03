"""Counts from several files, or several members of a mapping, on one time axis."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.axis import Axis, make_axis
from inarreg.inputs.covariates import covariates_of, with_covariate
from inarreg.inputs.finish import labelled, with_calendar
from inarreg.inputs.indexes import times_of_index
from inarreg.inputs.options import Log, Options, listed
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size


def _is_timed(time: np.ndarray) -> bool:
    return time.dtype.kind != "i" or not np.array_equal(time, np.arange(len(time)))


def _shared_axis(times: Sequence[np.ndarray], options: Options, log: Log) -> tuple[np.ndarray, list[int]]:
    """One axis and where each starts on it. If that would change anyone's step, none is aligned."""
    timed = [time for time in times if _is_timed(time)]
    if len(timed) == len(times) or (timed and all(time.dtype.kind == "i" for time in times)):
        ends = np.cumsum([len(time) for time in times])[:-1]
        axis = _union(times, options, log)
        if axis and all((np.diff(each) == 1).all() for each in np.split(axis.positions, ends)):
            return axis.labels, [int(each[0]) if len(each) else 0 for each in np.split(axis.positions, ends)]
    if timed:
        log.notes.append(
            "the series have different kinds of time, so each is numbered from 0 and none is aligned"
        )
    return np.arange(max(map(len, times))), [0] * len(times)


def _union(times: Sequence[np.ndarray], options: Options, log: Log) -> Axis | None:
    if len({time.dtype.kind for time in times}) > 1:
        return None
    quiet = Log()
    try:
        axis = make_axis(times_of_index(np.concatenate(times), None, options), options, quiet)
    except InarregError:
        return None
    log.facts.update(quiet.facts)
    return axis


def side_by_side(
    rows: Sequence[np.ndarray], series: np.ndarray, times: Sequence[np.ndarray], log: Log
) -> xr.DataArray:
    """One series from each of `rows`, whose time labels are `times`."""
    time, starts = _shared_axis(times, Options(), log)
    values = _blank(len(rows), len(time))
    for at, (row, start) in enumerate(zip(rows, starts, strict=True)):
        values[at, start : start + len(row)] = row
    return labelled(values, series, time)


def _blank(series: int, periods: int) -> np.ndarray:
    check_size("values", series * periods, MAX_VALUES_IN_MEMORY, "take the series in several parts")
    return np.full((series, periods), np.nan)


def join(parts: Sequence[xr.DataArray], names: Sequence[str], options: Options, log: Log) -> xr.DataArray:
    """Files as one. A series goes on from file to file, unless their times overlap."""
    time, starts = _shared_axis([part.time.values for part in parts], options, log)
    labels = [part.series.values.astype(str).tolist() for part in parts]
    spans: dict[str, list[tuple[int, int]]] = {}
    for own, start, part in zip(labels, starts, parts, strict=True):
        for label in own:
            spans.setdefault(label, []).append((start, start + part.sizes["time"]))
    clashing = {label for label, each in spans.items() if _overlap(each)}
    if clashing:
        _check_file_names(names, sorted(clashing), log)
        labels = [
            [f"{n} / {s}" if s in clashing else s for s in own] for own, n in zip(labels, names, strict=True)
        ]
    rows = {label: at for at, label in enumerate(dict.fromkeys(label for own in labels for label in own))}
    if len(rows) < sum(map(len, labels)):
        log.notes.append("series with the same name in several files were joined in time")
    values = _blank(len(rows), len(time))
    for own, start, part in zip(labels, starts, parts, strict=True):
        values[[rows[label] for label in own], start : start + part.sizes["time"]] = part.values
    counts = labelled(values, np.array(list(rows)), time)
    covariates: dict[str, np.ndarray] = {}
    for own, start, part in zip(labels, starts, parts, strict=True):
        for name, each in covariates_of(part).items():
            placed = covariates.setdefault(name, _blank(len(rows), len(time)))
            placed[[rows[label] for label in own], start : start + part.sizes["time"]] = each
    for name, placed in covariates.items():
        counts = with_covariate(counts, name, placed)
    return with_calendar(counts, log)


def _overlap(spans: list[tuple[int, int]]) -> bool:
    spans = sorted(spans)
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def _check_file_names(names: Sequence[str], clashing: list[str], log: Log) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InarregError(
            f"duplicate name: {listed(clashing)} is in several files named {twice[0]!r}, for the same times. "
            "Give each file once, or rename one"
        )
    log.warnings.append(
        f"duplicate name: {listed(clashing)} is in several files for the same times, so each file's is a "
        f"series of its own, such as '{names[0]} / {clashing[0]}'"
    )
