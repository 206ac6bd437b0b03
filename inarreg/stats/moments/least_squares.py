"""Conditional least squares: the mean and variance of each component, and their covariance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from inarreg.stats.linalg import ROUNDING, apply, diagonal, sandwich
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Component, Floats


@dataclass(frozen=True)
class Estimates:
    """Estimates, (component, series), and the blocks of their covariance, (component, component, series).

    `mu_floor` and `sigma2_floor` are the variances that cannot be told from zero.
    """

    mu: Floats
    sigma2: Floats
    V11: Floats
    V12: Floats
    V22: Floats
    mu_floor: Floats
    sigma2_floor: Floats

    @cached_property
    def implied(self) -> Callable[[int, Component | None], tuple[Floats, Floats]]:
        """Gives a law's variance and its slope at component i's mean, found once however many hypotheses name it."""
        mu = self.mu
        return cache(lambda i, law: (law.variance(mu[i]), law.slope(mu[i])) if law else (mu[i] * np.nan,) * 2)

    @property
    def mu_se(self) -> Floats:
        return _root_if_above(diagonal(self.V11), self.mu_floor)

    @property
    def sigma2_se(self) -> Floats:
        return _root_if_above(diagonal(self.V22), self.sigma2_floor)


def fit_cls(table: Table, *, robust: bool = False) -> Estimates:
    """NaN where the design is singular. `robust` takes the covariance from the rows' own scores."""
    n = table.n
    G = table.gram(n)
    A = table.inverse(G)
    mu = apply(A, table.project(table.z))
    e2, e3, e4 = table.residual_sums(mu)
    sigma2 = apply(A, table.project(e2))
    v = table.predict(sigma2)
    if robust:
        e = table.z - n * table.predict(mu)
        weights = e2, e3 - v * e, e4 - 2 * v * e2 + n * v * v
    else:
        weights = n * v, e3, e4 - n * v * v
    V11, V12, V22 = (sandwich(A, table.gram(weight), A) for weight in weights)
    unit = ROUNDING * diagonal(sandwich(A, G, A))
    floors = (unit * (1 + table.total(power) / table.nobs) for power in (e2, e4))
    return Estimates(mu, sigma2, V11, V12, V22, *floors)


def _root_if_above(variance: Floats, floor: Floats) -> Floats:
    return np.sqrt(np.where(variance > floor, variance, np.nan))
