"""How well one-step predictive distributions match the counts that came (Czado, Gneiting and Held 2009)."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.likelihood.predictive import Predictor
from inarreg.stats.likelihood.rows import distinct
from inarreg.stats.types import Floats, Ints

_ROWS_AT_ONCE = 64


class Calibration(NamedTuple):
    """For each row: F(Z_t - 1), F(Z_t) and the ranked probability score."""

    below: Floats
    up_to: Floats
    ranked: Floats


def calibration(predictor: Predictor, rows: Ints) -> Calibration:
    merged, places = distinct(rows)
    parts = [
        _calibration(predictor, merged[i : i + _ROWS_AT_ONCE]) for i in range(0, len(merged), _ROWS_AT_ONCE)
    ]
    return Calibration(*np.concatenate(parts, axis=1)[:, places])


def _calibration(predictor: Predictor, rows: Ints) -> Floats:
    pasts, places = distinct(rows[:, :-1])
    cdf = np.minimum(predictor.next_count(pasts).cumsum(axis=1), 1)[places]
    count, size, each = rows[:, -1], cdf.shape[1], np.arange(len(rows))
    ranked = ((cdf - (np.arange(size) >= count[:, None])) ** 2).sum(axis=1) + np.maximum(count - size, 0)
    below = np.where(count > 0, cdf[each, np.clip(count - 1, 0, size - 1)], 0)
    return np.array([below, cdf[each, np.minimum(count, size - 1)], ranked])


def pit_histogram(below: Floats, up_to: Floats, bins: int) -> Floats:
    """Each row spreads its weight evenly from `below` to `up_to`. A calibrated model gives 1 in every bin."""
    width = np.maximum(up_to - below, 1e-300)
    reached = [np.clip((edge - below) / width, 0, 1).mean() for edge in np.arange(1, bins) / bins]
    return np.diff([0, *reached, 1]) * bins


def autocorrelation(residuals: Floats, lags: int) -> Floats:
    """At 1 to `lags` periods apart. Gaps are NaN, and stay where they are."""
    seen = ~np.isnan(residuals)
    centred = np.where(seen, residuals - residuals[seen].mean(), 0)
    apart = range(1, lags + 1)
    pairs = np.array([(seen[h:] & seen[:-h]).sum() for h in apart])
    products = np.array([centred[h:] @ centred[:-h] for h in apart])
    return np.where(pairs > 0, products / (centred @ centred), np.nan)
