"""Forecasts from tables of probabilities, for models that the branching recursion cannot serve.

Dependent draws do not branch, and a family given by its pmf has no pgf that is cheap to compose. So the chance
of each state is carried forward. That is exact while the states fit in a budget. Beyond it the likely ones are
kept and the rest are sampled, so the error falls on the least likely pasts, and never on a step's own law.
"""

from collections.abc import Iterator

import numpy as np

from inarreg.stats.inversion import MOST_CELLS, Distributions, TooWide
from inarreg.stats.likelihood.rows import distinct
from inarreg.stats.prediction.predictive import Origin, Pasts, Predictor
from inarreg.stats.types import Floats, Ints

_CELLS_A_STEP, _FEWEST_STATES = 1 << 20, 128
# The mass that a table may leave out: as a rule, and for a tail so long that the table gets `_LONG`.
_NEGLIGIBLE, _TOLERABLE = 1e-10, 1e-4
_LONG, _LONGEST = 1 << 11, 1 << 16
_ROUNDING = 1e-15
# A state's columns: the draw of the parameters, the running total, then the counts from the latest back.
_DRAW, _TOTAL, _LATEST = range(3)


class MarkovChainPredictor(Predictor):
    def next_laws(self, rows: Ints, times: Ints, **_: float) -> Distributions:
        """The law of each row's count given its lags, from tables that are widened until they hold it."""
        draws = np.zeros(len(rows), np.int64)
        pasts = Pasts(draws, rows[:, : len(self.lags)], self.arrivals(times)[:, 0, 0], draws)
        for size in _sizes(self.next_means(pasts).max()):
            if _is_held(tables := self._tables(pasts, size)).all():
                return Distributions(draws, 1, tables / tables.sum(axis=1, keepdims=True))
        raise TooWide

    def next_mixture(self, pasts: Pasts, weights: Floats, least_span: int) -> Distributions:
        for size in _sizes(float(weights @ (self.next_means(pasts) - pasts.totals))):
            if _is_held((joint := weights[:, None] * self._tables(pasts, size)).sum(axis=0)):
                least, law = _of_totals(pasts.totals, joint / joint.sum())
                return Distributions(np.array([least]), 1, law[None])
        raise TooWide

    def ahead(self, origin: Origin, steps: range, *, total: bool = False) -> Distributions:
        """The law of the count at each of these steps after the origin, or that of their running total."""
        # A fixed seed keeps the forecast a function of the counts alone.
        rng, laws, size = np.random.default_rng(0), [], 0
        states, weights = self._first_states(origin)
        slopes = self._total_slopes(self._arrivals_after(origin, steps)[..., 0], states.shape[1])
        for step in range(1, steps.stop):
            states, joint = self._step(states, weights, origin.time + step, size, rng)
            size, is_counted = joint.shape[1], total and step in steps
            if step in steps:
                laws.append(_of_totals(states[:, _TOTAL], joint))
                if len(steps) * len(laws[-1][1]) > MOST_CELLS:
                    raise TooWide
            if step + 1 < steps.stop:
                states, weights = _following(states, joint, is_counted, slopes[step], rng)
        chances = np.zeros((len(laws), max(len(law) for _, law in laws)))
        for row, (_, law) in zip(chances, laws, strict=True):
            row[: len(law)] = law
        return Distributions(np.array([least for least, _ in laws]), 1, chances)

    def _first_states(self, origin: Origin) -> tuple[Ints, Floats]:
        draw, state = np.indices((len(self.weights), len(origin.weights))).reshape(2, -1)
        # Even without lags, a count needs a column to pass through on its way to the total.
        counts = origin.states[state] if self.lags else 0 * state
        return np.column_stack([draw, 0 * draw, counts]), self.weights[draw] * origin.weights[state]

    def _total_slopes(self, arrivals: Floats, columns: int) -> Floats:
        """(step, draw, column): the mean of all the steps' total is linear in a state, with these factors.

        The constant stands in the draw's column.
        """
        steps, ages = len(arrivals), columns - _LATEST
        worth = np.zeros((steps + 1 + ages, len(self.weights)))  # of a unit at a step, with its descendants
        factors = np.zeros((steps + 1, len(self.weights), columns))
        factors[..., _TOTAL] = 1
        for step in range(steps - 1, -1, -1):
            worth[step + 1] = 1 + factors[step + 1, :, _LATEST]
            factors[step, :, _DRAW] = factors[step + 1, :, _DRAW] + arrivals[step] * worth[step + 1]
            for mean, lag in zip(self.means, self.lags, strict=True):
                factors[step, :, _LATEST : _LATEST + lag] += mean * worth[step + lag : step : -1].T
        return factors

    def _step(
        self, states: Ints, weights: Floats, time: int, least_size: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """The states that are kept, and by (state, count) the chance of each with the next count."""
        columns = [_DRAW, *(_LATEST + lag - 1 for lag in self.lags)]
        arrivals = self.arrivals(np.array([time]))[0, :, 0]

        def pasts_of(keys: Ints) -> Pasts:
            return Pasts(keys[:, 0], keys[:, 1:], arrivals[keys[:, 0]], 0 * keys[:, 0])

        for size in _sizes(float(weights @ self.next_means(pasts_of(states[:, columns]))), least_size):
            kept, weights = _resampled(weights, _room(size), rng)
            states = states[kept]
            keys, places = distinct(states[:, columns])
            joint = weights[:, None] * self._tables(pasts_of(keys), size)[places]
            if _is_held(joint.sum(axis=0) / weights.sum()):
                return states, joint / joint.sum()
        raise TooWide

    def _tables(self, pasts: Pasts, size: int) -> Floats:
        """(path, count): the law of the next count, cut off at `size`."""
        draws = pasts.draws
        parts = [
            *zip(self.means[:, draws, 0], pasts.lagged.T, strict=True),
            (pasts.arrivals, np.ones_like(draws)),
        ]
        spectrum = np.ones((len(draws), size + 1), dtype=complex)
        for law, (means, z) in zip(self.laws, parts, strict=True):
            is_of_sums, (levels, level) = law.source.is_of_sums, np.unique(means, return_inverse=True)
            wanted, places = distinct(np.column_stack([draws, level, z * is_of_sums]))
            arguments = law.take(wanted[:, 0]).arguments(levels[wanted[:, 1], None])[..., 0]
            arguments = np.vstack([arguments, wanted[:, 2]]) if is_of_sums else arguments
            own = np.fft.rfft(law.source.pmfs(arguments, np.full(len(wanted), size)), 2 * size)[places]
            spectrum *= own if is_of_sums else own ** z[:, None]
        if np.isnan(spectrum).any():
            raise TooWide
        # A law that lies beyond the table would fold back into it unseen.
        is_inside = self.next_means(pasts) - pasts.totals < size
        return np.maximum(np.fft.irfft(spectrum)[:, :size], 0) * is_inside[:, None]


def _of_totals(totals: Ints, joint: Floats) -> tuple[int, Floats]:
    """The least of the totals, and from there the law of total plus count. `joint` is (state, count)."""
    least = int(totals.min())
    sums = totals[:, None] - least + np.arange(joint.shape[1])
    return least, np.bincount(sums.ravel(), joint.ravel()).astype(float)


def _sizes(mean: float, least: int = 0) -> Iterator[int]:
    size = max(least, 1 << int(min(1.5 * mean + 24, _LONGEST)).bit_length())
    while size <= _LONGEST:
        yield size
        size *= 2


def _is_held(tables: Floats) -> np.ndarray:
    """A declared pmf may miss 1 by more than is negligible, so a table whose end is empty will do too."""
    size, lost = tables.shape[-1], 1 - tables.sum(axis=-1)
    has_ended = tables[..., size // 2 :].sum(axis=-1) < _NEGLIGIBLE
    return (lost < _NEGLIGIBLE) | ((lost < _TOLERABLE) & (has_ended | (size >= _LONG)))


def _following(
    states: Ints, joint: Floats, is_counted: bool, slopes: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The states a period on. Those that differed only in their oldest count become one."""
    remembered, places = distinct(states[:, :-1])
    size = joint.shape[1]
    merged = np.bincount((size * places[:, None] + np.arange(size)).ravel(), joint.ravel()).astype(float)
    alive = np.flatnonzero(merged > _ROUNDING)
    before, factors = np.insert(remembered, _LATEST, 0, axis=1), slopes[remembered[:, _DRAW]]
    known = factors[:, _DRAW] + (factors * before)[:, _TOTAL:].sum(axis=1)
    # Sampling is stratified by what each state leads one to expect, which cuts its error many times.
    expected = known[:, None] + (factors[:, _LATEST, None] + is_counted) * np.arange(size)
    alive = alive[np.argsort(expected.ravel()[alive], kind="stable")]
    kept, weights = _resampled(merged[alive], _room(size), rng)
    group, count = np.divmod(alive[kept], size)
    following = before[group]
    following[:, _LATEST] = count
    following[:, _TOTAL] += count * is_counted
    return following, weights


def _room(size: int) -> int:
    """How many states can each have a table of this size."""
    return max(_CELLS_A_STEP // size, _FEWEST_STATES)


def _resampled(weights: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The places and new weights of the states that are kept.

    A state heavier than an equal share stays as it is, and the others are drawn in proportion to their weights
    (Fearnhead and Clifford's resampling).
    """
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    weights = weights.copy()
    is_light, places = np.ones(len(weights), dtype=bool), most
    while (is_heavy := is_light & (weights > (share := weights[is_light].sum() / places))).any():
        is_light &= ~is_heavy
        places -= int(is_heavy.sum())
    ends = np.cumsum(weights[is_light])
    drawn = np.searchsorted(ends[:-1], (np.arange(places) + rng.random(places)) * share)
    weights[is_light] = share * np.bincount(drawn, minlength=len(ends))
    return np.flatnonzero(weights), weights[weights > 0]
