"""In-memory objects as counts labelled (series, time)."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError, warn
from inarreg.inputs.advice import Doubt, Log, Reading, advised
from inarreg.inputs.arrays import counts_of_array, is_lazy, numeric, on_grid
from inarreg.inputs.combine import Member, side_by_side
from inarreg.inputs.counts import labelled, series_labels
from inarreg.inputs.formats.frames import as_pandas, table_of_frame
from inarreg.inputs.options import Options
from inarreg.inputs.tables.guess import counts_of_table
from inarreg.inputs.tables.time_columns import is_run, names_times
from inarreg.inputs.time.grid import Axis
from inarreg.inputs.time.indexes import axis_of_index
from inarreg.inputs.transform import finished, warn_of_running_totals

_MOST_VALUES_LOOKED_AT = 1_000_000
_EMPTY = "there are no counts: the input is empty"


def as_counts(obj: object) -> xr.DataArray:
    """`obj` as a DataArray named "counts" with dimensions (series, time), both labelled.

    Times are put in order on a regular grid. The values of an array are neither copied nor checked, and lazy
    ones are not loaded: `check_counts` checks them block by block.
    """
    log = Log()
    try:
        counts = _convert(obj, log)
    except Doubt as error:
        raise InarregError(error.message(Options(), error.remedies)) from None
    if not counts.size:
        raise InarregError(_EMPTY)
    for doubt in log.doubts:
        warn(doubt.message(Options(), doubt.remedies))
    return counts


def _convert(obj: Any, log: Log) -> xr.DataArray:
    if _is_path(obj) or (isinstance(obj, list | tuple) and obj and all(map(_is_file_name, obj))):
        raise InarregError(f"{obj!r:.200} is a file or text, not counts. Read it first: inarreg.read(...)")
    obj = as_pandas(obj)
    if isinstance(obj, xr.Dataset):
        obj = obj["counts"] if "counts" in obj else dict(obj.data_vars)
    if isinstance(obj, pd.Series) and obj.index.nlevels > 1:
        obj = obj.to_frame("counts" if obj.name is None else obj.name)
    if (isinstance(obj, np.ndarray) and obj.dtype.names) or (isinstance(obj, Mapping) and _is_table(obj)):
        obj = pd.DataFrame(obj)
    if isinstance(obj, pd.DataFrame):
        return _from_frame(obj, log)
    if isinstance(obj, pd.Series | xr.DataArray):
        return _from_labelled(obj, log)
    if isinstance(obj, Mapping):
        return _from_members(list(obj.values()), series_labels(obj), log)
    if hasattr(obj, "dask") and hasattr(obj, "chunks"):
        return counts_of_array(xr.DataArray(obj), Options(), log).assign_coords(
            series=np.arange(len(obj) if obj.ndim > 1 else 1)
        )
    if hasattr(obj, "to_pandas"):
        return _convert(obj.to_pandas(), log)
    return _from_sequence(obj, log)


def _is_path(obj: object) -> bool:
    return isinstance(obj, str | bytes | os.PathLike) or hasattr(obj, "readline")


def _is_file_name(obj: object) -> bool:
    return isinstance(obj, os.PathLike) or (
        isinstance(obj, str) and obj.rpartition(".")[2][:1].isalpha() and "." in obj
    )


def _is_table(members: Mapping[Hashable, Any]) -> bool:
    """Whether a mapping is columns of one length with a time among them, such as {"year": ..., "cases": ...}."""
    is_timed = any(str(name).lower() in ("date", "time", "year", "month", "week") for name in members)
    are_columns = is_timed and all(
        isinstance(each, list | tuple | range | np.ndarray | pd.Index) and getattr(each, "ndim", 1) == 1
        for each in members.values()
    )
    return are_columns and len(members) > 1 and len(set(map(len, members.values()))) == 1


def _from_sequence(obj: Any, log: Log) -> xr.DataArray:
    if isinstance(obj, Set) or not (isinstance(obj, Iterable) or hasattr(obj, "__array__")):
        raise InarregError(
            f"cannot take counts from {type(obj).__name__}. Give a list, an array, a pandas Series or "
            "DataFrame, a DataArray, or a mapping of names to series"
        )
    if not hasattr(obj, "__array__") or (getattr(obj, "dtype", None) == np.dtype(object) and obj.ndim == 1):
        obj = list(obj)
        if obj and all(isinstance(each, Iterable) and not _is_path(each) for each in obj[:1] + obj[-1:]):
            return _from_members(obj, np.arange(len(obj)), log)
        obj = _flat(obj)
    values = numeric(obj)
    if values.ndim not in (1, 2):
        raise InarregError(
            f"counts need 1 dimension, or 2 with a series in each row, not shape {values.shape}"
        )
    values = np.atleast_2d(values)
    if values.shape[1] == 1 < len(values):
        raise InarregError(
            f"an array of shape {values.shape} is {len(values):,} series of one count each, since series are "
            "in rows. Pass its transpose"
        )
    return labelled(values, np.arange(len(values)), Axis.numbered(values.shape[1]))


def _flat(items: list[object]) -> np.ndarray:
    try:
        return np.array([np.nan if item is np.ma.masked else item for item in items])
    except ValueError:
        raise InarregError("the list mixes counts and series: give all counts, or all series") from None


def _from_members(members: list[object], series: np.ndarray, log: Log) -> xr.DataArray:
    if not members:
        raise InarregError(_EMPTY)
    found = []
    for label, member in zip(series.tolist(), members, strict=True):
        try:
            found.append(_member(member, log))
        except InarregError as error:
            raise InarregError(f"series {label!r}: {error}") from None
    return side_by_side(found, series, log)


def _member(member: object, log: Log) -> Member:
    if isinstance(member, list | tuple | np.ndarray):
        values = numeric(member if isinstance(member, np.ndarray) else _flat(list(member)))
        if values.ndim == 1:
            return Member(values, np.arange(len(values)), {})
    counts = _convert(member, log)
    if counts.sizes["series"] != 1:
        raise InarregError(f"one series is needed here, not {counts.sizes['series']}")
    return Member(counts.values[0], counts.time.values, counts.attrs)


def _from_labelled(obj: pd.Series | xr.DataArray, log: Log) -> xr.DataArray:
    if isinstance(obj, pd.Series):
        counts = _with_index(numeric(obj)[None], obj.index, log)
        counts = counts.assign_coords(series=series_labels([0 if obj.name is None else obj.name]))
    else:
        counts = counts_of_array(obj, Options(), log)
    is_small = not is_lazy(counts) and counts.size <= _MOST_VALUES_LOOKED_AT
    if is_small and counts.time.dtype.kind != "i" and "source" not in counts.attrs:
        warn_of_running_totals(counts, log)
    return counts


def _with_index(values: np.ndarray, index: pd.Index, log: Log) -> xr.DataArray:
    is_row_names = index.name is None and index.dtype.kind in "iu" and not names_times(index.to_numpy(float))
    if is_row_names:
        log.warn(
            "the index has no name and does not rise, so the counts are taken in the order given. If that "
            "is right, call reset_index(drop=True); if the index is the time, call sort_index()"
        )
    axis = axis_of_index(index, {}, Options(no_time=is_row_names), log)
    return labelled(on_grid(values, axis), np.arange(len(values)), axis)


def _from_frame(frame: pd.DataFrame, log: Log) -> xr.DataArray:
    if frame.empty:
        raise InarregError("there are no counts: the DataFrame is empty")
    is_numbered = frame.columns.dtype.kind in "iu"
    is_unlabelled = is_numbered and frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if is_unlabelled and frame.index.nlevels == 1 and all(dtype.kind in "iuf" for dtype in set(frame.dtypes)):
        values = numeric(frame)
        if frame.shape[1] == 1 or not is_run(values[:, :1].astype(np.float64))[0]:
            return _with_index(values.T, frame.index, log)
    table = table_of_frame(frame)

    def attempt(options: Options) -> Reading:
        own = Log(cells=frame.size)
        return Reading(finished(counts_of_table(table, "counts", options, own), options, own), [own])

    try:
        counts, [own], warnings = advised(attempt, Options())
    except InarregError as error:
        where = ". The options are those of inarreg.read(frame, ...)" if "in Python" in str(error) else ""
        raise InarregError(f"{error}{where}") from None
    # No one sees the log of a frame that goes straight to a job, so what may have been counts gets a warning.
    lost = [f"{what} ({why})" for what, why in own.left_out if re.search("of other|total|not a period", why)]
    if lost := [each for each in lost if not any(each.partition(" (")[0] in message for message in warnings)]:
        log.warn(
            f"left out {'; '.join(lost[:6])}", otherwise="To choose yourself, use inarreg.read(frame, ...)"
        )
    for message in warnings:
        log.warn(message)
    if is_numbered and own.facts["layout"] == "series in columns" and frame.columns.is_unique:
        return counts.assign_coords(series=counts.series.values.astype(np.int64))
    return counts
