"""Simulating a generalized INAR process."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from inarreg.stats.design import Design
from inarreg.stats.sampling.lookup import Lookup, build_lookup, draw_by_lookup
from inarreg.stats.sampling.pmf import pmf_from_pgf
from inarreg.stats.types import Ints, Law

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
    arrivals: Callable[[int], Ints],
) -> None:
    """Fill `paths`, (path, time), after their first lags[-1] values: each step's arrivals, plus the past thinned.

    In a signed model each term has the sign of mean × count.
    """
    for step, t in enumerate(range(lags[-1], paths.shape[1])):
        count = np.array(arrivals(step))
        for lag, law, mean in zip(lags, laws, means, strict=False):
            if len(alive := np.flatnonzero(paths[:, t - lag])):
                past = paths[alive, t - lag]
                count[alive] += np.sign(past if mean > 0 else -past) * law.sample_sum(
                    rng, abs(mean), abs(past)
                )
        paths[:, t] = count


class Process:
    """The laws and stationary means of each component, prepared for about `paths` paths of `steps` steps.

    `start` is the largest count that a path may open with. `arrivals` are a moving innovation's law and mean at
    each period; then `phase` is a position among them, and a path that begins before them has the first.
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
        arrivals: Sequence[tuple[Law, float]] = (),
    ) -> None:
        self.laws, self.means, self.design = laws, [float(mean) for mean in means], design
        self.arrivals = arrivals
        self.persistence = sum(self.means[: design.order])
        self.level = sum(self.means[design.order :]) / design.season / (1 - self.persistence)
        self.lookup = self._lookup(steps * (_COST_OF_A_NUMPY_STEP + _COST_OF_A_NUMPY_DRAW * paths), start)

    def stationary(self, rng: np.random.Generator, paths: int, n: int, burn_in: int) -> Ints:
        """Paths whose first value falls in the first season."""
        level = self.arrivals[0][1] / (1 - self.persistence) if self.arrivals else self.level
        start = np.full(self.design.lags[-1], round(level))
        return self.continuing(rng, start, paths, burn_in + n, -burn_in)[:, len(start) + burn_in :]

    def continuing(self, rng: np.random.Generator, start: Ints, paths: int, steps: int, phase: int) -> Ints:
        """Paths that open with `start` and go on for `steps` more, the first of them in season `phase`."""
        result = np.empty((paths, len(start) + steps), dtype=np.int64)
        result[:, : len(start)] = start

        def innovations(step: int) -> Ints:
            season = self.design.order + (phase + step) % self.design.season
            law, mean = (
                self.arrivals[max(phase + step, 0)]
                if self.arrivals
                else (self.laws[season], self.means[season])
            )
            return law.sample(rng, mean, paths)

        if self.lookup is None:
            thin_forward(rng, self.laws, self.means, self.design.lags, result, innovations)
            return result
        for step in range(steps if self.arrivals else 0):
            result[:, len(start) + step] = innovations(step)
        draw_by_lookup(rng, *self.lookup, np.array(self.design.lags), phase % self.design.season, result)
        return result

    def _lookup(self, budget: float, start: int) -> Lookup | None:
        """Tables, if every law has a pgf and they cost less to build than the samplers cost to run."""
        p = self.design.order
        variances = [float(law.variance(mean)) for law, mean in zip(self.laws, self.means, strict=True)]
        peak = max([*self.means[p:], *(mean for _, mean in self.arrivals)]) / (1 - self.persistence)
        spread = math.sqrt((sum(variances[:p]) * peak + max(variances[p:])) / (1 - self.persistence**2))
        reach = max(int(peak + 5 * spread) + 2, start // _MOST_REPEATS)
        if _COST_OF_TABLES_PER_UNIT_VARIANCE * reach * sum(variances[:p]) > budget:
            return None
        pmfs = []
        tabled = self.laws[:p] if self.arrivals else self.laws
        for i, (law, mean, variance) in enumerate(zip(tabled, self.means, variances, strict=False)):
            widest = _WIDEST_THINNING if i < p else min(_WIDEST_INNOVATION, int(budget / 50) + 512)
            if (pmf := pmf_from_pgf(law, mean, variance, widest)) is None:
                return None
            pmfs.append(pmf)
        return build_lookup(pmfs[:p], pmfs[p:], reach)
