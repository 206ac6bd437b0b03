"""A DataArray of any shape as counts by series and time. Lazy data stay lazy."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.counts import series_labels
from inarreg.inputs.options import Options, listed
from inarreg.inputs.strings import cell_text, find_names
from inarreg.inputs.time.grid import Axis
from inarreg.inputs.time.indexes import axis_of_index

_VALUES_IN_A_CHUNK = 2_000_000
_DATED = pd.DatetimeIndex | xr.CFTimeIndex


def is_lazy(array: xr.DataArray) -> bool:
    # xarray has no public test for data that are still in their file.
    return not array.variable._in_memory


def numeric(values: ArrayLike) -> np.ndarray:
    """An array of numbers: as it is if it has them already, else with NaN for None and masked values."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, numeric(values.data))
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(np.int8) if array.dtype.kind == "b" else array
    if array.dtype.kind not in "OUS":
        raise InarregError(f"counts must be whole numbers, not values of type {array.dtype}")
    cells = np.where(pd.isna(array), np.nan, array.astype(object))
    try:
        return cells.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        at, cell = next((at, cell) for at, cell in enumerate(cells.flat) if not _is_number(cell))
        raise InarregError(
            f"counts must be numbers, but position {at % max(cells.shape[-1:] or [1])} holds {cell!r:.60}. "
            "Mark a missing value as NaN or None"
        ) from None


def _is_number(cell: Any) -> bool:
    try:
        return np.ndim(cell) == 0 and float(cell) is not None
    except (TypeError, ValueError, OverflowError):
        return False


def counts_of_array(array: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    if array.ndim == 0:
        raise InarregError("the DataArray holds a single value, not a series of counts")
    if array.dtype.kind not in "iuf":
        array = array.astype(np.int8) if array.dtype.kind == "b" else array.copy(data=numeric(array.values))
    time = _time_dimension(array, options)
    others = [dim for dim in array.dims if dim != time]
    axis = axis_of_index(_index(array, time), array.attrs, options, log)
    series = _series(array, others)
    log.facts["time"] = repr(time)
    is_regular = np.array_equal(axis.positions, np.arange(len(axis.labels)))
    variable = array.variable
    if not is_regular or array.dims != (*others[:1], time) or not others:
        variable = _rearranged(array, time, others, axis)
    variable = variable.copy(deep=False)
    variable.dims, variable.encoding = ("series", "time"), {}
    counts = xr.DataArray(variable, name="counts").assign_coords(series=series, time=axis.labels)
    counts.attrs = array.attrs | dict(axis.calendar)
    if "sources" in array.encoding:
        counts.encoding["sources"] = array.encoding["sources"]
    for name, each in array.coords.items():
        if each.ndim and each.dtype.kind in "biuf" and name not in (*array.dims, "series", "time"):
            counts.coords[name] = _covariate(each.variable, array, time, others, axis)
    if options.columns:
        counts = counts.isel(series=find_names(options.columns, list(map(str, series)), "series"))
    return counts


def _covariate(
    variable: xr.Variable, array: xr.DataArray, time: Hashable, others: list[Hashable], axis: Axis
) -> xr.Variable:
    if variable.dims == (time,):
        return xr.Variable("time", on_grid(variable.values[None], axis)[0], variable.attrs)
    if time not in variable.dims:
        spread = variable.set_dims({dim: array.sizes[dim] for dim in others})
        return xr.Variable("series", spread.values.ravel(), variable.attrs)
    if variable.ndim < array.ndim:
        variable = variable.set_dims(dict(array.sizes))
    both = _rearranged(xr.DataArray(variable), time, others, axis)
    both.attrs = variable.attrs
    return both


def _time_dimension(array: xr.DataArray, options: Options) -> Hashable:
    names = [str(dim) for dim in array.dims]
    if asked := [array.dims[at] for at in find_names(options.time, names, "dimension")]:
        if len(asked) > 1:
            raise InarregError(
                "a time that runs over several dimensions is not supported: stack them into one"
            )
        return asked[0]
    if "time" in array.dims:
        return "time"
    free = [dim for dim in array.dims if dim != "series" or array.ndim == 1]
    dated = [dim for dim in free if dim in array.coords and isinstance(array[dim].to_index(), _DATED)]
    named = [dim for dim in free if vocabulary.is_time(str(dim))]
    found = dated or named or free
    if len(found) == 1 or names == ["dim_0", "dim_1"]:
        return found[-1]
    raise Doubt(
        f"cannot tell which of the dimensions {listed(names)} is time",
        *(give(time=str(dim)) for dim in found[::-1]),
        otherwise="A dimension named 'time' needs no option",
    )


def _index(array: xr.DataArray, dim: Hashable) -> pd.Index:
    """A dimension's labels: its own coordinate, or else the one coordinate of dates or names along it."""
    if dim in array.coords:
        return array[dim].to_index()
    along = [each for each in array.coords.values() if each.dims == (dim,) and each.dtype.kind in "MOSU"]
    return pd.Index(along[0].values) if len(along) == 1 else pd.RangeIndex(array.sizes[dim])


def _series(array: xr.DataArray, dims: list[Hashable]) -> np.ndarray:
    if not dims:
        own = array.coords["series"].values.item() if "series" in array.coords else array.name
        return series_labels([0 if own is None or array.dims == ("series",) else own])
    if len(dims) == 1:
        return series_labels(_index(array, dims[0]))
    texts = [[cell_text(label) for label in _index(array, dim)] for dim in dims]
    return series_labels(pd.MultiIndex.from_product(texts))


def _rearranged(array: xr.DataArray, time: Hashable, others: list[Hashable], axis: Axis) -> xr.Variable:
    variable = array.variable
    if is_lazy(array) and variable.chunks is None:  # Only dask can reshape or pad data without loading them.
        rows = max(1, _VALUES_IN_A_CHUNK * array.sizes[others[0]] // max(array.size, 1)) if others else 1
        variable = variable.chunk({dim: rows if dim in others[:1] else -1 for dim in array.dims})
    data = variable.transpose(*others, time).data
    data = data.reshape((int(np.prod(data.shape[:-1])), data.shape[-1]))
    return xr.Variable(("series", "time"), on_grid(data, axis))


def on_grid(data: np.ndarray, axis: Axis) -> np.ndarray:
    """A NumPy or dask array with its columns in time order, and NaN in the gaps."""
    source = np.full(len(axis.labels), -1)
    source[axis.positions] = np.arange(len(axis.positions))
    if np.array_equal(source, np.arange(len(source))):
        return data
    data = data[:, np.maximum(source, 0)]
    return data if source.min() >= 0 else np.where(source >= 0, data.astype(np.float64), np.nan)
