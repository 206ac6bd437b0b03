"""Where the search for a maximum may start."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.jobs.fit.coordinates import Coordinates
from inarreg.stats.baseline.feedback_fit import climbs
from inarreg.stats.baseline.quasi_likelihood import QuasiFit, fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.types import Bools, Floats, Ints

# Short series often have a second maximum, with the dependence or the dispersion put elsewhere.
_OTHER_PERSISTENCES = (0.1, 0.5, 0.85)
_SHAPE_STARTS = (0.08, 0.5, 0.92)
_MOST_SHAPES_CROSSED = 3
# From counts of this size, the parameter that sets the variance may be orders of magnitude from all of those.
_LEAST_LEVEL_MATCHED = 50
_SAME_GUESS, _NEAR_PERSISTENCE = 0.05, 0.15
_TRIED = 1 / (1 + np.exp(np.linspace(-13, 13, 105)))


@dataclass(frozen=True)
class StartingValues:
    """`guesses` is (guess, series, parameter), from the best down, with NaN where a series has fewer.

    Its parameters are the lag means, any baseline's coefficients, and the coordinates of any feedback.
    """

    coordinates: Coordinates
    rows: Rows
    series: Ints
    level: Floats
    guesses: Floats

    def grid(self) -> Floats:
        """(series, guess at the shapes, guess at the means, coordinate), with NaN where a series has fewer."""
        count, is_small = len(self.coordinates.model.shapes), self.level < _LEAST_LEVEL_MATCHED
        lags = np.minimum(np.maximum(self.guess[:, : self._order], 0.02), 0.98 * self._shares)
        others = [total * self._shares for total in _OTHER_PERSISTENCES if self._order]
        means = self._means(np.array([lags, *others]))
        if self.rows.recursion:
            # Every row is costly, so a start that is about the best guess again is left out.
            is_near = np.abs(means[..., : self._order].sum(axis=2) - lags.sum(axis=1)) < _NEAR_PERSISTENCE
            means = np.concatenate([self.guesses, np.where(is_near[..., None], np.nan, means)[1:]])
        crossed = itertools.product(_SHAPE_STARTS, repeat=count)
        fixed = (
            list(crossed) if count <= _MOST_SHAPES_CROSSED else [(each,) * count for each in _SHAPE_STARTS]
        )
        shapes = np.array(fixed)[:, None].repeat(len(self.series), axis=1)
        if self.rows.recursion and count == 1 and self.coordinates.model.own_shapes[-1]:
            shapes = self._matched_shapes(means[0])
        elif count and not is_small.all():
            shapes = np.concatenate(
                [shapes, np.where(is_small[:, None], np.nan, self._matched_shapes(means[0]))]
            )
        grid = np.empty((len(shapes), *means.shape[:2], self.coordinates.size))
        grid[..., : means.shape[2]], grid[..., means.shape[2] :] = means, shapes[:, None]
        grid = self.coordinates.start(grid, self.level)
        if self._order and not count and not is_small.all():
            matched = self.coordinates.start(self._matched_means(), self.level, margin=1e-7)
            grid = np.concatenate([grid, np.where(is_small[:, None], np.nan, matched)[None]], axis=1)
        return np.moveaxis(grid, 2, 0)

    @property
    def guess(self) -> Floats:
        return self.guesses[0]

    @property
    def _order(self) -> int:
        return self.coordinates.model.design.order

    @cached_property
    def _shares(self) -> Floats:
        lags = np.maximum(self.guess[:, : self._order], 0.02)
        return lags / lags.sum(axis=1, keepdims=True)

    def _means(self, lags: Floats) -> Floats:
        """These lag means, (guess, series, lag), with the innovation means that keep each series' level."""
        rows, order, series, own = self.rows, self._order, self.series, self.coordinates.innovation
        means = np.zeros((*lags.shape[:2], self.coordinates.rates.stop))
        means[..., :order] = lags
        if rows.offset is None:
            for i, inside in enumerate(rows.columns.T, order):
                at = (np.array([rows.mean(each * inside) for each in rows.values]) / rows.mean(inside)).T[
                    series
                ]
                means[..., i] = at[:, order] - (lags * at[:, :order]).sum(axis=2)
            return means
        if self.guess.shape[1] > order:
            means[..., order:] = self.guess[:, order:]
        at, size = rows.means.T[series], rows.mean(rows.arrivals(means[0, :, own], series))[series]
        wanted = np.maximum(at[:, order] - (lags * at[:, :order]).sum(axis=2), 1e-6 * at[:, order])
        means[..., order] += np.log(wanted / size)
        return means

    def _errors(self, means: Floats) -> tuple[Floats, Floats]:
        """By row, the counts less their means; and by series, the innovation's average mean."""
        rows, order = self.rows, self._order
        lags = np.zeros((len(rows.nobs), order))
        lags[self.series] = means[:, :order]
        arrivals = rows.arrivals(means[:, self.coordinates.innovation], self.series)
        if rows.recursion:
            rates, own = (
                rows.recursion.feedback.rates(means[:, self.coordinates.rates]),
                self.coordinates.innovation,
            )
            factors = np.ones(rows.recursion.series.counts.shape)
            theta = np.hstack([means[:, : own.stop], rates])
            factors[self.series] = rows.recursion.series.path(theta, self.series).factor
            arrivals *= factors[rows.owner, rows.recursion.times]
        inherited = (rows.values[:-1].T * lags[rows.owner]).sum(axis=1)
        return rows.values[-1] - inherited - arrivals, rows.mean(arrivals)[self.series]

    def _variance(self, means: Iterable[Floats], shapes: Floats) -> Floats:
        """Of a count after the average past."""
        model, draws = self.coordinates.model, [*self.rows.means[:-1, self.series], 1]
        return sum(
            (model.law(i, shapes).sum_variance(mean, draws[i]) for i, mean in enumerate(means)), np.zeros(())
        )

    def _matched_shapes(self, means: Floats) -> Floats:
        """For each shape, and either extreme of the others, the place where the variance is the residuals'."""
        count, (errors, arrivals), found = len(self.coordinates.model.shapes), self._errors(means), []
        squares = self.rows.mean(errors**2)[self.series]
        for j, other in itertools.product(range(count), _TRIED[[20, -20]] if count > 1 else [0.5]):
            x = np.full((len(_TRIED), len(self.series), self.coordinates.size), other)
            x[..., j - count] = _TRIED[:, None]
            shapes = np.moveaxis(self.coordinates.with_shapes(x, self.level)[..., -count:], 2, 0)
            best = _likeliest(squares, self._variance([*means.T[: self._order], arrivals], shapes))
            found.append(x[best, np.arange(len(self.series)), -count:])
        return np.array(found)

    def _matched_means(self) -> Floats:
        """Without a shape, only the persistence can bring the variance to the residuals'."""
        (none, first), (half, second) = map(
            self._errors, self._means(np.array([0 * self._shares, self._shares / 2]))
        )
        slope, totals = 2 * (half - none), _TRIED[:, None]
        a, b, c = (self.rows.mean(each)[self.series] for each in (none**2, none * slope, slope**2))
        means = [*(totals * self._shares.T[:, None]), first + 2 * totals * (second - first)]
        best = _likeliest(a + 2 * totals * b + totals**2 * c, self._variance(means, np.empty((0, 1))))
        # Too little variance costs far more than too much, so two lower totals are tried as well.
        return self._means(
            totals[np.minimum(best + np.array([[0], [3], [6]]), len(totals) - 1)] * self._shares
        )


