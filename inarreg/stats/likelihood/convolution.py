"""Transition probabilities from the components' log-probabilities, with small relative error in any tail.

Every sum is of positive terms, so only underflow can spoil it. Convolutions run in plain floats and drop what
is below a floor. A row whose probability is not well above the floor is done again under an exponential tilt
that makes its count typical, and in logarithms if even that fails.

A row is (season, Z_{t-lag} for each lag, Z_t). `laws` is (component, value): the lags, then the seasons.
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# The probabilities of first, first + 1, ...
Window = tuple[int, Floats]

_FLOOR = 1e-50
# What is dropped adds up to less than the floor times the square of the largest count.
_TRUSTED = 1e-28
_STEEPEST_TILT = 128.0


@kernel
def log_transitions(laws: Floats, rows: Ints, result: Floats) -> None:
    """Rows in sorted order share most of their work."""
    for r in range(len(rows)):
        result[r] = np.nan
    _settle(laws, 0.0, laws.shape[1] - 1, rows, result)
    for _ in range(len(rows)):
        r = _largest_unsettled(rows, result)
        if r < 0:
            return
        if _out_of_reach(laws, rows[r]):
            result[r] = -np.inf
            continue
        _settle(laws, _tilt_for(laws, rows[r]), rows[r, -1], rows, result)
        if result[r] != result[r]:
            result[r] = _in_logarithms(laws, rows[r])


@kernel
def _largest_unsettled(rows: Ints, result: Floats) -> int:
    found = -1
    for r in range(len(rows)):
        if result[r] != result[r] and (found < 0 or rows[r, -1] > rows[found, -1]):
            found = r
    return found


@kernel
def _draws(row: Ints, component: int) -> int:
    """How many draws from this component make up the row's count."""
    order = len(row) - 2
    return row[1 + component] if component < order else 1 if component - order == row[0] else 0


@kernel
def _settle(laws: Floats, tilt: float, top: int, rows: Ints, result: Floats) -> None:
    """Fill in the NaN results that this tilt brings well above the floor. No count of theirs exceeds `top`."""
    order = rows.shape[1] - 2
    scales, windows = np.empty(len(laws)), []
    for i in range(len(laws)):
        tilted = np.empty(top + 1)
        scales[i] = _tilt(laws[i], tilt, tilted)
        windows.append(_trimmed(0, tilted))
    sums = [_sums_of_draws(windows[i], rows[:, 1 + i], result, top) for i in range(order)]
    head, made_for = windows[0], -1
    for r in range(len(rows)):
        if result[r] == result[r]:
            continue
        if made_for < 0 or _differ(rows[r], rows[made_for], order):
            head, made_for = windows[order + rows[r, 0]], r
            for i in range(order - 1):
                head = _convolve(head, sums[i][rows[r, 1 + i]], top)
        probability = _coefficient(head, sums[order - 1][rows[r, order]], rows[r, -1])
        if probability > _TRUSTED:
            result[r] = np.log(probability) - tilt * rows[r, -1] + scales[order + rows[r, 0]]
            for i in range(order):
                result[r] += rows[r, 1 + i] * scales[i] if rows[r, 1 + i] else 0.0


@kernel
def _differ(a: Ints, b: Ints, columns: int) -> bool:
    different = False
    for i in range(columns):
        different |= a[i] != b[i]
    return different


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
    """The tilt that makes the row's count its mean. Cut off at that count, every law has one."""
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
def _trimmed(first: int, values: Floats) -> Window:
    start, stop = 0, len(values)
    while start < stop and values[start] < _FLOOR:
        start += 1
    while start < stop and values[stop - 1] < _FLOOR:
        stop -= 1
    return first + start, values[start:stop]


@kernel
def _convolve(a: Window, b: Window, top: int) -> Window:
    short, long = (a[1], b[1]) if len(a[1]) < len(b[1]) else (b[1], a[1])
    first = a[0] + b[0]
    values = np.zeros(max(0, min(len(short) + len(long) - 1, top + 1 - first)))
    for i in range(min(len(short), len(values))):
        factor, target = short[i], values[i:]
        for j in range(min(len(long), len(target))):
            target[j] += factor * long[j]
    return _trimmed(first, values)


@kernel
def _coefficient(a: Window, b: Window, count: int) -> float:
    n, total = count - a[0] - b[0], 0.0
    for j in range(max(0, n - len(b[1]) + 1), min(n + 1, len(a[1]))):
        total += a[1][np.uint64(j)] * b[1][np.uint64(n - j)]
    return total


@kernel
def _sums_of_draws(law: Window, past: Ints, result: Floats, top: int) -> list[Window]:
    """By z, the law of the sum of z draws. It is right only for the z that unsettled rows need."""
    most = 0
    for r in range(len(past)):
        most = max(most, past[r])
    needed = np.zeros(most + 1)
    for r in range(len(past)):
        needed[past[r]] += result[r] != result[r]
    squares, sums, reached = [law], [_trimmed(0, np.ones(1))], 0
    for z in range(1, most + 1):
        current, bit = sums[-1], 0
        while needed[z] and (z - reached) >> bit:
            if bit == len(squares):
                squares.append(_convolve(squares[-1], squares[-1], top))
            if (z - reached) >> bit & 1:
                current = _convolve(current, squares[bit], top)
            bit += 1
        reached = z if needed[z] else reached
        sums.append(current)
    return sums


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
                total = _log_convolve(total, square)
            draws >>= 1
            if draws:
                square = _log_convolve(square, square)
    return total[-1]


@kernel
def _log_convolve(a: Floats, b: Floats) -> Floats:
    result = np.empty(len(a))
    for n in range(len(a)):
        peak, total = -np.inf, 0.0
        for j in range(n + 1):
            peak = max(peak, a[j] + b[n - j])
        for j in range(n + 1):
            if a[j] + b[n - j] > peak - 50:
                total += np.exp(a[j] + b[n - j] - peak)
        result[n] = peak + np.log(total)
    return result
