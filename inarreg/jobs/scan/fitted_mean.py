"""The mean that a scan fitted to one series, from its cube."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.jobs.baselines.axis import recorded_design
from inarreg.jobs.baselines.record import recorded_plan, stored_arrivals, stored_gaps
from inarreg.stats.baseline.regressors import level_of
from inarreg.stats.design import Design
from inarreg.stats.types import Bools, Floats
from inarreg.stats.windows import usable


class FittedMean(NamedTuple):
    """By time: the counts that were used, and the regressors Y, (time, component), whose coefficients are `mu`."""

    design: Design
    counts: Floats
    Y: Floats
    used: Bools
    mu: Floats

    @property
    def level(self) -> Floats:
        p = self.design.order
        return level_of(self.counts, self.design.lags, self.mu[:p], self.Y[:, p:] @ self.mu[p:])


def fitted_mean(one: xr.Dataset) -> FittedMean:
    """`one` has a single series, with its counts."""
    design, plan = recorded_design(one), recorded_plan(one)
    counts = np.atleast_1d(one.counts.values).astype(float)
    time, mu = np.arange(len(counts)), one.mu.values
    innovation = np.eye(design.season)[design.seasons(time)]
    if plan is not None:
        counts[stored_gaps(plan, one)] = np.nan
        if one.coefficient.notnull().any():
            innovation = stored_arrivals(plan, one, counts, design.lags)[:, None] / mu[-1]
    used = usable(counts[None], design.lags)[0]
    if used.sum() != one.nobs or one.component.values.tolist() != design.components:
        raise InarregError(
            f"the cube lacks some of the counts or components of series {one.series.item()!r}: "
            "plot the cube as it was scanned, with its counts, selecting neither times nor components"
        )
    lagged = counts[np.maximum(time[:, None] - design.lags, 0)]
    return FittedMean(design, counts, np.column_stack([lagged, innovation]), used, mu)
