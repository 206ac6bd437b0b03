"""The conditional mean as a regression on past counts, with its coefficients clipped to each family's range."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inarreg.stats.linalg import total
from inarreg.stats.moments.bias import baseline_bias
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Bools, Floats

_WIDEST_MARGIN = 0.01
# One step changes no row's lambda by more than e to this power, beyond the change in their mean.
GREATEST_LOG_FACTOR = 2.0


@dataclass(frozen=True)
class ConditionalMean:
    """The mean theta'Y of the rows in `table`, without a baseline.

    `m` holds the components' means, (component, series). Here they are also the coefficients theta.
    """

    table: Table
    lags: tuple[int, ...]
    m: Floats

    @property
    def order(self) -> int:
        return len(self.lags)

    @property
    def theta(self) -> Floats:
        return self.m

    @property
    def by_component(self) -> Table:
        """The same rows with a regressor for each component, whose coefficient is its mean."""
        return self.table

    @property
    def arrivals(self) -> Floats | None:
        """The innovation's mean lambda in each row, or None if it is constant."""
        return None

    @property
    def averaging(self) -> Floats:
        """The derivatives of `m` in theta, (component, coefficient, series)."""
        L, p = np.zeros((len(self.m), *self.table.centre.shape)), self.order
        L[range(len(L)), range(len(L))] = 1
        if self.arrivals is not None:
            L[p, -len(self.innovation_slopes.Y) :] = self.innovation_slopes.mean_Y
        return L

    @cached_property
    def innovation_slopes(self) -> Table:
        """The rows with lambda's derivatives as regressors: in the last coefficients, as many as it depends on."""
        return self.table.only(slice(self.order, None))

    @property
    def has_square_column(self) -> bool:
        """Whether the regression of e² estimates how a free innovation's variance grows with lambda²."""
        return True

    def for_free_innovation(self) -> "ConditionalMean":
        """The mean to use where a hypothesis leaves the innovation free."""
        return self

    def feedback(self) -> tuple[Floats, Floats]:
        """b_t by (time, series), and the memory and the gain by (rate, series). Both are empty without feedback."""
        none = np.empty((0, self.m.shape[1]))
        return none, none

    def moved(self, theta: Floats, ranges: Floats) -> "ConditionalMean":
        """The mean at theta, clipped to just inside `ranges`, (component, 2).

        The innovation makes up for a clipped lag mean, so that the average of the fitted means stays.
        """
        table, p = self.table, self.order
        lags = clipped(theta[:p], ranges[:p], self.margin)
        made_up = total((theta[:p] - lags) * table.mean_Y[:p])
        seasons = clipped(theta[p:] + made_up, ranges[p:], self.margin / table.mean_Y[p:])
        return replace(self, m=np.concatenate([lags, seasons]))

    def equation_bias(self) -> Floats:
        """How far each lag's estimating equation falls short of 0 on average, (lag, series). See bias.py."""
        reversion = np.maximum(1 - total(self.m[: self.order]), 1e-3)
        span = self.table.nobs * reversion
        return ((1 + np.expm1(-span) / span) / reversion)[None].repeat(self.order, axis=0)

    def take(self, series: Bools) -> "ConditionalMean":
        return replace(self, table=self.table.take(series), m=self.m.compress(series, 1))

    @cached_property
    def margin(self) -> Floats:
        """How far inside its range a mean is kept, by series."""
        return np.minimum(_WIDEST_MARGIN, 0.5 / self.table.nobs)


@dataclass(frozen=True)
class BaselineMean(ConditionalMean):
    """The mean with a baseline.

    `table` has a row for every period, used or not, with the regressors (Z_lags, lambda x).
    lambda_t (c'x_t) is the baseline to first order about this lambda, so theta is (mu, 1, 0, ...) here.
    The innovation's `m` is lambda's mean.
    """

    @property
    def theta(self) -> Floats:
        theta = np.zeros(self.table.centre.shape)
        theta[: self.order], theta[self.order] = self.m[: self.order], 1
        return theta

    @cached_property
    def by_component(self) -> Table:
        return self.table.with_regressors(
            *self.table.Y[: self.order], self.arrivals / self.table.spread(self.m[-1])
        )

    @property
    def arrivals(self) -> Floats:
        return self.table.Y[self.order]

    @cached_property
    def fitted(self) -> Floats:
        """The conditional mean of each row."""
        return self.by_component.predict(self.m)

    def moved(self, theta: Floats, ranges: Floats) -> "BaselineMean":
        """One Gauss-Newton step to theta. lambda changes by a factor, so that it stays positive."""
        table, p = self.table, self.order
        lags = clipped(theta[:p], ranges[:p], self.margin)
        level = np.maximum(total(theta * table.mean_Y) - total(lags * table.mean_Y[:p]), self.margin)
        slopes = theta * (table.mean_Y[p] / level)
        slopes[:p] = 0
        log_factor = table.predict(slopes) / self.arrivals - table.spread(
            total(slopes * table.mean_Y) / table.mean_Y[p]
        )
        arrivals = self.arrivals * np.exp(np.clip(log_factor, -GREATEST_LOG_FACTOR, GREATEST_LOG_FACTOR))
        arrivals *= table.spread(level * table.nobs / table.total(table.n * arrivals))
        arrivals = clipped(arrivals[None], ranges[p:], table.spread(self.margin))[0]
        Y = table.Y.copy()
        Y[p:] *= arrivals / self.arrivals
        m = np.vstack([lags, table.total(table.n * arrivals) / table.nobs])
        return replace(self, table=replace(table, Y=Y), m=m)

    def equation_bias(self) -> Floats:
        table, p = self.table, self.order
        baseline, weights = table.only(slice(p, None)), table.n / self.fitted
        means = self.m[:p] / np.maximum(total(self.m[:p]), 1)
        return baseline_bias(baseline, self.lags, means, weights, baseline.inverse(baseline.gram(weights)))


def clipped(mu: Floats, ranges: Floats, margin: Floats) -> Floats:
    """Means by (component, ...), kept `margin` inside their `ranges`, (component, 2)."""
    low, high = ranges.T[..., None]
    margin = np.minimum(margin, 0.25) * np.minimum(high - low, 1)
    return np.minimum(np.maximum(mu, low + margin), high - margin)
