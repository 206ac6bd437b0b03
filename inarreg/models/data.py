"""One series and its covariates, checked."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.inputs.validate import check_counts
from inarreg.jobs.baselines.covariates import coordinate_names, counts_with_covariates, covariates_at
from inarreg.stats.types import Floats


def one_series(
    counts: CountsLike, *, signed: bool, names: Sequence[str] = (), covariates: Covariates | None = None
) -> xr.DataArray:
    """Floats labelled by time, which carry the covariates of these names."""
    _refuse_unused(covariates, names)
    labelled = counts_with_covariates(counts, names, covariates)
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


def fitted_covariates(series: xr.DataArray, names: Sequence[str]) -> Floats:
    """(covariate, time), from what `one_series` gave."""
    values = [series[coordinate].values for coordinate in coordinate_names(names).values()]
    return np.array(values).reshape(len(names), len(series))


def covariate_values(covariates: Covariates | None, names: Sequence[str], n: int) -> Floats:
    """(covariate, time), for n counts that are to be drawn."""
    _refuse_unused(covariates, names)
    found = covariates_at(covariates, names, np.arange(1), np.arange(n))
    return np.array([values.ravel() for values in found.values()]).reshape(len(names), n)


def _refuse_unused(covariates: Covariates | None, names: Sequence[str]) -> None:
    if covariates is not None and not names:
        raise InarregError("covariates were given to a model that has none: name them in covariates=[...]")
