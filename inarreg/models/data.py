"""One series and its covariates, checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.arrays import numeric
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import check_counts
from inarreg.stats.types import Floats


def one_series(counts: Any, *, signed: bool) -> xr.DataArray:
    """Floats labelled by time."""
    labelled = as_counts(counts)
    if len(labelled) != 1:
        raise InarregError(
            f"a model is fitted to one series, not {len(labelled):,}: select one, or loop over them"
        )
    values = labelled.values.astype(float)
    try:
        check_counts(abs(values) if signed else values, labelled.series.values, labelled.time.values)
    except InarregError as error:
        if "negative" in str(error):
            raise InarregError(
                f"{error}. If negative values are meant, use a model with signed=True"
            ) from None
        raise
    return labelled.copy(data=values).isel(series=0)


def check_rows(counts: Floats, parameters: int) -> None:
    """`counts` are those that a model would be fitted to."""
    if len(counts) < (needed := max(10, 3 * parameters)):
        raise InarregError(
            f"the series is too short: {len(counts)} counts have all their past counts and covariates, "
            f"and this model needs {needed}"
        )
    if np.ptp(counts) == 0:
        raise InarregError("the series is constant, so it has no variance to model")


def covariate_values(covariates: Any, names: Sequence[str], n: int) -> Floats:
    """(covariate, time), from a mapping, a DataFrame or a Dataset."""
    if not names:
        if covariates is not None:
            raise InarregError(
                "covariates were given to a model that has none: name them in covariates=[...]"
            )
        return np.empty((0, n))
    given = {str(name): covariates[name] for name in getattr(covariates, "keys", list)()}
    for name in names:
        if name not in given:
            raise InarregError(f"the covariate {name!r} has no values: pass covariates={{{name!r}: values}}")
    return np.array([_column(name, given[name], n) for name in names])


def check_aligned(counts: Any, series: xr.DataArray, covariates: Any, names: Sequence[str]) -> None:
    """Covariates are matched by position, so the counts must not have been sorted or padded with gaps."""
    if not names:
        return
    columns = [counts[key] for key in counts] if isinstance(counts, Mapping | pd.DataFrame) else [counts]
    given = next((column for column in columns if _is_same(column, series.values)), None)
    if given is None:
        raise InarregError(
            "covariates are matched to the counts by position, but the counts' times are out of order or "
            "have gaps: sort both, and give each missing time a row with NaN"
        )
    if (index := _index(given)) is None:
        return
    for name in getattr(covariates, "keys", list)():
        own = _index(covariates[name]) if str(name) in names else None
        if own is not None and not isinstance(own, pd.RangeIndex) and not own.equals(index):
            raise InarregError(
                f"the covariate {str(name)!r} and the counts have different times: give them one index, "
                "or pass the covariate as a plain array to match it by position"
            )


def _is_same(column: Any, values: Floats) -> bool:
    try:
        return np.array_equal(numeric(column).ravel(), values, equal_nan=True)
    except ValueError:  # a column of times or names
        return False


def _index(values: Any) -> pd.Index | None:
    if isinstance(values, xr.DataArray):
        along = [index for name, index in values.indexes.items() if values.sizes.get(name, 1) > 1]
        return along[0] if len(along) == 1 else None
    return values.index if isinstance(values, pd.Series) else None


def _column(name: str, values: Any, n: int) -> Floats:
    try:
        column = np.squeeze(numeric(values)).astype(float)
    except ValueError:
        raise InarregError(f"the covariate {name!r} must be numbers: code each category as 0 or 1") from None
    if column.shape != (n,):
        raise InarregError(
            f"the covariate {name!r} has shape {column.shape}, but needs one value for each of the {n:,} times"
        )
    if np.isinf(column).any():
        raise InarregError(
            f"the covariate {name!r} is infinite at position {np.argmax(np.isinf(column))}: use NaN if it is missing"
        )
    return column
