"""A sample whose innovation's mean has feedback.

Given the past, lambda_t is known, so the tests go on as with any baseline: by least squares on the derivatives of
the mean in its parameters. The recursion gives those, and runs again whenever the parameters move.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.feedback import Feedback, FeedbackSeries
from inarreg.stats.baseline.feedback_fit import FeedbackFit, feedback_series, fit_feedback, supports
from inarreg.stats.linalg import total
from inarreg.stats.moments.baseline_sample import BaselineSample
from inarreg.stats.moments.conditional_mean import GREATEST_LOG_FACTOR, BaselineMean, clipped
from inarreg.stats.moments.table import Table
from inarreg.stats.optimise.newton import on_bound
from inarreg.stats.types import Bools, Floats

# The mean is expanded no nearer to 0 than these. At a gain of 0 the memory has no effect, and at a memory of 0 the
# gain can be the same thing as a lag mean, so the expansion would be singular.
_LEAST_GAIN, _LEAST_MEMORY = 1e-3, 0.1
# At a small gain, a linear step in the memory is far too long.
_LONGEST_MEMORY_STEP = 0.2


class _Model(NamedTuple):
    """`counts` has the rows of `data`, with the lagged counts as its first regressors.

    rates: how many of the memory and the gain, from the last, are coefficients of the regression.
    """

    counts: Table
    data: FeedbackSeries
    feedback: Feedback
    rates: int


@dataclass(frozen=True)
class FeedbackMean(BaselineMean):
    """`table` has the mean's derivatives as regressors, and a working response: theta'Y plus the residual.

    parameters: (series, parameter), as the recursion takes them. theta lacks the rates that are held.
    lambdas: by row. log_slopes: the derivatives of their logarithms in theta, (coefficient, row).
    """

    model: _Model
    parameters: Floats
    lambdas: Floats
    log_slopes: Floats

    @classmethod
    def at(cls, model: _Model, parameters: Floats, ranges: Floats | None = None) -> "FeedbackMean":
        """With `ranges`, (component, 2), lambda is kept inside the innovation's."""
        counts, lags, path = model.counts, model.data.lags, model.data.path(parameters, slopes=True)
        assert path.slopes is not None
        arrivals, free, p = path.arrivals.ravel(), _coefficients(model, parameters), len(lags)
        if ranges is not None:
            arrivals = clipped(arrivals[None], ranges[p:], counts.spread(0.5 / counts.nobs))[0]
        log_slopes = path.slopes.reshape(len(arrivals), -1).T[free]
        Y = log_slopes * arrivals
        Y[:p] += counts.Y[:p]
        table, theta, sums = counts.with_regressors(*Y), parameters.T[free], counts.sums.copy()
        sums[5] += table.predict(theta) - counts.only(slice(p)).predict(theta[:p]) - arrivals
        m = np.vstack([theta[:p], counts.total(counts.n * arrivals) / counts.nobs])
        return cls(replace(table, sums=sums), lags, m, model, parameters, arrivals, log_slopes)

    @property
    def theta(self) -> Floats:
        return self.parameters.T[_coefficients(self.model, self.parameters)]

    @cached_property
    def by_component(self) -> Table:
        counts = self.model.counts
        return counts.with_regressors(*counts.Y[: self.order], self.arrivals / counts.spread(self.m[-1]))

    @property
    def arrivals(self) -> Floats:
        return self.lambdas

    @cached_property
    def innovation_slopes(self) -> Table:
        return self.table.with_regressors(*self.log_slopes * self.arrivals)

    @property
    def has_square_column(self) -> bool:
        return self.model.rates != 1

    def for_free_innovation(self) -> "FeedbackMean":
        """With the memory held, and the growth of the innovation's variance too.

        A regression cannot keep either in its range, and beyond it feedback mimics any wide thinning, which leaves a
        test no power. A free variance absorbs the error of holding them. That of a named family would not.
        """
        return self._with_memory_held if self.model.rates == 2 else self

    @cached_property
    def _with_memory_held(self) -> "FeedbackMean":
        return self.at(self.model._replace(rates=1), self.parameters)

    def feedback(self) -> tuple[Floats, Floats]:
        without = self.parameters.copy()
        without[:, -1] = 0
        return self.model.data.path(without).arrivals.T, self.parameters[:, -2:].T

    def moved(self, theta: Floats, ranges: Floats) -> "FeedbackMean":
        """One Gauss-Newton step. The baseline's constant makes up for what is clipped, so that the level stays."""
        p, free, now = self.order, _coefficients(self.model, self.parameters), self.parameters
        wanted = now.copy()
        wanted[:, free] = theta.T
        new = wanted.copy()
        new[:, :p] = clipped(theta[:p], ranges[:p], self.margin).T
        if self.model.rates:
            new[:, -2] = np.clip(
                wanted[:, -2], now[:, -2] - _LONGEST_MEMORY_STEP, now[:, -2] + _LONGEST_MEMORY_STEP
            )
            new[:, -2:] = _expandable(self.model.feedback, new[:, -2:])
        made_up = total((wanted - new).T[free] * self.table.mean_Y) / self.table.mean_Y[p]
        scale = np.clip(
            1 + theta[p] - now[:, p] + made_up, *np.exp([-GREATEST_LOG_FACTOR, GREATEST_LOG_FACTOR])
        )
        steps = (wanted - now)[:, p + 1 : -2] / scale[:, None]
        longest = np.maximum(abs(steps).sum(axis=1, keepdims=True) / GREATEST_LOG_FACTOR, 1)
        new[:, p], new[:, p + 1 : -2] = now[:, p] + np.log(scale), now[:, p + 1 : -2] + steps / longest
        return self.at(self.model, new, ranges)

    def equation_bias(self) -> Floats:
        """None where both rates vary: they follow slow movements, and so take up the bias in place of the lags."""
        return np.zeros_like(self.m[:-1]) if self.model.rates == 2 else super().equation_bias()

    def take(self, series: Bools) -> "FeedbackMean":
        data, rows = self.model.data, self.table.spread(series)
        data = data._replace(counts=data.counts[series], first=data.first[series], owner=data.owner[series])
        model = self.model._replace(counts=self.model.counts.take(series), data=data)
        own = self.parameters[series], self.lambdas[rows], self.log_slopes[:, rows]
        return FeedbackMean(self.table.take(series), self.lags, self.m[:, series], model, *own)


