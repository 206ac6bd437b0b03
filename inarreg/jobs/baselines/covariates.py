"""Covariates for each job: carried as coordinates of the counts, for counts to be drawn, or for a forecast."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.output import files_behind
from inarreg.errors import InarregError, warn
from inarreg.inputs.arrays import is_lazy
from inarreg.inputs.formats.frames import as_pandas
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.read import read
from inarreg.inputs.real_values import given_names, values_by_name
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.covariate_matching import (
    covariate_array,
    floats_by_time,
    is_positional,
    matched,
    require_in_order,
    with_the_counts_rows,
)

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


def counts_with_covariates(
    counts: CountsLike, names: Sequence[str], covariates: Covariates | None
) -> xr.DataArray:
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
            array = covariate_array(
                name, with_the_counts_rows(name, given[name], counts, times), labelled.series.values
            )
            if "time" in array.dims and is_positional(array, times, 0):
                require_in_order(counts, labelled)
            values, _, is_ending = matched(name, array, labelled.series.values, times)
            attributes |= {} if is_ending is None else {_MEAN: _READINGS[is_ending]}
            _warn_of_gaps(name, values, labelled, 0 if "time" in array.coords else _SHARE_LOST_QUIETLY)
        elif name in own:
            values, attributes = (
                floats_by_time(name, own[name].variable, len(times)),
                own[name].attrs | attributes,
            )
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


def with_own_covariates(counts: CountsLike, names: Sequence[str]) -> xr.DataArray:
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
    covariates: Covariates | None, names: Sequence[str], series: np.ndarray, time: np.ndarray
) -> dict[str, np.ndarray]:
    """By name, each one's values by time or by (series, time), for counts that are yet to be drawn."""
    given, found = values_by_name(covariates, names), {}
    for name in names:
        if name not in given:
            raise InarregError(f"the covariate {name!r} has no values: pass covariates={{{name!r}: values}}")
        array = covariate_array(name, given[name], series)
        times = Timeline(time)
        if "time" in array.coords and array.time.dtype.kind not in "iuf":
            times = Timeline(np.arange(len(time)))  # the periods to be drawn have no dates
        found[name] = matched(name, array, series, times).values.values
    return found


class Future(NamedTuple):
    """What a forecast knows. `history` has the fitted periods and any newer ones, which `newer` came with."""

    history: xr.DataArray
    newer: xr.DataArray | None
    steps: int
    covariates: Covariates | None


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
        array, length = covariate_array(name, given[name], series), stored.sizes["time"]
        values = known[name] = np.full((len(series), max(len(times), length)), np.nan)
        values[:, :length] = stored.transpose(..., "time").values
        first = unfitted = min(length, len(past))
        if "time" in array.dims and is_positional(array, times, len(past)):
            # One value a step; or else they run from the end of the fit, or from its start.
            first = len(times) - array.sizes["time"]
            first = first if first in (0, unfitted) else len(past)
        ending = stored.attrs[_MEAN] == _READINGS[True] if _MEAN in stored.attrs else None
        found = matched(name, array, series, times, first, ending).values.values
        values[:, max(first, unfitted) : len(times)] = found[..., max(unfitted - first, 0) :]
        if future.newer is not None and name in own and len(past) > length:
            # The history ends where the newer counts do.
            last = floats_by_time(name, own[name].variable, future.newer.sizes["time"]).values[
                ..., length - len(past) :
            ]
            np.copyto(values[:, len(past) - last.shape[-1] : len(past)], last, where=~np.isnan(last))
        if (missing := np.isnan(values[:, len(past) : len(times)])).any():
            row, step = np.unravel_index(missing.argmax(), missing.shape)
            whose = "" if missing[:, step].all() else f" in series {series.tolist()[row]!r}"
            label = time_text(times.local[len(past) + step])
            raise InarregError(f"the covariate {name!r} has no value for {label}{whose}: add it")
    return known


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
