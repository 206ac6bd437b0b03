"""One covariate set beside the counts: by its labels where it has any, and else by position."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from inarreg.errors import InarregError, warn
from inarreg.inputs.arrays import numeric
from inarreg.inputs.real_values import counts_from_zero, labelled_values
from inarreg.inputs.time.labels import is_year
from inarreg.inputs.time.matching import Carried, carried
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.types import CountsLike


def covariate_array(name: str, values: ArrayLike, series: np.ndarray) -> xr.DataArray:
    """With whatever labels its container has."""
    try:
        return labelled_values(name, values, series)
    except (TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, InarregError) else "code each category as 0 or 1"
        raise InarregError(
            f"the covariate {name!r} must be numbers by time, or by series and time: {cause}"
        ) from None


def with_the_counts_rows(name: str, values: ArrayLike, counts: CountsLike, times: Timeline) -> ArrayLike:
    """A Series that shares the counts' row numbers goes with their rows, whatever order the numbers are in."""
    if not isinstance(values, pd.Series) or (index := values.index).dtype.kind not in "iu":
        return values
    is_time = times.labels.dtype.kind in "iu" and np.isin(index, times.labels).any()
    if (
        isinstance(counts, pd.Series | pd.DataFrame)
        and index.equals(counts.index)
        and len(index) == len(times)
    ):
        was_kept = index.name is None and counts_from_zero(times.labels) and counts.ndim == 1
        return values.reset_index(drop=True) if was_kept or not is_time else values
    if index.name is None and not (
        is_time or index.is_monotonic_increasing or is_year(index.to_numpy()).all()
    ):
        warn(
            f"the covariate {name!r} has row numbers and no times, and is taken in the order of those numbers. "
            "If its rows are in the order of time as they stand, call reset_index(drop=True)"
        )
    return values


def matched(
    name: str,
    array: xr.DataArray,
    series: np.ndarray,
    times: Timeline,
    first: int = 0,
    ending: bool | None = None,
) -> Carried:
    """Floats by time or by (series, time), for the periods from position `first`. A period not given is NaN."""
    variable, length = array.variable, len(times) - first
    if "series" in array.dims:
        variable = variable.isel(series=_series_places(name, array, series))
    if "time" not in array.dims:
        return Carried(floats_by_time(name, variable, length), [])
    variable = floats_by_time(name, variable, array.sizes["time"])
    if is_positional(array, times, first):
        if "time" in array.coords and array.sizes["time"] > length:  # the gaps among its dates have no counts
            rows = variable.isel(time=variable.notnull().values.reshape(-1, variable.shape[-1]).any(axis=0))
            variable = rows if rows.sizes["time"] == length else variable
        if variable.sizes["time"] != length:
            raise InarregError(
                f"the covariate {name!r} has {variable.sizes['time']:,} values for {length:,} periods: "
                "give one for each period, gaps included, or label both by time"
            )
        return Carried(variable, [])
    if (found := carried(variable, Timeline.of(array), times, first, ending=ending)) is None:
        raise InarregError(
            f"the covariate {name!r} ({Timeline.of(array)}) has none of the periods wanted "
            f"({Timeline(times.local[first:])}): label both in the same way"
        )
    for note in found.notes:
        warn(f"the covariate {name!r} {note}")
    return found


def is_positional(array: xr.DataArray, times: Timeline, first: int) -> bool:
    """Whether the covariate or the counts have only positions for times."""
    if "time" not in array.coords:
        return True
    own, wanted = array.time.values, times.labels[first:]
    if own.dtype.kind not in "iuf":
        return counts_from_zero(times.labels)
    if wanted.dtype.kind not in "iuf":  # numbers tell no date, unless they are years
        return not is_year(own).all()
    if len(own) != len(wanted):
        return False
    # Counts without times are numbered from 0, which rows numbered from 1, or by year, do not contradict.
    is_otherwise = np.array_equal(own, wanted + 1) or not np.isin(own, times.labels).any()
    return counts_from_zero(own) or (counts_from_zero(times.labels) and is_otherwise)


def floats_by_time(name: str, variable: xr.Variable, length: int) -> xr.Variable:
    if variable.dtype.kind not in "biuf":
        raise InarregError(f"the covariate {name!r} must be numbers: code each category as 0 or 1")
    if np.isinf(variable).any():
        raise InarregError(f"the covariate {name!r} has an infinite value: use NaN where it is missing")
    return variable.set_dims(dict(variable.sizes) | {"time": length}).transpose(..., "time").astype(float)


def _series_places(name: str, array: xr.DataArray, series: np.ndarray) -> np.ndarray:
    own = array.indexes.get("series")
    if own is not None and own.is_unique:
        places = own.astype(str).get_indexer(series.astype(str))
        if places.min() >= 0:
            return places
    if array.sizes["series"] == len(series) and (own is None or counts_from_zero(own.to_numpy())):
        return np.arange(len(series))
    if own is not None and len(own) == len(series) == 1:
        # Counts without a name are numbered, and those from a long frame with one id are named for their column.
        if str(series[0]) not in ("0", "y", "counts"):
            warn(
                f"the covariate {name!r} is that of series {own[0]!r}, and is used for {series.tolist()[0]!r}"
            )
        return np.arange(1)
    if own is None or not own.is_unique:
        raise InarregError(
            f"the covariate {name!r} has {array.sizes['series']:,} rows for {len(series):,} series: "
            "give each series one row, or give one row for all"
        )
    raise InarregError(
        f"the covariate {name!r} has no values for series {series.tolist()[places.argmin()]!r}: add them"
    )


def require_in_order(counts: CountsLike, labelled: xr.DataArray) -> None:
    """A covariate that goes by position may follow the counts' rows or their times, so the two must agree."""
    if isinstance(counts, Mapping):
        for each in counts.values():
            require_in_order(each, labelled)
        return
    if isinstance(counts, xr.DataArray):
        along = [index for dim, index in counts.indexes.items() if counts.sizes.get(dim) == labelled.shape[1]]
        indexes = [index for index in along if index.name != "series" and index.dtype.kind in "iufM"]
        is_sorted = all(index.is_monotonic_increasing for index in indexes)
    else:
        is_sorted = not _was_sorted(counts, labelled)
    if not is_sorted:
        raise InarregError(
            "a covariate without times is matched by position, but the counts' times are out of order: "
            "sort both, or give the covariate the same times"
        )


def _was_sorted(counts: CountsLike, labelled: xr.DataArray) -> bool:
    """Whether some column holds a series' counts in another order, and none holds them in theirs."""
    if (
        not isinstance(counts, pd.Series | pd.DataFrame | list | np.ndarray)
        or len(counts) != labelled.shape[1]
    ):
        return False
    if not isinstance(counts, pd.DataFrame) and np.ndim(counts) != 1:
        return False
    columns = numeric(pd.DataFrame(counts).apply(pd.to_numeric, errors="coerce").astype(float)).T
    own = labelled.values.astype(float)
    own = own[np.nan_to_num(own).std(axis=1).argmax()]
    alike = [each for each in columns if np.array_equal(np.sort(each), np.sort(own), equal_nan=True)]
    return bool(alike) and not any(np.array_equal(each, own, equal_nan=True) for each in alike)
