"""Transition probabilities from the components' log-probabilities, with small relative error in any tail.

Every sum is of positive terms, so only underflow can spoil it. A row whose probability is not well above the
convolutions' floor is done again under an exponential tilt that makes its count typical, and in logarithms if
even that fails.

A row is (season, Z_{t-lag} for each lag, Z_t). `laws` is (component, value): the lags, then the seasons.
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood.convolution import (
    FLOOR,
    Window,
    coefficient,
    convolve,
    log_convolve,
    sums_of_draws,
    trimmed,
)
from inarreg.stats.types import Floats, Ints

# Far above all that the floor drops, which adds up to about the floor times the square of the largest count.
_TRUSTED = 1e22 * FLOOR
_STEEPEST_TILT = 128.0


@kernel
def log_transitions(laws: Floats, rows: Ints, repeats: Floats, least: float, result: Floats) -> float:
    """Fill `result` and return its total over the `repeats`. Rows in sorted order share most of their work.

    As soon as the total is sure to be below `least`, the rows that are left keep an upper bound.
    """
    left, tilt, top, pivot = np.empty(len(rows), np.int64), 0.0, laws.shape[1] - 1, -1
    for r in range(len(rows)):
        left[r], result[r] = r, 0.0
    while True:
        left = _settle(laws, tilt, top, rows, left, result)
        if len(left) and _largest(rows, left) == pivot:
            result[pivot] = -np.inf if _out_of_reach(laws, rows[pivot]) else _in_logarithms(laws, rows[pivot])
            left = left[left != pivot]
        total = 0.0
        for r in range(len(rows)):
            total += repeats[r] * result[r]
        if len(left) == 0 or total < least:
            return total
        pivot = _largest(rows, left)
        tilt, top = _tilt_for(laws, rows[pivot]), rows[pivot, -1]


@kernel
def _largest(rows: Ints, among: Ints) -> int:
    found = among[0]
    for r in among:
        if rows[r, -1] > rows[found, -1]:
            found = r
    return found


@kernel
def _draws(row: Ints, component: int) -> int:
    """How many draws from this component make up the row's count."""
    order = len(row) - 2
    return row[1 + component] if component < order else 1 if component - order == row[0] else 0


@kernel
def _settle(laws: Floats, tilt: float, top: int, rows: Ints, left: Ints, result: Floats) -> Ints:
    """Of the rows `left`, whose counts reach `top`, return those that this tilt gives only an upper bound."""
    order, scales = rows.shape[1] - 2, np.empty(len(laws))
    windows = []
    for i in range(len(laws)):
        tilted = np.empty(top + 1)
        scales[i] = _tilt(laws[i], tilt, tilted)
        windows.append(trimmed(0, tilted))
    found = (
        _of_one_lag(windows, rows, left, top) if len(laws) == 2 else _of_any_lags(windows, rows, left, top)
    )
    unsettled = 0
    for k in range(len(left)):
        r = left[k]
        value = np.log(max(found[k], _TRUSTED)) - tilt * rows[r, -1] + scales[order + rows[r, 0]]
        for i in range(order):
            value += rows[r, 1 + i] * scales[i] if rows[r, 1 + i] else 0.0
        if found[k] > _TRUSTED or value == -np.inf:
            result[r] = value
        else:
            result[r], left[unsettled] = min(result[r], value), r
            unsettled += 1
    return left[:unsettled]


@kernel
def _of_one_lag(windows: list[Window], rows: Ints, left: Ints, top: int) -> Floats:
    """Each z is whole strides and a remainder, so the convolutions number about twice the root of `top`."""
    stride, found = 1, np.empty(len(left))
    while 16 * stride * stride <= top:
        stride *= 2
    remainders, strides = np.empty(len(left), np.int64), np.empty(len(left), np.int64)
    for k in range(len(left)):
        remainders[k] = rows[left[k], 1] & (stride - 1)
        strides[k] = rows[left[k], 1] - remainders[k]
    near = sums_of_draws(windows[1], windows[0], remainders, top)
    far = sums_of_draws(trimmed(0, np.ones(1)), windows[0], strides, top)
    for k in range(len(left)):
        found[k] = coefficient(near[remainders[k]], far[strides[k]], rows[left[k], -1])
    return found


@kernel
def _of_any_lags(windows: list[Window], rows: Ints, left: Ints, top: int) -> Floats:
    order, found, past = rows.shape[1] - 2, np.empty(len(left)), np.empty(len(left), np.int64)
    sums = []
    for i in range(order):
        for k in range(len(left)):
            past[k] = rows[left[k], 1 + i]
        sums.append(sums_of_draws(trimmed(0, np.ones(1)), windows[i], past, top))
    head = windows[0]
    for k in range(len(left)):
        r, is_new = left[k], k == 0
        for column in range(order):
            is_new |= rows[r, column] != rows[left[k - 1], column]
        if is_new:
            head = windows[order + rows[r, 0]]
            for i in range(order - 1):
                head = convolve(head, sums[i][rows[r, 1 + i]], top)
        found[k] = coefficient(head, sums[order - 1][rows[r, order]], rows[r, -1])
    return found


@kernel
def _tilt(law: Floats, tilt: float, tilted: Floats) -> float:
    """Fill `tilted` in proportion to P(j) exp(tilt j), and return the log of what it was divided by."""
    peak, total = -np.inf, 0.0
    for j in range(len(tilted)):
        peak = max(peak, law[j] + tilt * j)
    for j in range(len(tilted)):
        x = law[j] + tilt * j - peak
        tilted[j] = np.exp(x) if x > -200 else 0.0
        total += tilted[j]
    for j in range(len(tilted)):
        tilted[j] /= max(total, 1.0)
    return peak + np.log(total)


@kernel
def _tilt_for(laws: Floats, row: Ints) -> float:
    """The tilt that makes the row's count its mean, with every law cut off at that count."""
    tilt, stride, tilted = 0.0, _STEEPEST_TILT / 2, np.empty(row[-1] + 1)
    while stride > 1e-9:
        excess = -1.0 * row[-1]
        for i in range(len(laws)):
            _tilt(laws[i], tilt, tilted)
            draws = _draws(row, i)
            for j in range(len(tilted)):
                excess += draws * j * tilted[j]
        if -0.5 < excess < 0.5:
            break
        tilt += stride if excess < 0 else -stride
        stride /= 2
    return tilt


@kernel
def _out_of_reach(laws: Floats, row: Ints) -> bool:
    least, most = 0, 0
    for i in range(len(laws)):
        low, high = row[-1] + 1, 0
        for j in range(row[-1] + 1):
            if laws[i, j] > -np.inf:
                low, high = min(low, j), j
        least, most = least + _draws(row, i) * low, most + _draws(row, i) * high
    return not least <= row[-1] <= most


@kernel
def _in_logarithms(laws: Floats, row: Ints) -> float:
    total = np.full(row[-1] + 1, -np.inf)
    total[0] = 0.0
    for i in range(len(laws)):
        square, draws = laws[i, : len(total)], _draws(row, i)
        while draws:
            if draws & 1:
                total = log_convolve(square, total)
            draws >>= 1
            if draws:
                square = log_convolve(square, square)
    return total[-1]
