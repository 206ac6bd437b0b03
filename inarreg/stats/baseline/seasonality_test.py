"""Whether a series has a cycle of a given period, beyond what its own past explains.

log(1 + Z) is regressed on a line, on its last value and on a smoothed past, which between them follow a trend,
thinning and a wandering level. An F test then asks whether harmonics add anything.
"""

import numpy as np

from inarreg.stats.baseline.regressors import harmonic_columns
from inarreg.stats.types import Floats

_MEMORY, _SMOOTHED_LAGS = 0.7, 12


def cycle_pvalues(counts: Floats, period: float, pairs: int) -> Floats:
    """By (series, k), the p-value for the first k + 1 pairs of harmonics. `counts` is (series, time)."""
    from scipy.special import fdtrc

    seen, time = ~np.isnan(counts), np.arange(counts.shape[1])
    with np.errstate(all="ignore"):
        y = np.where(seen, np.log1p(counts), 0)
        y = (y - y.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1)) * seen
        last, smoothed, used = np.zeros_like(y), np.zeros_like(y), np.zeros_like(seen)
        last[:, 1:], used[:, 1:] = y[:, :-1], seen[:, 1:] & seen[:, :-1]
        for lag in range(2, min(_SMOOTHED_LAGS + 2, len(time))):
            smoothed[:, lag:] += _MEMORY ** (lag - 2) * y[:, :-lag]
        own, waves = [1.0, time / len(time), last], harmonic_columns(period, pairs, time)
        columns = np.stack([each * used for each in (*own, *waves, smoothed, y)], axis=1)
        left, added = (
            _residual_squares(columns)[:, len(own) :],
            np.minimum(2 * np.arange(1, pairs + 1), len(waves)),
        )
        df = used.sum(axis=1, keepdims=True) - len(own) - 1 - added
        F = (left[:, :1] - left[:, added]) / added / (left[:, added] / df)
        return np.nan_to_num(fdtrc(added, df, np.maximum(F, 0)), nan=1.0)


def _residual_squares(columns: Floats) -> Floats:
    """By (series, k), of the last column regressed on the first k and on the last but one.

    `columns` is (series, column, time). The last but one is the smoothed past. Its coefficient is kept from 0 up,
    since a negative one would imitate a cycle.
    """
    G = columns @ columns.swapaxes(1, 2)
    # The ridge serves a column that repeats others, and a perfect fit.
    factor = np.linalg.cholesky(G + np.eye(G.shape[1]) * (1e-10 * G + 1e-12))
    x, y = factor[:, -2, ::-1], factor[:, -1, ::-1]
    xx, xy, yy = (np.cumsum(each, axis=1)[:, :0:-1] for each in (x * x, x * y, y * y))
    return yy - np.maximum(xy, 0) ** 2 / xx
