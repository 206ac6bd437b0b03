"""Covariates matched to a panel's series and times, and carried as coordinates of its counts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.output import files_behind
from inarreg.errors import InarregError, warn
from inarreg.inputs.arrays import is_lazy, numeric
from inarreg.inputs.formats.frames import as_pandas
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.read import read
from inarreg.inputs.real_values import counts_from_zero, given_names, labelled_values, values_by_name
from inarreg.inputs.time.labels import is_year
from inarreg.inputs.time.matching import Carried, carried
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.validate import time_text

_NAME = "covariate"
# A mean over each week records whether the dates were taken to end the weeks, so that a forecast does the same.
_MEAN = "mean_over"
_READINGS = {False: "the days from each date on", True: "the days up to each date"}
# A few NaN that a user wrote, as at the start of a lagged covariate, need no warning.
_SHARE_LOST_QUIETLY = 0.1


def coordinate_names(names: Sequence[str]) -> dict[str, str]:
    """What each covariate is called in a cube, where it must suit netCDF and differ from every variable."""
    return {
        name: f"{_NAME}_{name}" if re.fullmatch(r"\w{1,100}", name, re.ASCII) else f"{_NAME}{number}"
        for number, name in enumerate(names, 1)
    }


def counts_with_covariates(counts: Any, names: Sequence[str], covariates: Any) -> xr.DataArray:
    """The counts, labelled, with just these covariates as coordinates, named by `coordinate_names`.

    Each comes from `covariates`, or else from the counts' own columns or coordinates. NaN marks a gap.
    """
    counts, given = as_pandas(counts), values_by_name(covariates, names)
    labelled = with_own_covariates(counts, names)
    encoding = labelled.encoding | {"sources": files_behind(labelled, counts, covariates)}
    if not names and len(labelled.coords) == labelled.ndim:
        labelled.encoding = encoding
        return labelled
    own, times, found = carried_covariates(labelled), Timeline.of(labelled), {}
    for name, coordinate in coordinate_names(names).items():
        attributes = {"long_name": "covariate of the baseline", _NAME: name}
        if name in given:
            array = _labelled(name, _by_rows(name, given[name], counts, times), labelled.series.values)
            if "time" in array.dims and _is_positional(array, times, 0):
                _require_in_order(counts, labelled)
            values, _, is_ending = _matched(name, array, labelled.series.values, times)
            attributes |= {} if is_ending is None else {_MEAN: _READINGS[is_ending]}
            _warn_of_gaps(name, values, labelled, 0 if "time" in array.coords else _SHARE_LOST_QUIETLY)
        elif name in own:
            values, attributes = _by_time(name, own[name].variable, len(times)), own[name].attrs | attributes
            if _NAME not in own[name].attrs:  # or else it has been through here
                _warn_of_gaps(name, values, labelled, _SHARE_LOST_QUIETLY)
        else:
            offered = [*given_names(covariates), *own]
            others = f" These are given: {', '.join(map(repr, offered))}." if offered else ""
            raise InarregError(
                f"the covariate {name!r} has no values: give --covariates FILE "
                f"(covariates={{{name!r}: values}}), or make it a column of the input.{others}"
            )
        found[coordinate] = (values.dims, values.data, attributes)
    carrying = labelled.reset_coords(drop=True).assign_coords(found)
    carrying.encoding = encoding
    return carrying


def with_own_covariates(counts: Any, names: Sequence[str]) -> xr.DataArray:
    """The counts, labelled. Any of their columns with these names becomes a coordinate, not a series."""
    counts = as_pandas(counts)
    columns = [name for name in names if isinstance(counts, pd.DataFrame) and name in counts]
    return read(counts, covariates=columns) if columns else as_counts(counts)


def carried_covariates(counts: xr.DataArray) -> dict[str, xr.DataArray]:
    """The counts' other coordinates, by the names that a baseline knows them by."""
    return {
        str(each.attrs.get(_NAME, name)): each
        for name, each in counts.coords.items()
        if name not in counts.dims
    }


def covariates_at(
    covariates: Any, names: Sequence[str], series: np.ndarray, time: np.ndarray
) -> dict[str, np.ndarray]:
    """By name, each one's values by time or by (series, time), for counts that are yet to be drawn."""
    given, found = values_by_name(covariates, names), {}
    for name in names:
        if name not in given:
            raise InarregError(f"the covariate {name!r} has no values: pass covariates={{{name!r}: values}}")
        array = _labelled(name, given[name], series)
        times = Timeline(time)
        if "time" in array.coords and array.time.dtype.kind not in "iuf":
            times = Timeline(np.arange(len(time)))  # the periods to be drawn have no dates
        found[name] = _matched(name, array, series, times).values.values
    return found


