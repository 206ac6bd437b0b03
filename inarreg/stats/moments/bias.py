"""How much a fitted baseline takes from the lag means.

A smooth term follows part of every slow wander, so the lag means come out too low: by about (1 + mu)/n for each
column. To first order the estimating equation of lag l falls short by sum_t w_t B_t' C G_{t-l}, where B are the
baseline's regressors, C = (sum w B B')^-1, and G_t = B_t + sum_l mu_l G_{t-l} carries each one into the future.
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Floats, Ints


def baseline_bias(table: Table, lags: tuple[int, ...], mu: Floats, w: Floats, C: Floats) -> Floats:
    """That shortfall, (lag, series). `table` has B in a row for every period; `w` is 0 in an unused one."""
    result = np.zeros(mu.shape)
    _accumulate(
        table.start, table.Y, np.array(lags), np.ascontiguousarray(mu), w, np.ascontiguousarray(C), result
    )
    return result


@kernel
def _accumulate(start: Ints, B: Floats, lags: Ints, mu: Floats, w: Floats, C: Floats, result: Floats) -> None:
    """Add sum_t w_t B_t' C G_{t-l} to `result`, (lag, series).

    `B` is (column, row), `w` (row,), `mu` (lag, series) and `C` (column, column, series). Every series has as
    many rows as the first.
    """
    length, columns = start[1] - start[0], len(B)
    G = np.empty((length, columns))
    for i in range(len(start) - 1):
        for t in range(length):
            r = start[i] + t
            for k in range(columns):
                G[t, k] = B[k, r] if w[r] else 0.0
            for j in range(len(lags) if t >= lags[-1] else 0):
                for k in range(columns):
                    G[t, k] += mu[j, i] * G[t - lags[j], k]
        carried = G.T.copy()
        for j in range(len(lags)):
            first, own = start[i] + lags[j], w[start[i] + lags[j] : start[i + 1]]
            for k in range(columns):
                for h in range(columns):
                    running, later, earlier = 0.0, B[k, first:], carried[h]
                    for t in range(len(own)):
                        running += own[t] * later[t] * earlier[t]
                    result[j, i] += C[k, h, i] * running
