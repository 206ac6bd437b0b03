"""The state that a forecast starts from, when the series ends with gaps among its last counts."""

import numpy as np

from inarreg.stats.inversion import TooWide
from inarreg.stats.likelihood.rows import distinct
from inarreg.stats.prediction.predictive import Origin, Predictor
from inarreg.stats.types import Floats, Ints

_MOST_STATES = 500_000
# In log-probability, below the likeliest state.
_NEGLIGIBLE = 50.0


def last_whole_window(counts: Floats, length: int) -> Origin | None:
    """The end of the latest `length` counts in a row."""
    if not length:
        return Origin(len(counts) - 1, np.empty((1, 0), np.int64), np.ones(1))
    seen = np.cumsum(np.append(0, ~np.isnan(counts)))
    ends = np.flatnonzero(seen[length:] - seen[:-length] == length) + length
    if not len(ends):
        return None
    return Origin(
        int(ends[-1]) - 1, counts[ends[-1] - length : ends[-1]][None, ::-1].astype(np.int64), np.ones(1)
    )


def filtered(origin: Origin, counts: Floats, predictor: Predictor) -> Origin:
    """Carry `origin` to the last observed count: branch over each missing one, reweigh by each known one."""
    last = max(int(np.flatnonzero(~np.isnan(counts))[-1]), origin.time)
    states, weights = origin.states, origin.weights
    for time in range(origin.time + 1, last + 1):
        past = states[:, np.array(predictor.lags) - 1]
        values = (
            _candidates(predictor, past, time, counts[time:]) if np.isnan(counts[time]) else counts[[time]]
        )
        parent, value = (
            np.repeat(np.arange(len(states)), len(values)),
            np.tile(values.astype(np.int64), len(states)),
        )
        rows = np.column_stack([past[parent], value])
        chance = np.log(weights[parent]) + predictor.log_probabilities(rows, np.full(len(rows), time))
        kept = chance > chance.max() - _NEGLIGIBLE
        if not kept.any():  # the later counts are impossible under the model, so nothing can be learnt
            return origin
        states, places = distinct(np.column_stack([value, states[parent, :-1]])[kept])
        weights = np.bincount(places, np.exp(chance[kept] - chance.max())).astype(float)
    return Origin(last, states, weights / weights.sum())


def _candidates(predictor: Predictor, past: Ints, time: int, later: Floats) -> Ints:
    """The values that a missing count may have had. A large count soon after makes large ones likely."""
    largest, times = past.max(axis=0, keepdims=True), np.array([time])
    top = predictor.next_laws(largest, times).quantiles([1 - 1e-9]).item()
    top = 2 * int(max(top, np.nanmax(later)))
    if (top + 1) * len(past) > _MOST_STATES:
        raise TooWide
    return np.arange(top + 1)