class Future(NamedTuple):
    """What a forecast knows. `history` has the fitted periods and any newer ones, which `newer` came with."""

    history: xr.DataArray
    newer: xr.DataArray | None
    steps: int
    covariates: Any


def forecast_covariates(fitted: Mapping[str, xr.DataArray], future: Future) -> dict[str, np.ndarray]:
    """Each of the `fitted` covariates by (series, period), from the fit's first period to the last step ahead.

    Every step ahead must have a value. A newer count may lack one, and NaN then marks it.
    """
    names = list(fitted)
    given, series = values_by_name(future.covariates, names), future.history.series.values
    own = {} if future.newer is None else carried_covariates(future.newer)
    if lacking := [name for name in names if name not in given]:
        example = ", ".join(f"{name!r}: values" for name in lacking)
        raise InarregError(
            f"the baseline needs {', '.join(map(repr, lacking))} for the {future.steps} periods ahead: "
            f"give --covariates FILE (covariates={{{example}}})"
        )
    past, known = Timeline.of(future.history), {}
    times = past.extended(future.steps) or Timeline(np.arange(len(past) + future.steps))
    for name, stored in fitted.items():
        array, length = _labelled(name, given[name], series), stored.sizes["time"]
        values = known[name] = np.full((len(series), max(len(times), length)), np.nan)
        values[:, :length] = stored.transpose(..., "time").values
        first = unfitted = min(length, len(past))
        if "time" in array.dims and _is_positional(array, times, len(past)):
            # One value a step; or else they run from the end of the fit, or from its start.
            first = len(times) - array.sizes["time"]
            first = first if first in (0, unfitted) else len(past)
        ending = stored.attrs[_MEAN] == _READINGS[True] if _MEAN in stored.attrs else None
        found = _matched(name, array, series, times, first, ending).values.values
        values[:, max(first, unfitted) : len(times)] = found[..., max(unfitted - first, 0) :]
        if future.newer is not None and name in own and len(past) > length:
            # The history ends where the newer counts do.
            last = _by_time(name, own[name].variable, future.newer.sizes["time"]).values[
                ..., length - len(past) :
            ]
            np.copyto(values[:, len(past) - last.shape[-1] : len(past)], last, where=~np.isnan(last))
        if (missing := np.isnan(values[:, len(past) : len(times)])).any():
            row, step = np.unravel_index(missing.argmax(), missing.shape)
            whose = "" if missing[:, step].all() else f" in series {series.tolist()[row]!r}"
            label = time_text(times.local[len(past) + step])
            raise InarregError(f"the covariate {name!r} has no value for {label}{whose}: add it")
    return known


def _labelled(name: str, values: Any, series: np.ndarray) -> xr.DataArray:
    try:
        return labelled_values(name, values, series)
    except (TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, InarregError) else "code each category as 0 or 1"
        raise InarregError(
            f"the covariate {name!r} must be numbers by time, or by series and time: {cause}"
        ) from None


def _by_rows(name: str, values: Any, counts: Any, times: Timeline) -> Any:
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


def _matched(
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
        return Carried(_by_time(name, variable, length), [])
    variable = _by_time(name, variable, array.sizes["time"])
    if _is_positional(array, times, first):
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


def _is_positional(array: xr.DataArray, times: Timeline, first: int) -> bool:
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


def _by_time(name: str, variable: xr.Variable, length: int) -> xr.Variable:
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


def _require_in_order(counts: Any, labelled: xr.DataArray) -> None:
    """A covariate that goes by position may follow the counts' rows or their times, so the two must agree."""
    if isinstance(counts, Mapping):
        for each in counts.values():
            _require_in_order(each, labelled)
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


def _was_sorted(counts: Any, labelled: xr.DataArray) -> bool:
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


def _warn_of_gaps(name: str, values: xr.Variable, counts: xr.DataArray, quiet_share: float) -> None:
    lost = values.isnull()
    if not lost.any():
        return
    seen = (
        counts.variable.notnull()
        if not is_lazy(counts)
        else xr.Variable("time", np.ones(counts.shape[1], bool))
    )
    lost = lost & seen
    total, count = int(seen.set_dims(dict(lost.sizes)).sum()), int(lost.sum())
    if count > quiet_share * total:
        periods = Timeline.of(counts).local[lost.any([dim for dim in lost.dims if dim != "time"]).values]
        where = (
            f"in {time_text(periods[0])}"
            if len(periods) == 1
            else f"in {len(periods):,} periods from {Timeline(periods)}"
        )
        warn(
            f"the covariate {name!r} has no value {where}, so {count / total:.1%} of the counts are left out"
        )
