"""Whole predictive distributions, by inverting their pgfs on the unit circle.

These are right to about 1e-10 in absolute terms, which is what quantiles and scores need. The far tail is
transitions.py's business.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inarreg.stats.design import Design
from inarreg.stats.types import Floats, Ints, Law

_FOLDED_MASS = 1e-11
_MOST_PROBABILITIES = 1 << 24
_VALUES_AT_ONCE = 1 << 20


class TooWide(Exception):
    """A distribution is spread over more counts than can be held."""


class Origin(NamedTuple):
    """What is known at `time`: the possible last counts, (state, lag - 1), and the chance of each state."""

    time: int
    states: Ints
    weights: Floats


@dataclass(frozen=True)
class Predictor:
    """A model with every parameter known: a law and a mean for each component."""

    laws: Sequence[Law]
    means: Floats
    design: Design

    def moments(self, rows: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of Z_t for each row (season, Z_{t-lag} for each lag, ...)."""
        order = self.design.order
        variances = np.array([law.variance(mean) for law, mean in zip(self.laws, self.means, strict=True)])
        mean, variance = (
            rows[:, 1 : 1 + order] @ each[:order] + each[order + rows[:, 0]]
            for each in (self.means, variances)
        )
        return mean, variance

    def next_count(self, rows: Ints) -> Floats:
        """The law of Z_t for each row, as (row, count)."""
        order = self.design.order

        def pgfs(s: np.ndarray) -> np.ndarray:
            each = np.array([self._pgf(i, s) for i in range(self.design.size)])
            return _powers(each[:order], rows[:, 1 : 1 + order]) * each[order + rows[:, 0]]

        return _invert(pgfs, self.moments(rows)[0])

    def expected(self, origin: Origin, steps: range) -> Floats:
        """The mean count at each of these steps after the origin."""
        lags, path = self.design.lags, list((origin.weights @ origin.states)[::-1])
        for time in range(origin.time + 1, origin.time + steps.stop):
            inherited = sum(mean * path[-lag] for mean, lag in zip(self.means, lags, strict=False))
            path.append(inherited + self.means[len(lags) + time % self.design.season])
        return np.array(path[-len(steps) :])

    def ahead(self, origin: Origin, steps: range) -> Floats:
        """The law of the count at each of these steps after the origin, as (step, count)."""
        return _invert(lambda s: self._pgfs_ahead(origin, steps, s), self.expected(origin, steps))

    def _pgf(self, component: int, s: np.ndarray) -> np.ndarray:
        # Some formulas are 0/0 at 1.
        return np.where(s == 1, 1, self.laws[component].pgf(s, self.means[component]))

    def _pgfs_ahead(self, origin: Origin, steps: range, s: np.ndarray) -> np.ndarray:
        """The process branches: each unit has offspring at each lag, independently of every other unit.

        With u_d the pgf of a unit's descendants d periods on, u_0 = s and u_d = prod_i G_i(u_{d - lag_i}).
        """
        lags, season = self.design.lags, self.design.season
        offspring: deque[list[np.ndarray]] = deque(maxlen=lags[-1])  # offspring[-k][i] is G_i(u_{d-k})
        arrivals, result = np.ones((season, len(s)), dtype=complex), []
        for d in range(steps.stop - 1):
            u = self._descendants(offspring, 0) if d else s
            offspring.append([self._pgf(i, u) for i in range(len(lags))])
            # arrivals[j] is for a count in season j, and takes in the innovation d periods before it.
            arrivals *= np.roll([self._pgf(len(lags) + j, u) for j in range(season)], d, axis=0)
            if d + 1 in steps:
                known = np.array([self._descendants(offspring, age) for age in range(lags[-1])])
                result.append(_mixture(known, origin) * arrivals[(origin.time + d + 1) % season])
        return np.array(result)

    def _descendants(self, offspring: deque[list[np.ndarray]], age: int) -> np.ndarray:
        """Of a unit `age` periods before the origin, through those of its offspring that are still to come."""
        product = np.ones_like(offspring[-1][0], dtype=complex)
        for i, lag in enumerate(self.design.lags):
            if 0 < lag - age <= len(offspring):
                product *= offspring[age - lag][i]
        return product


def _powers(pgfs: np.ndarray, exponents: Ints) -> np.ndarray:
    """For each row of whole exponents, the product of the pgfs to those powers."""
    return np.exp(exponents @ np.log(np.where(pgfs == 0, 1e-300, pgfs)))


def _mixture(pgfs: np.ndarray, origin: Origin) -> np.ndarray:
    step = max(1, _VALUES_AT_ONCE // pgfs.shape[1])
    parts = [slice(first, first + step) for first in range(0, len(origin.states), step)]
    return np.sum([origin.weights[part] @ _powers(pgfs, origin.states[part]) for part in parts], axis=0)


def _invert(pgfs: Callable[[np.ndarray], np.ndarray], means: Floats) -> Floats:
    """The transform folds counts modulo its size. That lowers the mean, which is known, so it cannot hide."""
    size = 1 << int(min(np.nan_to_num(means.max(), nan=np.inf), _MOST_PROBABILITIES) + 32).bit_length()
    while size * len(means) <= _MOST_PROBABILITIES:
        pmfs = np.fft.irfft(pgfs(np.exp(np.arange(size // 2 + 1) * (-2j * np.pi / size))), size)
        rounding = 8 * np.sqrt(size) * max(-pmfs.min(), 0)
        if ((means - pmfs @ np.arange(size)) / size).max() < _FOLDED_MASS + min(rounding, 1e-6):
            return np.maximum(pmfs, 0)
        size *= 2
    raise TooWide


def quantile(cdf: Floats, share: float) -> Ints:
    """For each row, the least count whose cumulative probability reaches `share`."""
    return np.minimum((cdf < share).sum(axis=-1), cdf.shape[-1] - 1)
