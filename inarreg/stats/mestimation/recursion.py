"""Paths that feed back on their own past, f_t = F_t(f_{t-1}, ...), over rows that follow each other in time."""

from collections.abc import Callable, Sequence

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.types import Floats, Ints, Values

_MOST_SWEEPS = 100
_SETTLED = 1e-13

# From the lagged paths to F_t in each row, then its derivative in each of them.
Step = Callable[[list[Floats]], Sequence[Values]]


def lagged(rows: Rows, values: Floats, lag: int, before: Floats | float) -> Floats:
    """`values` of `lag` rows earlier; ahead of a series' first row, its value of `before`."""
    if not lag:
        return values
    position = np.arange(len(rows.n)) - rows.spread(rows.start[:-1])
    outside = rows.spread(np.broadcast_to(before, rows.sizes.shape))
    return np.where(position < lag, outside, np.roll(values, lag, axis=-1))


def propagate(rows: Rows, inputs: Floats, lags: Sequence[int], slopes: Sequence[Values]) -> Floats:
    """x_t = inputs_t + sum_j slopes_jt x_{t - lag_j}, from x = 0, for each row of `inputs`."""
    result = np.array(inputs, dtype=float, order="C")
    if lags:
        _propagate(rows.start, np.array(lags), stacked(rows, slopes), result)
    return result


def solve(rows: Rows, step: Step, lags: Sequence[int], before: Floats, *, affine: bool) -> Floats:
    """The path that starts from `before`. NaN in a series where it is undefined or is not found.

    Newton's method on the whole path lets NumPy compute F for all t at once. An affine F takes one sweep.
    """
    path = last_defined = rows.spread(before)
    for _ in range(_MOST_SWEEPS):
        value, *slopes = step([lagged(rows, path, lag, before) for lag in lags])
        moved = path + propagate(rows, (value - path)[None], lags, slopes)[0]
        if affine:
            return moved
        unsettled = ~(abs(value - path) <= _SETTLED * (abs(path) + abs(rows.spread(before))))
        defined = np.isfinite(value)
        # Rows are exact up to the first unsettled one, so if F is undefined there, it truly is.
        first = np.minimum.reduceat(np.where(unsettled, np.arange(len(path)), len(path)), rows.start[:-1])
        if not np.append(defined, False)[first].any():
            break
        # Where a sweep overshot F's domain, fall back on plain iteration.
        last_defined = np.where(defined, value, last_defined)
        path = np.where(np.isfinite(moved), moved, last_defined)
    return np.where(rows.spread(first < len(path)), np.nan, path)


def stacked(rows: Rows, terms: Sequence[Values]) -> Floats:
    """(term, row), although a compiled constant is a scalar."""
    result = np.empty((len(terms), len(rows.n)))
    for row, term in zip(result, terms, strict=True):
        row[:] = term
    return result


@kernel
def _propagate(start: Ints, lags: Ints, slopes: Floats, x: Floats) -> None:
    """`propagate`, in place on `x`, (input, row). `slopes` is (lag, row); series i begins at row start[i]."""
    for i in range(len(start) - 1):
        for t in range(start[i], start[i + 1]):
            for j in range(len(lags)):
                if t - lags[j] >= start[i]:
                    for c in range(len(x)):
                        x[c, t] += slopes[j, t] * x[c, t - lags[j]]
