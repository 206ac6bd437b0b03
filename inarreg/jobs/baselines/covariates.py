"""Covariates matched to a panel's series and times, and carried as coordinates of its counts."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError, InarregWarning
from inarreg.inputs.arrays import numeric
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import time_text

_NAME = "covariate"


def coordinate_names(names: Sequence[str]) -> dict[str, str]:
    """What each covariate is called in a cube, where it must suit netCDF and differ from every variable."""
    return {
        name: f"{_NAME}_{name}" if re.fullmatch(r"\w{1,100}", name, re.ASCII) else f"{_NAME}{number}"
        for number, name in enumerate(names, 1)
    }


def by_name(covariates: Any) -> dict[str, Any]:
    """From a mapping, a DataFrame or a Dataset, or one Series or DataArray that has a name."""
    if isinstance(covariates, pd.Series | xr.DataArray) and covariates.name is not None:
        return {str(covariates.name): covariates}
    if covariates is not None and not isinstance(covariates, Mapping | pd.DataFrame):
        raise InarregError(
            f"covariates is a mapping such as {{'temp': values}}, not {type(covariates).__name__}"
        )
    return {} if covariates is None else {str(name): covariates[name] for name in covariates}


def with_covariates(counts: xr.DataArray, names: Sequence[str], given: Mapping[str, Any]) -> xr.DataArray:
    """The counts with just these covariates: each from `given`, or else among their own coordinates."""
    if not names and len(counts.coords) == counts.ndim:
        return counts
    own = {
        str(each.attrs.get(_NAME, name)): each
        for name, each in counts.coords.items()
        if name not in counts.dims
    }
    found = {}
    for name, coordinate in coordinate_names(names).items():
        if name not in given and name not in own:
            others = f" These are given: {', '.join(map(repr, [*given, *own]))}." if given or own else ""
            raise InarregError(
                f"the baseline's covariate {name!r} has no values: give --covariates FILE "
                f"(covariates={{{name!r}: values}}), or make it a column of the input.{others}"
            )
        values = matched(name, {**own, **given}[name], counts.series.values, counts.time.values)
        found[coordinate] = (
            values.dims,
            values.data,
            {"long_name": "covariate of the baseline", _NAME: name},
        )
    carrying = counts.reset_coords(drop=True).assign_coords(found)
    carrying.encoding = counts.encoding
    return carrying


def matched(name: str, values: Any, series: np.ndarray, time: np.ndarray) -> xr.Variable:
    """Floats by time, or by (series, time). Labels are matched where there are any, and a time not given is NaN."""
    try:
        array = _labelled(values)
    except (TypeError, ValueError) as error:
        cause = str(error) if isinstance(error, InarregError) else "code each category as 0 or 1"
        raise InarregError(
            f"the covariate {name!r} must be numbers by time, or by series and time: {cause}"
        ) from None
    variable = array.variable
    if "series" in array.dims:
        variable = variable.isel(series=_series_places(name, array, series))
    if "time" in array.dims:
        places = _time_places(name, array, time)
        variable = variable.isel(time=places).where(xr.Variable("time", places >= 0))
    else:
        variable = variable.set_dims(dict(variable.sizes) | {"time": len(time)})
    if np.isinf(variable).any():
        raise InarregError(f"the covariate {name!r} has an infinite value: use NaN where it is missing")
    return variable.transpose(..., "time").astype(float)


def is_labelled(values: Any) -> bool:
    return (isinstance(values, pd.Series | pd.DataFrame) and not _counts_from_zero(values.index)) or (
        isinstance(values, xr.DataArray) and any(name != "series" for name in values.indexes)
    )


def _labelled(values: Any) -> xr.DataArray:
    """With the dimensions series, time or both, and with the labels that counts on the same times would get."""
    if isinstance(values, Mapping):
        values = (
            pd.DataFrame(values)
            if any(map(np.ndim, values.values()))
            else xr.DataArray(pd.Series(values), dims="series")
        )
    if isinstance(values, pd.DataFrame):
        values = xr.DataArray(
            numeric(values), {"time": values.index.rename("time"), "series": values.columns.to_numpy()}
        )
    if isinstance(values, pd.Series):
        values = xr.DataArray(numeric(values), {"time": values.index.rename("time")})
    if not isinstance(values, xr.DataArray):
        plain = numeric(values)
        return xr.DataArray(plain, dims=("series", "time")[2 - plain.ndim :])
    values = values.reset_coords(drop=True)
    if values.dims == ("series",):
        return values.astype(float)
    with warnings.catch_warnings(action="ignore", category=InarregWarning):  # which are about counts
        array = as_counts(values.astype(float))
    array = array if values.ndim > 1 else array.isel(series=0, drop=True)
    unlabelled = [each for each in array.dims if each in values.dims and each not in values.coords]
    return array.drop_vars(unlabelled)


def _series_places(name: str, array: xr.DataArray, series: np.ndarray) -> np.ndarray:
    own = array.indexes.get("series")
    if (
        own is not None
        and own.is_unique
        and (places := own.astype(str).get_indexer(series.astype(str))).min() >= 0
    ):
        return places
    if (own is None or _counts_from_zero(own)) and array.sizes["series"] == len(series):
        return np.arange(len(series))
    if own is None or not own.is_unique:
        raise InarregError(
            f"the covariate {name!r} has {array.sizes['series']:,} rows for {len(series):,} series: "
            "give each series one row, or give one row for all"
        )
    raise InarregError(
        f"the covariate {name!r} has no values for series {series.tolist()[places.argmin()]!r}: add them"
    )


def _time_places(name: str, array: xr.DataArray, time: np.ndarray) -> np.ndarray:
    own, length = array.indexes.get("time"), array.sizes["time"]
    both_numbers = own is not None and own.dtype.kind in "iuf" and time.dtype.kind in "iuf"
    unlabelled = own is None or (_counts_from_zero(own) and (length == len(time) or not both_numbers))
    if unlabelled or (_counts_from_zero(pd.Index(time)) and not both_numbers):
        if length != len(time):
            raise InarregError(
                f"the covariate {name!r} has {length:,} values for {len(time):,} periods: "
                "give one for each period, gaps included, or label both by time"
            )
        return np.arange(length)
    labels = array.time.values
    if labels.dtype.kind != time.dtype.kind and not both_numbers:
        labels, time = (np.array([time_text(label) for label in each]) for each in (labels, time))
    places = pd.Index(labels).get_indexer(time)
    if places.max() < 0:
        raise InarregError(
            f"the covariate {name!r} ({time_text(labels[0])} to {time_text(labels[-1])}) has none of the periods "
            f"wanted ({time_text(time[0])} to {time_text(time[-1])}): label both in the same way"
        )
    return places


def _counts_from_zero(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
