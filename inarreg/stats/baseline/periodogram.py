"""Whether a series has a cycle of a given period, or only a level that wanders at about that pace.

A cycle raises the periodogram at its own frequencies. Dependence, trends and a wandering level raise the frequencies
beside those just as much. So each ordinate is judged against its neighbours, and no model of the counts is needed.
"""

from collections import defaultdict

import numpy as np

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.types import Floats

# On each side, in steps of one cycle over the series' length.
_NEIGHBOURS = 8
_LEAST_LENGTH = 8
_MEMORY, _SMOOTHED_LAGS = 0.7, 12


def cycle_pvalues(counts: Floats, period: float, pairs: int) -> Floats:
    """By (series, k), the p-value for the first k + 1 harmonics of the period. `counts` is (series, time)."""
    seen, spans = ~np.isnan(counts), defaultdict(list)
    ends = zip(
        seen.argmax(axis=1).tolist(), (seen.shape[1] - seen[:, ::-1].argmax(axis=1)).tolist(), strict=True
    )
    for i, span in enumerate(ends):
        spans[span].append(i)
    logs = np.zeros((len(counts), pairs))
    with np.errstate(all="ignore"):
        for (first, stop), series in spans.items():
            if stop - first >= max(period, _LEAST_LENGTH):
                residuals, frequencies = (
                    _whitened(counts[series, first:stop]),
                    np.arange(1, pairs + 1) / period,
                )
                logs[series] = np.transpose(
                    [_log_pvalue(residuals, each, frequencies) for each in frequencies]
                )
    # Fisher's combination, since ordinates at different frequencies are independent.
    return upper_tail(-2 * np.nan_to_num(logs, neginf=-1e3).cumsum(axis=1), 2 * np.arange(1, pairs + 1))


def _whitened(counts: Floats) -> Floats:
    """The logarithms, less a line and what the past foretells, with 0 at gaps. Their spectrum is nearly level.

    The past is the last value and a smoothed one, which between them follow both thinning and a wandering level.
    """
    seen = ~np.isnan(counts)
    y, t = (
        np.where(
            seen,
            each - np.where(seen, each, 0).sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True),
            0,
        )
        for each in (np.log1p(counts), np.arange(counts.shape[1]) + 0 * counts)
    )
    y -= _slope(y, t) * t
    last, smoothed = np.zeros((2, *y.shape))
    last[:, 1:] = y[:, :-1]
    for lag, weight in enumerate(_MEMORY ** np.arange(min(_SMOOTHED_LAGS, y.shape[1] - 2)), 2):
        smoothed[:, lag:] += weight * y[:, :-lag]
    last, smoothed = last * seen, smoothed * seen
    residuals, smoothed = (each - _slope(each, last) * last for each in (y, smoothed))
    # A cycle makes this slope negative, and is not to be whitened away.
    residuals -= np.maximum(_slope(residuals, smoothed), 0) * smoothed
    residuals[:, 0] = 0
    return residuals


def _slope(y: Floats, x: Floats) -> Floats:
    return (x * y).sum(axis=1, keepdims=True) / (x * x).sum(axis=1, keepdims=True)


def _log_pvalue(residuals: Floats, frequency: float, harmonics: Floats) -> Floats:
    """Of the F test of one ordinate against the mean of those neighbours that are not themselves harmonics."""
    n = residuals.shape[1]
    power = abs(np.fft.fft(residuals * np.exp(-2j * np.pi * frequency * np.arange(n)))) ** 2
    steps = np.arange(-2 * _NEIGHBOURS, 2 * _NEIGHBOURS + 1)
    places = frequency * n + steps
    apart = abs(places[:, None] - harmonics * n).min(axis=1)
    steps = steps[(places > 0.9) & (places < n / 2 - 0.4) & (apart > 0.9)]
    steps = steps[np.argsort(abs(steps), kind="stable")[: 2 * _NEIGHBOURS]]
    return -len(steps) * np.log1p(power[:, 0] / power[:, steps % n].sum(axis=1))
