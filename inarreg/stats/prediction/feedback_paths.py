"""Forecasts with feedback, under which the innovation's mean depends on the counts that are still to come.

The next count's law is exact, and so is every mean. A later step's law is a mixture, over simulated paths up to the
step before, of the exact law that follows each path. So it has no holes, as a histogram of the paths would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from inarreg.stats.baseline.feedback import next_factor
from inarreg.stats.inversion import Distributions, TooWide
from inarreg.stats.prediction.predictive import Origin, Pasts, Predictor
from inarreg.stats.sampling.varying_mean import VaryingMean
from inarreg.stats.types import Floats, Ints

# The simulation's error in a cumulative probability has a standard deviation of at most 0.5 / sqrt(_PATHS).
_PATHS = 2048
# The paths share this many draws of the parameters at most, since each draw needs its own calls of the samplers.
_MOST_DRAWS = 64
# Similar paths are represented by one. Strata are cut at even normal scores, and at the widest gaps between paths.
_SCORES, _GAPS = 48, 12
# The mixture is tilted to its exact mean by at most this many standard errors of the simulation.
_GREATEST_TILT = 4.0
_LARGEST_MEAN = 1e13


@dataclass(frozen=True)
class FeedbackPredictor:
    """It answers as a `Predictor` does about the steps ahead.

    known: the model whose innovation means are those to be expected from the counts so far.
    baseline: those means before the feedback's factor, as (period, draw, 1).
    rates: the memory and the gain, (draw, 2). limits: the least and the greatest innovation mean, (draw, 2).
    """

    known: Predictor
    baseline: Callable[[Ints], Floats]
    rates: Floats
    limits: Floats

    def expected(self, origin: Origin, steps: range, *, total: bool = False) -> Floats:
        return self.known.expected(origin, steps, total=total)

    def ahead(self, origin: Origin, steps: range, *, total: bool = False) -> Distributions:
        """The law of the count at each of these steps after the origin, or that of their running total."""
        laws = [self.known.ahead(origin, range(1, 2))] if 1 in steps else []
        if later := steps[len(laws) :]:
            # A fixed seed keeps the forecast a function of the counts alone.
            rng, ages = np.random.default_rng(0), origin.states.shape[1]
            draws = self._stratified_draws(origin)
            counts, arrivals = self._simulated(origin, steps.stop - 1, draws, rng)
            totals, lags, span = np.zeros(_PATHS, np.int64), np.array(self.known.lags, np.int64), 0
            for step, mean in zip(later, self.expected(origin, steps, total=total)[len(laws) :], strict=True):
                now = ages + step - 1
                if total and step > steps.start:
                    totals = totals + counts[now - 1]
                pasts = Pasts(draws, counts[now - lags].T, arrivals[step - 1], totals)
                chosen, weights = _representatives(self.known.next_means(pasts), mean)
                laws.append(
                    self.known.next_mixture(Pasts._make(each[chosen] for each in pasts), weights, span)
                )
                span = laws[-1].width * laws[-1].chances.size
        return _stacked(laws)

    def paths(self, origin: Origin, steps: range, count: int, rng: np.random.Generator) -> Ints:
        """(step, path). A path keeps one draw of the parameters."""
        draws = np.arange(len(self.rates)).repeat(rng.multinomial(count, self.known.weights))
        return self._simulated(origin, steps.stop - 1, draws, rng)[0][-len(steps) :, rng.permutation(count)]

    def _stratified_draws(self, origin: Origin) -> Ints:
        """The draw of the parameters for each path, in rising order."""
        order = np.argsort(self.known.arrivals(np.array([origin.time + 1])).ravel(), kind="stable")
        places = np.searchsorted(
            self.known.weights[order].cumsum()[:-1], (np.arange(_MOST_DRAWS) + 0.5) / _MOST_DRAWS
        )
        return np.sort(order[places]).repeat(_PATHS // _MOST_DRAWS)

    def _simulated(
        self, origin: Origin, length: int, draws: Ints, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """The counts by (period, path), after those of the origin; and the innovation's means, by (step, path)."""
        known, ages, periods = self.known, origin.states.shape[1], origin.time + 1 + np.arange(length)
        counts, arrivals = known.started(origin, length, len(draws), rng), np.empty((length, len(draws)))
        baseline, (low, high) = self.baseline(periods)[..., 0], self.limits[draws].T
        factor = (known.arrivals(periods[:1])[0, :, 0] / baseline[0])[draws]
        (memory, gain), means = self.rates[draws].T, known.means[:, draws, 0]
        runs = {int(draw): slice(*np.searchsorted(draws, [draw, draw + 1])) for draw in np.unique(draws)}
        samplers = {
            draw: VaryingMean(
                rng, partial(known.laws[-1].of_draw(draw).sample, rng), tuple(self.limits[draw])
            )
            for draw in runs
        }
        for step, t in enumerate(range(ages, ages + length)):
            arrivals[step] = np.clip(baseline[step, draws] * factor, low, high)
            mean = arrivals[step] + sum(
                mu * counts[t - lag] for mu, lag in zip(means, known.lags, strict=True)
            )
            if not mean.max() < _LARGEST_MEAN:
                raise TooWide
            for draw, run in runs.items():
                counts[t, run] = samplers[draw](arrivals[step, run]) + known.offspring(
                    counts[:t, run], draw, rng
                )
            factor = next_factor(factor, counts[t] / mean, memory, gain)
        return counts, arrivals


def _representatives(means: Floats, exact: float) -> tuple[Ints, Floats]:
    """The middle path of each stratum of their `means`, and weights under which these average to the `exact` mean."""
    order = np.argsort(means)
    gaps = np.diff(means[order])
    edges = np.union1d(_even_edges(), np.argpartition(gaps, -_GAPS)[-_GAPS:] + 1)
    chosen, weights = order[(edges[:-1] + edges[1:]) // 2], np.diff(edges) / _PATHS
    # After a run of zeros many paths are the same.
    firsts = np.flatnonzero(np.diff(means[chosen], prepend=-1))
    chosen, weights = chosen[firsts], np.add.reduceat(weights, firsts)
    centred = means[chosen] - (average := weights @ means[chosen])
    if (spread := np.sqrt(weights @ centred**2)) > 1e-9 * average:
        tilt = np.clip((exact - average) / spread, *_GREATEST_TILT / np.sqrt(_PATHS) * np.array([-1, 1]))
        weights = np.maximum(weights * (1 + tilt * centred / spread), 0)
    return chosen, weights / weights.sum()


@cache
def _even_edges() -> Ints:
    """From 0 to the number of paths. The most extreme paths stand alone."""
    return np.unique(np.round(_PATHS * ndtr(np.linspace(-4, 4, _SCORES + 1))).astype(np.int64))


def _stacked(parts: list[Distributions]) -> Distributions:
    """One law from each, in the widest of their cells. Widths are powers of 2."""
    width = max(part.width for part in parts)
    rows = [np.bincount(np.arange(p.chances.size) // (width // p.width), p.chances[0]) for p in parts]
    chances = np.zeros((len(rows), max(map(len, rows))))
    for whole, row in zip(chances, rows, strict=True):
        whole[: len(row)] = row
    return Distributions(np.concatenate([part.first for part in parts]), width, chances)
