"""Simulating a generalized INAR process."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.feedback import next_factor
from inarreg.stats.design import Design
from inarreg.stats.sampling.lookup import Lookup, build_lookup, draw_by_lookup
from inarreg.stats.sampling.pmf import pmf_from_pgf
from inarreg.stats.sampling.varying_mean import VaryingMean
from inarreg.stats.types import Floats, Ints, Law

# Rough costs in nanoseconds, which only choose between two exact methods.
_COST_OF_A_NUMPY_STEP = 10_000
_COST_OF_A_NUMPY_DRAW = 100
_COST_OF_TABLES_PER_UNIT_VARIANCE = 100
_MOST_REPEATS = 16
_WIDEST_THINNING, _WIDEST_INNOVATION = 1 << 13, 1 << 22


def steps_to_forget(persistence: float, longest_lag: int) -> int:
    """The steps after which the start is forgotten to one part in a million."""
    return longest_lag * math.ceil(math.log(1e-6) / math.log(max(persistence, 0.5)))


def thin_forward(
    rng: np.random.Generator,
    laws: Sequence[Law],
    means: Sequence[float],
    lags: Sequence[int],
    paths: Ints,
    innovations: Iterable[Ints],
) -> None:
    """Fill `paths`, (path, time), after their first max(lags) values: each step's innovations, plus the past thinned.

    In a signed model each term has the sign of mean × count.
    """
    for t, arrived in zip(range(max(lags, default=0), paths.shape[1]), innovations, strict=False):
        count = np.array(arrived)
        for lag, law, mean in zip(lags, laws, means, strict=False):
            if len(alive := np.flatnonzero(paths[:, t - lag])):
                past = paths[alive, t - lag]
                count[alive] += np.sign(past if mean > 0 else -past) * law.sample_sum(
                    rng, abs(mean), abs(past)
                )
        paths[:, t] = count


class MovingInnovation(NamedTuple):
    """An innovation that follows a baseline.

    means: b_t by period. Periods before the first have its value.
    law_at: the innovation's law at a mean.
    rates: the memory and the gain of any feedback, whose factor multiplies b_t.
    limits: the least and greatest mean that feedback may give the law.
    """

    means: Floats
    law_at: Callable[[float], Law]
    rates: Sequence[float] = ()
    limits: tuple[float, float] = (0.0, np.inf)


class Process:
    """The laws and stationary means of each component, prepared for about `paths` paths of `steps` steps.

    start: the largest count that a path may open with.
    moving: takes the place of the innovation's law and mean.
    """

    def __init__(
        self,
        laws: Sequence[Law],
        means: Iterable[float],
        design: Design,
        *,
        paths: int,
        steps: int,
        start: int = 0,
        moving: MovingInnovation | None = None,
    ) -> None:
        """Find the stationary level, and build lookup tables if they pay and there is no feedback."""
        self.laws, self.means, self.design = laws, [float(mean) for mean in means], design
        self.moving, self.has_feedback = moving, moving is not None and len(moving.rates) > 0
        self.persistence = sum(self.means[: design.order])
        self.level = sum(self.means[design.order :]) / design.season / (1 - self.persistence)
        budget = steps * (_COST_OF_A_NUMPY_STEP + _COST_OF_A_NUMPY_DRAW * paths)
        self.lookup = None if self.has_feedback else self._lookup(budget, start)

    def stationary(self, rng: np.random.Generator, paths: int, n: int, burn_in: int) -> Ints:
        """(path, time), for the periods 0 to n - 1, after `burn_in` steps that are dropped."""
        level = self.moving.means[0] / (1 - self.persistence) if self.moving else self.level
        start = np.full(max(self.design.lags, default=0), round(level))
        return self.continuing(rng, start, paths, burn_in + n, -burn_in)[:, len(start) + burn_in :]

    def continuing(self, rng: np.random.Generator, start: Ints, paths: int, steps: int, first: int) -> Ints:
        """(path, time): `start`, then `steps` more counts from the period `first` on, where any factor is 1."""
        result = np.empty((paths, len(start) + steps), dtype=np.int64)
        result[:, : len(start)] = start
        periods = np.arange(first, first + steps)
        innovations = self._innovations(rng, result, periods)
        if self.lookup is None:
            thin_forward(rng, self.laws, self.means, self.design.lags, result, innovations)
            return result
        for t, arrived in enumerate(innovations if self.moving else (), len(start)):
            result[:, t] = arrived
        draw_by_lookup(rng, *self.lookup, np.array(self.design.lags), self.design.seasons(periods), result)
        return result

    def _innovations(self, rng: np.random.Generator, paths: Ints, periods: Ints) -> Iterator[Ints]:
        """Period by period. Feedback reads each step's counts from `paths` before it gives the next."""
        if self.moving is None:
            for i in (self.design.order + self.design.seasons(periods)).tolist():
                yield self.laws[i].sample(rng, self.means[i], len(paths))
        elif self.has_feedback:
            yield from self._fed_back(rng, self.moving, paths, periods)
        else:
            for mean in self.moving.means[np.maximum(periods, 0)].tolist():
                yield self.moving.law_at(mean).sample(rng, mean, len(paths))

    def _fed_back(
        self, rng: np.random.Generator, moving: MovingInnovation, paths: Ints, periods: Ints
    ) -> Iterator[Ints]:
        """Each period's innovations, (path,). The caller fills that period of `paths`, (path, time), in between."""
        draw = VaryingMean(rng, lambda mean, size: moving.law_at(mean).sample(rng, mean, size), moving.limits)
        factor, (memory, gain) = np.ones(len(paths)), moving.rates
        # Exponential smoothing has no stationary law to settle to, so a burn-in leaves its factor at 1.
        is_stationary = memory + gain < 1 - 1e-12
        for t, period in enumerate(periods.tolist(), paths.shape[1] - len(periods)):
            mean = moving.means[max(period, 0)] * factor
            yield draw(mean)
            if is_stationary or period >= 0:
                for lag, mu in zip(self.design.lags, self.means, strict=False):
                    mean += mu * paths[:, t - lag]
                factor = next_factor(factor, paths[:, t] / mean, memory, gain)

    def _lookup(self, budget: float, start: int) -> Lookup | None:
        """Tables, if every law has a pgf and they cost less to build than the samplers cost to run."""
        p = self.design.order
        variances = [float(law.variance(mean)) for law, mean in zip(self.laws, self.means, strict=True)]
        peak = max([*self.means[p:], self.moving.means.max() if self.moving else 0]) / (1 - self.persistence)
        spread = math.sqrt((sum(variances[:p]) * peak + max(variances[p:])) / (1 - self.persistence**2))
        reach = max(int(peak + 5 * spread) + 2, start // _MOST_REPEATS)
        if _COST_OF_TABLES_PER_UNIT_VARIANCE * reach * sum(variances[:p]) > budget:
            return None
        pmfs = []
        tabled = self.laws[:p] if self.moving else self.laws
        for i, (law, mean, variance) in enumerate(zip(tabled, self.means, variances, strict=False)):
            widest = _WIDEST_THINNING if i < p else min(_WIDEST_INNOVATION, int(budget / 50) + 512)
            if (pmf := pmf_from_pgf(law, mean, variance, widest)) is None:
                return None
            pmfs.append(pmf)
        return build_lookup(pmfs[:p], pmfs[p:], reach)
