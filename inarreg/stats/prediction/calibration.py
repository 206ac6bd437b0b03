"""How well one-step predictive distributions match the counts that came (Czado, Gneiting and Held 2009)."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.diagnostics.ljung_box import AUTOCORRELATED_AT, EXTRA_LAGS, ljung_box
from inarreg.stats.inversion import TOLERABLE, Distributions
from inarreg.stats.likelihood.rows import distinct
from inarreg.stats.prediction.predictive import Predictor
from inarreg.stats.types import Bools, Floats, Ints

_ROWS_AT_ONCE, _CELLS_A_ROW = 64, 1 << 12
# The Pearson residuals' mean square is taken to differ from 1 if it does so by this many standard errors, and
# by a factor that matters to an interval.
_SURE, _MATERIAL = 3.0, 1.2


class Calibration(NamedTuple):
    """For each row: F(Z_t - 1), F(Z_t) and the ranked probability score."""

    below: Floats
    up_to: Floats
    ranked: Floats


def calibration(predictor: Predictor, rows: Ints, times: Ints) -> Calibration:
    """Where each count fell in its one-step law. `rows` is (row, lag or count), and `times` is by row."""
    merged, places = distinct(np.column_stack([rows, times % predictor.cycle]))
    parts = []
    for some in np.split(merged, range(_ROWS_AT_ONCE, len(merged), _ROWS_AT_ONCE)):
        past, counts, periods = some[:, :-2], some[:, -2], some[:, -1]
        laws = predictor.next_laws(past, periods, cells=_CELLS_A_ROW * len(some), negligible=TOLERABLE)
        parts.append(
            [*laws.up_to(np.column_stack([counts - 1, counts])).T, ranked_probability_scores(laws, counts)]
        )
    return Calibration(*np.concatenate(parts, axis=1)[:, places])


def ranked_probability_scores(laws: Distributions, counts: Ints) -> Floats:
    """The sum over all k of (F(k) - [k >= count])^2, with each cell's F taken at its middle."""
    cdf = np.minimum(laws.chances.cumsum(axis=1) - laws.chances * (1 - 1 / laws.width) / 2, 1)
    place = (counts - laws.first) / laws.width
    before = np.clip(place[:, None] - np.arange(cdf.shape[1]), 0, 1)
    outside = np.maximum(-place, 0) + np.maximum(place - cdf.shape[1], 0)
    return laws.width * ((before * cdf**2 + (1 - before) * (1 - cdf) ** 2).sum(axis=1) + outside)


def is_misfit(errors: Floats, variances: Floats, order: int) -> Bools:
    """Whether the residuals are autocorrelated, or spread otherwise than the model says.

    The arrays are (series, time), and an error of NaN is a gap.
    """
    squares = errors**2 / variances
    seen = np.isfinite(squares)
    squares, rows = np.where(seen, squares, 0), seen.sum(axis=1)
    size = squares.sum(axis=1) / rows
    # Counts have tails at least about as heavy as the normal law's, though a short series may not show them.
    error = np.sqrt(np.maximum((squares**2).sum(axis=1) / rows - size**2, 2) / rows)
    found = (np.abs(size - 1) > _SURE * error) & (np.abs(np.log(size)) > np.log(_MATERIAL))
    for i in np.flatnonzero(~found & (size > 0)):
        found[i] = ljung_box(errors[i], variances[i], order, order + EXTRA_LAGS) < AUTOCORRELATED_AT
    return found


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
