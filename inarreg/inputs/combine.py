"""Counts from several files, or several members of a mapping, on one time axis."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.counts import check_panel_size, covariates_of, labelled, name_array, with_covariate
from inarreg.inputs.options import Options, listed
from inarreg.inputs.time.grid import CALENDAR, Axis
from inarreg.inputs.time.indexes import axis_of_times, times_of_index


def _is_timed(time: np.ndarray) -> bool:
    return time.dtype.kind != "i" or not np.array_equal(time, np.arange(len(time)))


def _shared_axis(
    times: Sequence[np.ndarray], calendar: dict[str, str], options: Options, log: Log
) -> tuple[Axis, list[int]]:
    """One axis and where each starts on it. If that would change anyone's step, none is aligned."""
    timed = [time for time in times if _is_timed(time)]
    if len(timed) == len(times) or (timed and all(time.dtype.kind == "i" for time in times)):
        ends = np.cumsum([len(time) for time in times])[:-1]
        axis = _union(times, calendar, options, log)
        if axis and all((np.diff(each) == 1).all() for each in np.split(axis.positions, ends)):
            return axis, [int(each[0]) if len(each) else 0 for each in np.split(axis.positions, ends)]
    if timed:
        log.notes.append(
            "the series have different kinds of time, so each is numbered from 0 and none is aligned"
        )
    return Axis.numbered(max(map(len, times))), [0] * len(times)


def _union(times: Sequence[np.ndarray], calendar: dict[str, str], options: Options, log: Log) -> Axis | None:
    if len({time.dtype.kind for time in times}) > 1:
        return None
    quiet = Log()
    try:
        axis = axis_of_times(times_of_index(np.concatenate(times), None, options), calendar, options, quiet)
    except InarregError:
        return None
    log.facts.update(quiet.facts)
    return axis


def side_by_side(
    rows: Sequence[np.ndarray], series: np.ndarray, times: Sequence[np.ndarray], log: Log
) -> xr.DataArray:
    """One series from each of `rows`, whose time labels are `times`."""
    axis, starts = _shared_axis(times, {}, Options(), log)
    values = _stacked(
        [row[None] for row in rows], [[at] for at in range(len(rows))], starts, (len(rows), len(axis.labels))
    )
    return labelled(values, series, axis)


def _stacked(
    blocks: Sequence[Any], rows: list[list[int]], starts: list[int], shape: tuple[int, int]
) -> np.ndarray:
    check_panel_size(*shape, sum(block.size for block in blocks))
    values = np.full(shape, np.nan)
    for block, own, start in zip(blocks, rows, starts, strict=True):
        values[own, start : start + block.shape[1]] = block
    return values


def join(parts: Sequence[xr.DataArray], names: Sequence[str], options: Options, log: Log) -> xr.DataArray:
    """Files as one. A series goes on from file to file, unless their times overlap."""
    calendar = {k: v for k, v in parts[0].attrs.items() if k in CALENDAR and all(k in p.attrs for p in parts)}
    axis, starts = _shared_axis([part.time.values for part in parts], calendar, options, log)
    labels = [list(map(str, part.series.values)) for part in parts]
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
    places, shape = [[rows[label] for label in own] for own in labels], (len(rows), len(axis.labels))
    counts = labelled(_stacked(parts, places, starts, shape), name_array(list(rows)), axis)
    covariates = [covariates_of(part) for part in parts]
    for name in dict.fromkeys(name for own in covariates for name in own):
        blocks = [own.get(name, np.empty((1, 0))) for own in covariates]
        counts = with_covariate(counts, name, _stacked(blocks, places, starts, shape))
    return counts


def _overlap(spans: list[tuple[int, int]]) -> bool:
    spans = sorted(spans)
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def _check_file_names(names: Sequence[str], clashing: list[str], log: Log) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InarregError(
            f"duplicate name: {listed(clashing)} is in several files named {twice[0]!r}, for the same times. "
            "Give each file once, or rename one"
        )
    log.warn(
        f"duplicate name: {listed(clashing)} is in several files for the same times, so each file's is a "
        f"series of its own, such as {names[0] + ' / ' + clashing[0]!r}"
    )
