"""Counts from several files, or several members of a mapping, on one time axis."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.counts import check_panel_size, covariates_of, labelled, name_array, with_covariate
from inarreg.inputs.options import Options, listed
from inarreg.inputs.time.grid import CALENDAR, Axis
from inarreg.inputs.time.indexes import axis_of_times, times_of_index
from inarreg.inputs.time.zones import local_times, universal_times, zone_of_offsets


def _shared_axis(
    times: Sequence[np.ndarray], calendars: Sequence[Mapping[str, str]], options: Options, log: Log
) -> tuple[Axis, list[int]]:
    """One axis and where each starts on it. If that would change anyone's step, none is aligned."""
    timed = any(time.dtype.kind != "i" or (time != np.arange(len(time))).any() for time in times)
    if timed and len({time.dtype.kind for time in times}) == 1:
        calendar = {key: calendars[0][key] for key in CALENDAR if all(key in each for each in calendars)}
        if "time_zone" in calendar and len(set(zones := [each["time_zone"] for each in calendars])) > 1:
            times, calendar["time_zone"] = _in_one_zone(times, zones, log)
        with suppress(InarregError):
            quiet = Log()
            axis = axis_of_times(
                times_of_index(np.concatenate(times), None, options), calendar, options, quiet
            )
            places = np.split(axis.positions, np.cumsum([len(time) for time in times])[:-1])
            if all((np.diff(each) == 1).all() for each in places):
                log.facts.update(quiet.facts)
                return axis, [int(each[0]) if len(each) else 0 for each in places]
    if timed:
        log.notes.append(
            "the series have different kinds of time, so each is numbered from 0 and none is aligned"
        )
    return Axis.numbered(max(map(len, times))), [0] * len(times)


def _in_one_zone(times: Sequence[np.ndarray], zones: list[str], log: Log) -> tuple[list[np.ndarray], str]:
    """The times in UTC, and the offsets of their clocks, if those agree."""
    universal = list(map(universal_times, times, zones))
    utc = np.concatenate(universal)
    offsets = np.concatenate(list(map(local_times, times, zones))) - utc
    _, first, same = np.unique(utc, return_index=True, return_inverse=True)
    if (offsets == offsets[first][same]).all():
        return universal, zone_of_offsets(utc, offsets)
    log.warn("the series are in different time zones, so their times and their seasons are those of UTC")
    return universal, "UTC"


class Member(NamedTuple):
    """One series of a mapping or a list. `calendar` holds the attributes that go with its times."""

    values: np.ndarray
    time: np.ndarray
    calendar: Mapping[str, str]


def side_by_side(members: Sequence[Member], series: np.ndarray, log: Log) -> xr.DataArray:
    rows, times, calendars = zip(*members, strict=True)
    axis, starts = _shared_axis(times, calendars, Options(), log)
    shape = len(rows), len(axis.labels)
    values = _stacked([row[None] for row in rows], [[at] for at in range(len(rows))], starts, shape)
    return labelled(values, series, axis)


def _stacked(
    blocks: Sequence[np.ndarray | xr.DataArray],
    rows: list[list[int]],
    starts: list[int],
    shape: tuple[int, int],
) -> np.ndarray:
    check_panel_size(*shape, sum(block.size for block in blocks))
    values = np.full(shape, np.nan)
    for block, own, start in zip(blocks, rows, starts, strict=True):
        values[own, start : start + block.shape[1]] = block
    return values


def join(parts: Sequence[xr.DataArray], names: Sequence[str], options: Options, log: Log) -> xr.DataArray:
    """Files as one. A series goes on from file to file, unless their times overlap."""
    axis, starts = _shared_axis([p.time.values for p in parts], [p.attrs for p in parts], options, log)
    labels = [list(map(str, part.series.values)) for part in parts]
    spans: dict[str, list[tuple[int, int]]] = {}
    for own, start, part in zip(labels, starts, parts, strict=True):
        for label in own:
            spans.setdefault(label, []).append((start, start + part.sizes["time"]))
    clashing = {label for label, each in spans.items() if any(b[0] < a[1] for a, b in pairwise(sorted(each)))}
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