def _coefficients(model: _Model, parameters: Floats) -> list[int]:
    """The places of theta among the parameters."""
    size = parameters.shape[1]
    return [*range(size - 2), *range(size - model.rates, size)]


def _expandable(feedback: Feedback, rates: Floats) -> Floats:
    """The nearest memory and gain, (series, 2), that are allowed and about which the mean can be expanded."""
    return feedback.rates(feedback.coordinates(np.maximum(rates, [_LEAST_MEMORY, _LEAST_GAIN])))


class FeedbackSample(BaselineSample):
    """`quasi` is the fit without feedback, and `with_feedback` the one that the tests use."""

    @property
    def feedback(self) -> Feedback:
        assert self.regressors.feedback is not None
        return self.regressors.feedback

    @cached_property
    def with_feedback(self) -> FeedbackFit:
        return fit_feedback(self.counts, self.lags, self.regressors, self.used)

    @cached_property
    def baseline(self) -> Floats:  # type: ignore[override]
        return self._data(slice(None)).path(self._centre).arrivals

    @property
    def coefficients(self) -> Floats:
        """The baseline's, then the memory and the gain."""
        return self.with_feedback.theta[:, self.design.order :]

    @cached_property
    def covariance(self) -> Floats:
        """A rate has no variance if it is fixed or on a bound, nor has the memory at a gain of 0."""
        lacking, rates = 2 - self.feedback.size, self.coefficients[:, -2:]
        found = np.pad(super().covariance, ((0, 0), (0, lacking), (0, lacking)))
        if self.feedback.size:
            is_held = on_bound(self.feedback.coordinates(rates).round(9), self.feedback.box)
            found[:, [-2, -1], [-2, -1]] *= np.where(is_held | (rates[:, 1:] < _LEAST_GAIN), np.nan, 1)
        return found

    def conditional_mean(self, table: Table, part: slice) -> FeedbackMean:
        if (key := (FeedbackMean, part.start)) not in self._memo:
            model = _Model(table, self._data(part), self.feedback, self.feedback.size)
            self._memo[key] = FeedbackMean.at(model, self._centre[part])
        return self._memo[key]

    @cached_property
    def _centre(self) -> Floats:
        """The parameters about which the mean is first expanded, (series, parameter).

        Where the counts say nothing of the memory, it is in the middle of its range.
        """
        theta = self.with_feedback.theta.copy()
        theta[theta[:, -1] < _LEAST_GAIN, -2] = (1 + self.feedback.least_memory) / 2
        theta[:, -2:] = _expandable(self.feedback, theta[:, -2:])
        return theta

    def _data(self, part: slice) -> FeedbackSeries:
        return feedback_series(self.counts[part], self.lags, self.regressors.take(part), self.used[part])

    @property
    def _converged(self) -> Bools:
        return self.with_feedback.converged

    @property
    def _too_short(self) -> Bools:
        return super()._too_short | ~supports(self.feedback, self.counts, self.used)

    def _innovation_regressors(self, part: slice) -> Floats:
        """None, since `conditional_mean` makes its own."""
        return np.empty((0, 1, 1))
