"""The order for an analysis' tests. Only the conditional mean is asked, so the choice favours no hypothesis."""

from typing import Any

import numpy as np
import xarray as xr

from inarreg.jobs.analysis.effort import ANY_BINOMIAL
from inarreg.jobs.scan.run import scan
from inarreg.stats.types import Bools

_HIGHEST = 3
_PERIODS_A_LAG = 20
_STANDARD_ERRORS = 2.0
# A needless lag costs the other series some power, and a missing one can reject a right operator.
_SHARE_OF_SERIES = 0.25


def highest_order(periods: int) -> int:
    return min(max(periods // _PERIODS_A_LAG, 1), _HIGHEST)


def shows_lag(cube: xr.Dataset, lag: int) -> Bools:
    """By series of a scan: whether this lag's mean is clearly above 0."""
    cells = cube.sel(component=f"lag{lag}")
    return np.asarray(cells.mu.values > _STANDARD_ERRORS * cells.mu_se.values)


def needs_lag(counts: Any, lag: int, **keywords: Any) -> Bools:
    """By series, given the lags before it. `keywords` are for `scan`."""
    return shows_lag(scan(counts, ANY_BINOMIAL, order=lag, tests="score", keep_counts=False, **keywords), lag)


def chosen_order(counts: Any, periods: int, **keywords: Any) -> int:
    """One for all the series, since they share a cube and a pooled verdict."""
    order = 1
    while order < highest_order(periods):
        if needs_lag(counts, order + 1, **keywords).mean() < _SHARE_OF_SERIES:
            break
        order += 1
    return order
