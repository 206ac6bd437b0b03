"""Real values by time, or by series and time, in any container. Their times are read by the rules for counts."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from inarreg.errors import InarregError, InarregWarning
from inarreg.inputs import vocabulary
from inarreg.inputs.arrays import numeric
from inarreg.inputs.formats.frames import as_pandas, column_names, is_frame
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.read import read_covariates
from inarreg.inputs.time.labels import looks_like_time
from inarreg.inputs.types import Covariates


def given_names(covariates: Covariates | None) -> list[str]:
    """The names in a mapping, a frame or a Dataset, or that of one Series or DataArray."""
    if covariates is None:
        return []
    if isinstance(covariates, pd.Series | xr.DataArray) and covariates.name is not None:
        return [str(covariates.name)]
    if is_frame(covariates) and not isinstance(covariates, pd.Series):
        return list(map(str, column_names(covariates)))
    if not isinstance(covariates, Mapping):
        raise InarregError(
            f"covariates is a frame, or a mapping such as {{'temp': values}}, not {type(covariates).__name__}"
        )
    return list(map(str, covariates))


def values_by_name(covariates: Covariates | None, names: Sequence[str]) -> dict[str, ArrayLike]:
    """Those of `names` that are given. Each column of a frame comes with the frame's times and series."""
    offered = given_names(covariates := as_pandas(covariates))
    present = [name for name in names if name in offered]
    if not present:
        return {}
    if isinstance(covariates, pd.Series | xr.DataArray):
        return {present[0]: covariates}
    if isinstance(covariates, xr.Dataset) and len(covariates.dims) == 1 and _has_time(covariates, present):
        covariates = covariates.to_dataframe().reset_index(drop=True)
    if isinstance(covariates, xr.Dataset):
        return {name: covariates[name].assign_attrs(covariates.attrs) for name in present}
    if isinstance(covariates, Mapping) and _is_table(covariates, present):
        covariates = pd.DataFrame(covariates)
    if isinstance(covariates, Mapping) or (
        isinstance(covariates, pd.DataFrame) and _is_indexed(covariates, present)
    ):
        return {str(name): covariates[name] for name in covariates if str(name) in present}
    return {str(name): each for name, each in _read(covariates, present).data_vars.items()}


def labelled_values(name: str, values: ArrayLike, series: np.ndarray) -> xr.DataArray:
    """With the dimensions series, time or both, and with the labels that counts on the same times would get.

    `series` are the counts' names, by which a frame's columns or a Series' index may go.
    """
    if isinstance(values, Mapping):
        is_by_time = any(map(np.ndim, values.values()))
        values = pd.DataFrame(values) if is_by_time else _of_scalars(pd.Series(values), series)
    if isinstance(values, pd.Series):
        values = _of_series(name, values, series)
    if isinstance(values := as_pandas(values), pd.DataFrame):
        values = _of_frame(name, values, series)
    if not isinstance(values, xr.DataArray):
        plain = numeric(values)
        plain = (
            plain[:, 0] if plain.ndim == 2 and plain.shape[1] == 1 and len(plain) != len(series) else plain
        )
        return xr.DataArray(plain, dims=("series", "time")[2 - plain.ndim :])
    if values.dims in (("series",), ()):
        return values.reset_coords(drop=True).astype(float)
    if (
        values.ndim == 1
        and values.dims[0] in values.coords
        and _names_series(values.indexes[values.dims[0]], series)
    ):
        return values.reset_coords(drop=True).astype(float).rename({values.dims[0]: "series"})
    values = values.drop_vars([name for name, each in values.coords.items() if not _is_label(each, values)])
    array = _as_counts(values.astype(float, keep_attrs=True))
    array = array if values.ndim > 1 else array.isel(series=0, drop=True)
    has_no_labels = [dim for dim in array.dims if dim in values.dims and dim not in values.coords]
    return array.drop_vars([dim for dim in has_no_labels if counts_from_zero(array[dim].values)])


def counts_from_zero(labels: np.ndarray) -> bool:
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def _is_label(coordinate: xr.DataArray, values: xr.DataArray) -> bool:
    return coordinate.name in values.dims or (coordinate.ndim == 1 and coordinate.dtype.kind in "MOSU")


def _as_counts(values: pd.Series | xr.DataArray) -> xr.DataArray:
    with warnings.catch_warnings(action="ignore", category=InarregWarning):  # which are about counts
        return as_counts(values)


