"""The order for an analysis. Only the conditional mean is asked, so the choice favours no thinning."""

import numpy as np

from inarreg.jobs.analysis.setting import Setting
from inarreg.jobs.analysis.thinning import ANY_BINOMIAL
from inarreg.stats.types import Bools

_HIGHEST = 3
_PERIODS_A_LAG = 20
_STANDARD_ERRORS = 2.0
# A needless lag costs the other series some power, and a missing one can reject a right operator.
_SHARE_OF_SERIES = 0.25


def highest_order(periods: int) -> int:
    return min(max(periods // _PERIODS_A_LAG, 1), _HIGHEST)


def needs_lag(setting: Setting, lag: int) -> Bools:
    """By series: whether this lag's mean is clearly above 0, given the lags before it and a level that may wander."""
    cells = setting.scan([ANY_BINOMIAL], lag, setting.wandering).sel(component=f"lag{lag}")
    return np.asarray(cells.mu.values > _STANDARD_ERRORS * cells.mu_se.values)


def chosen_order(setting: Setting) -> int:
    """One for all the series, since they share their cubes."""
    order = 1
    while order < highest_order(setting.counts.sizes["time"]):
        if needs_lag(setting, order + 1).mean() < _SHARE_OF_SERIES:
            break
        order += 1
    return order
