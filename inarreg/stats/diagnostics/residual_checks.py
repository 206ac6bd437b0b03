"""One cheap pass over each series' residuals, for signs that the mean is wrong and the operator is not to blame.

A trend, a bend, a shift and each cycle get the score test for adding them to the regression. Their critical
values together caution about one flat series in twenty-five.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.design import Design
from inarreg.stats.diagnostics.change_point import likeliest_step
from inarreg.stats.diagnostics.ljung_box import (
    AUTOCORRELATED_AT,
    EXTRA_LAGS,
    LEAST_SHARE_OF_MEAN_VARIANCE,
    extra_lags,
    ljung_box_statistic,
)
from inarreg.stats.diagnostics.outliers import late_start, note_extreme, outlier_chance
from inarreg.stats.kernel import kernel
from inarreg.stats.types import Bools, Floats, Ints

# What moves most plainly. Cycle k is FIRST_CYCLE + k.
NOTHING, TREND, BEND, SHIFT, FIRST_CYCLE = range(-1, 4)
_CRITICAL = (6.3, 8.0, 13.0)
_CYCLES_AT = 0.01
# Lenient, since a flag also needs the rejection to hang on the count.
_OUTLIER_AT = 0.1
_STRETCHES = 40
_LEAST_SHARE_BESIDE_A_SHIFT = 0.1
_WAVE_LENGTH = 1024


class MeanFit(NamedTuple):
    """The components' means and variances, (component, series), then by series the average variance and the rows.

    relative_baseline: a moving innovation's mean over its average, by (series, time).
    """

    mu: Floats
    sigma2: Floats
    mean_variance: Floats
    nobs: Ints
    relative_baseline: Floats | None


@dataclass(frozen=True)
class ResidualChecks:
    """By series. `shift` is about where the likeliest shift lies, `outlier` a position or -1, and `start` the end of
    a run of leading zeros or 0.
    """

    autocorrelated: Bools
    movement: Ints
    shift: Ints
    outlier: Ints
    start: Ints


class _WorkSpace(NamedTuple):
    """One series by row: its residual and variance. Then in single precision, with 0 for a gap: the Pearson
    residual, the residual, the last count less its mean, and 1. Last, the Pearson residual viewed as an integer.
    """

    e: Floats
    v: Floats
    pearson: NDArray[np.float32]
    error: NDArray[np.float32]
    past: NDArray[np.float32]
    used: NDArray[np.float32]
    pearson_bits: Ints

    @classmethod
    def of(cls, rows: int) -> "_WorkSpace":
        (e, v), (pearson, error, past, used) = np.empty((2, rows)), np.empty((4, rows), np.float32)
        return cls(e, v, pearson, error, past, used, pearson.view(np.int32))


def residual_checks(
    counts: Floats,
    design: Design,
    fit: MeanFit,
    cycles: tuple[float, ...],
) -> ResidualChecks:
    """Of `counts`, (series, time). `cycles` are the periods to look for."""
    mu, sigma2, mean_variance, nobs, shape = fit
    extra = extra_lags(nobs, design.order, EXTRA_LAGS)
    floor = np.maximum(LEAST_SHARE_OF_MEAN_VARIANCE * mean_variance, 1e-9)
    speeds = 2 * np.pi / np.array(cycles, dtype=float)
    angles = speeds[:, None] * np.arange(min(_WAVE_LENGTH, counts.shape[1]))
    waves = np.array([np.cos(angles), np.sin(angles)], dtype=np.float32)
    Q, shift = np.zeros(len(counts)), np.zeros(len(counts), np.int64)
    scores, extremes = np.zeros((len(counts), FIRST_CYCLE + len(cycles))), np.zeros((len(counts), 6))
    mu, sigma2 = mu.T.copy(), sigma2.T.copy()
    shape = np.empty((0, 0)) if shape is None else shape
    seasons = design.seasons(np.arange(design.lags[-1], counts.shape[1]))
    space = _WorkSpace.of(len(seasons))
    limits = floor, extra + design.order, nobs
    _check_each(
        counts,
        np.array(design.lags),
        seasons,
        mu,
        sigma2,
        shape,
        *limits,
        speeds,
        waves,
        space,
        Q,
        scores,
        shift,
        extremes,
    )
    scores /= [*_CRITICAL, *[2 * np.log(max(len(cycles), 1) / _CYCLES_AT)] * len(cycles)]
    # What a perfect fit leaves is rounding error.
    noisy, scores = mean_variance > 1e-9, np.nan_to_num(scores)
    is_far = noisy & (outlier_chance(extremes, nobs) < _OUTLIER_AT)
    return ResidualChecks(
        noisy & (upper_tail(Q, extra) < AUTOCORRELATED_AT),
        np.where(noisy & (scores.max(axis=1) > 1), scores.argmax(axis=1), NOTHING),
        shift + design.lags[-1],
        np.where(is_far, extremes[:, 0].astype(np.int64) + design.lags[-1], -1),
        np.where(noisy, late_start(counts), 0),
    )


@kernel
def _check_each(
    counts: Floats,
    lags: Ints,
    seasons: Ints,
    mu: Floats,
    sigma2: Floats,
    shape: Floats,
    floor: Floats,
    horizon: Ints,
    nobs: Ints,
    speeds: Floats,
    waves: Floats,
    space: _WorkSpace,
    Q: Floats,
    scores: Floats,
    shift: Ints,
    extremes: Floats,
) -> None:
    """Compute the residuals of each series of `counts`, (series, time), and the statistics of its checks.

    `mu` and `sigma2` are (series, component). Fills, by series, the Ljung-Box statistic `Q`, the place of the
    likeliest `shift` and a row of `extremes`, and `scores`, (series, term), with the score statistics of the slow
    terms and then of the cycles. A series whose mean is NaN is skipped.
    """
    order, first = len(lags), lags[-1]
    rows = len(seasons)
    e, v, r, error, past, used, _ = space
    for i in range(len(counts)):
        z, mean, variance = counts[i, first:], mu[i, order], sigma2[i, order]
        if mean != mean:
            continue
        for t in range(rows):
            e[t], v[t] = z[t] - mean, variance
        for t in range(rows if len(shape) else 0):
            e[t], v[t] = z[t] - mean * shape[i, first + t], variance * shape[i, first + t]
        for t in range(rows if mu.shape[1] > order + 1 else 0):
            e[t], v[t] = z[t] - mu[i, order + seasons[t]], sigma2[i, order + seasons[t]]
        for j in range(order):
            earlier, slope, spread = counts[i, first - lags[j] :], mu[i, j], sigma2[i, j]
            for t in range(rows):
                e[t] -= slope * earlier[t]
                v[t] += spread * earlier[t]
        least, n, last, total = floor[i], float(nobs[i]), counts[i, first - lags[0] :], 0.0
        for t in range(rows):
            seen = e[t] == e[t]
            pearson = np.float32(e[t]) / np.sqrt(np.float32(v[t] if v[t] > least else least))
            r[t], error[t], used[t] = pearson if seen else np.float32(0), e[t] if seen else 0.0, seen
            total += last[t] if seen else 0.0
        for t in range(rows):
            past[t] = last[t] - total / n if used[t] else 0.0
        Q[i] = ljung_box_statistic(r, horizon[i], n)
        note_extreme(z, error, used, space.pearson_bits, extremes[i])
        noise, past_squares = _dot(error, error) / (n - mu.shape[1]), _dot(past, past)
        shift[i] = _slow_scores(error, past, used, n, past_squares, scores[i])
        for k in range(len(speeds)):
            power = _power(error, waves[0, k], waves[1, k], speeds[k])
            # The last count follows a cycle too, and takes that share of it from the residuals.
            taken = (
                _power(past, waves[0, k], waves[1, k], speeds[k]) / past_squares if power > n * noise else 0.0
            )
            scores[i, FIRST_CYCLE + k] = power / max(n / 2 - taken, n / 40)
        for k in range(scores.shape[1]):
            scores[i, k] /= noise


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = np.float32(0)
    for t in range(len(a)):
        total += a[t] * b[t]
    return float(total)


@kernel
def _power(x: Floats, cosine: Floats, sine: Floats, speed: float) -> float:
    """The squared size of the Fourier sum. The tables hold one stretch of the waves, which is turned to each."""
    real, imaginary = np.float64(0), np.float64(0)
    for first in range(0, len(x), len(cosine)):
        part = x[first : first + len(cosine)]
        a, b = np.float32(0), np.float32(0)
        for t in range(len(part)):
            a, b = a + part[t] * cosine[t], b + part[t] * sine[t]
        c, s = (np.cos(speed * first), np.sin(speed * first)) if first else (1.0, 0.0)
        real, imaginary = real + a * c - b * s, imaginary + a * s + b * c
    return real * real + imaginary * imaginary


@kernel
def _slow_scores(
    error: Floats, past: Floats, used: Floats, n: float, past_squares: float, scores: Floats
) -> int:
    """Of a trend, a bend and a shift, from sums over stretches. Returns the row of the likeliest shift."""
    size, rows = -(-len(error) // _STRETCHES), 0.0
    terms, inverse = np.empty((-(-len(error) // size), 5)), np.empty((2, 2))
    line, bend, line_past, bend_past, line_size, bend_size = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(len(terms)):
        e, z, count = 0.0, 0.0, 0.0
        for t in range(np.uint64(k * size), np.uint64(min(k * size + size, len(error)))):
            e, z, count = e + error[t], z + past[t], count + used[t]
        x = (2 * rows + count) / n - 1
        y, rows = x * x - 1 / 3, rows + count
        line, line_past, line_size = line + x * e, line_past + x * z, line_size + x * x * count
        bend, bend_past, bend_size = bend + y * e, bend_past + y * z, bend_size + y * y * count
        terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 3], terms[k, 4] = count, e, count, count, z
    inverse[0, 0], inverse[0, 1], inverse[1, 0], inverse[1, 1] = 1 / n, 0.0, 0.0, 1 / past_squares
    before, scores[SHIFT] = likeliest_step(
        terms, inverse, _LEAST_SHARE_BESIDE_A_SHIFT * n, 1 / 20, np.empty(5)
    )
    scores[TREND] = _score(line, line_past, line_size, past_squares)
    scores[BEND] = _score(bend, bend_past, bend_size, past_squares)
    return before * size


@kernel
def _score(with_error: float, with_past: float, size: float, past_squares: float) -> float:
    """For a centred regressor, from its products with the residual, the last count and itself."""
    return with_error * with_error / max(size - with_past * with_past / past_squares, size / 20)