def _read(frame: pd.DataFrame, names: list[str]) -> xr.Dataset:
    timing = [str(each) for each in frame if vocabulary.is_time(str(each)) and str(each) not in names]
    if timing and frame.index.name is None and frame.index.dtype.kind in "iu":
        frame = frame.reset_index(drop=True)  # the numbers that a selection of rows has left
    try:
        return read_covariates(frame, names)
    except InarregError as error:
        raise InarregError(f"in the covariates: {error}") from None


def _has_time(columns: Mapping[Hashable, Any], names: list[str]) -> bool:
    """Whether a member other than `names` is called a time or holds dates."""
    return any(
        vocabulary.is_time(str(name)) or getattr(getattr(each, "dtype", None), "kind", "") == "M"
        for name, each in columns.items()
        if str(name) not in names
    )


def _is_table(columns: Mapping[Hashable, Any], names: list[str]) -> bool:
    """Whether a mapping is columns of one length, with a time among the others."""
    are_columns = all(isinstance(each, list | np.ndarray | pd.Index | pd.Series) for each in columns.values())
    if not are_columns or not _has_time(columns, names):
        return False
    shapes = set(map(np.shape, columns.values()))
    return len(shapes) == 1 and len(shapes.pop()) == 1


def _is_indexed(frame: pd.DataFrame, names: list[str]) -> bool:
    """Whether its index is all that can label its rows."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.is_unique:
        others = [each for each in frame.select_dtypes(exclude=["number", "bool"]) if str(each) not in names]
        return not any(vocabulary.is_key(str(each)) for each in others)
    others = [each for each in frame if str(each) not in names]
    is_value = [frame[each].dtype.kind in "bf" and not vocabulary.is_time(str(each)) for each in others]
    return frame.index.nlevels == 1 and all(is_value)


def _names_series(index: pd.Index, series: np.ndarray) -> bool:
    is_text = index.nlevels == 1 and index.inferred_type in ("string", "categorical")
    return is_text and len(series) > 0 and set(map(str, series)) <= set(map(str, index))


def _of_scalars(values: pd.Series, series: np.ndarray) -> pd.Series | xr.DataArray:
    """A mapping to numbers goes by series, unless its keys are dates."""
    if (
        values.index.dtype.kind not in "iu"
        and not _names_series(values.index, series)
        and all(looks_like_time(str(key)) for key in values.index[:3])
    ):
        return values
    return xr.DataArray(numeric(values), {"series": values.index.to_numpy()}, "series")


def _of_series(name: str, values: pd.Series, series: np.ndarray) -> xr.DataArray:
    if values.index.nlevels > 1:
        return _read(values.to_frame(name), [name])[name]
    if _names_series(values.index, series):
        return xr.DataArray(numeric(values), {"series": values.index.to_numpy()}, "series")
    if counts_from_zero(values.index.to_numpy()):
        return xr.DataArray(numeric(values), {"time": values.index.to_numpy()}, "time")
    return _as_counts(pd.Series(numeric(values).astype(float), _named(values.index))).isel(
        series=0, drop=True
    )


def _named(index: pd.Index) -> pd.Index:
    """Numbers out of order are labels here, where for counts they may be the names of rows."""
    return index.rename("time") if index.name is None else index


def _of_frame(name: str, frame: pd.DataFrame, series: np.ndarray) -> xr.DataArray:
    """One covariate's own frame: a column for each series, or a long table with one column of values."""
    if (
        frame.index.is_unique
        and _names_series(frame.index, series)
        and frame.shape[1] > 1
        and name not in frame
    ):
        frame = frame.T
    columns = list(map(str, frame.columns))
    wanted = list(map(str, series))
    numbers = [
        str(each) for each in frame.select_dtypes(["number", "bool"]) if not vocabulary.is_time(str(each))
    ]
    if set(wanted) <= set(columns):
        read, is_wide = wanted, True
    elif name in columns or (len(numbers) == 1 and (len(columns) > 1 or frame.index.nlevels > 1)):
        read, is_wide = [name] if name in columns else numbers, False
    else:
        read, is_wide = numbers or columns, True
    given = values_by_name(frame, read)
    parts = [labelled_values(each, given[each], series[:0] if is_wide else series) for each in read]
    if not is_wide:
        return parts[0]
    labels = frame.columns.to_numpy() if read == columns else read
    stacked = xr.DataArray(np.array(parts), parts[0].coords, ("series", "time"), attrs=parts[0].attrs)
    return stacked.assign_coords(series=labels)