def guess_from(quasi: QuasiFit) -> Floats:
    """(1, series, parameter): the lag means, then the baseline's coefficients."""
    return np.nan_to_num(np.hstack([quasi.mu, quasi.b[:, :-1]]))[None]


def quasi_guesses(counts: Floats, lags: tuple[int, ...], regressors: Regressors, used: Bools) -> Floats:
    """`StartingValues.guesses` for a baseline: the maxima of the quasi-likelihood, of which feedback has several."""
    if not (feedback := regressors.feedback):
        return guess_from(fit_quasi(counts, lags, regressors))
    found = climbs(counts, lags, regressors, used)
    ranks = np.argsort(found.deviance, axis=1, kind="stable")
    theta = np.take_along_axis(found.theta, ranks[..., None], axis=1).swapaxes(0, 1)
    guesses = np.nan_to_num(np.concatenate([theta[..., :-2], feedback.coordinates(theta[..., -2:])], axis=2))
    for i in range(len(guesses) - 1, 0, -1):
        guesses[i, (np.abs(guesses[:i] - guesses[i]).max(axis=2) < _SAME_GUESS).any(axis=0)] = np.nan
    return guesses


def own_slopes(rows: Rows) -> Floats:
    """(series, lag): each lag's own slope by least squares."""
    *pasts, count = rows.values - rows.means[:, rows.owner]
    found = [rows.mean(past * count) / rows.mean(past * past) for past in pasts]
    return np.nan_to_num(np.reshape(found, (len(pasts), len(rows.nobs))).T)


def _likeliest(squares: Floats, variance: Floats) -> Ints:
    """Along the first axis, for normal errors."""
    return np.fmin(np.log(variance) + squares / variance, np.inf).argmin(axis=0)
