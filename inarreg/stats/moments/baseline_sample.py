"""A sample whose innovation's mean follows a baseline.

The mean is fitted once, by quasi-likelihood. About that fit, lambda_t = lambda0_t (c'x_t) is linear in c, so
every later step is least squares on the regressors (Z_lags, lambda0 x), as it is on (Z_lags, 1) without one.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from inarreg.stats.baseline.quasi_likelihood import QuasiFit, fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.design import Design
from inarreg.stats.linalg import ROUNDING, apply, diagonal, product, sandwich
from inarreg.stats.moments.conditional_mean import BaselineMean
from inarreg.stats.moments.least_squares import Estimates
from inarreg.stats.moments.null_model import NullModel
from inarreg.stats.moments.sample import RowSample
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald_test import (
    contrast_covariance,
    contrast_test,
    tested,
)
from inarreg.stats.status import Status
from inarreg.stats.types import TWO_SIDED, Bools, Components, Floats, Ints, Outcome


class BaselineSample(RowSample):
    """Its components are the lags and one innovation, whose `mu` and `sigma2` are averages over the rows."""

    def __init__(
        self, counts: np.ndarray, design: Design, regressors: Regressors, alternative: str = TWO_SIDED
    ) -> None:
        super().__init__(counts, design, alternative)
        self.regressors = regressors

    @cached_property
    def quasi(self) -> QuasiFit:
        return fit_quasi(self.counts, self.lags, self.regressors)

    @cached_property
    def baseline(self) -> Floats:  # type: ignore[override]
        return self.regressors.arrivals(self.quasi.b)

    def replicated(self, paths: Floats, owners: Ints) -> "BaselineSample":
        return type(self)(paths, self.design, self.regressors.take(owners), self.alternative)

    @cached_property
    def fit(self) -> Estimates:
        fit = self.by_table(lambda table, part: self._sandwich_fit(table, part).averaged())
        for field in fields(fit):
            getattr(fit, field.name)[..., self._too_short | self._constant | ~self._converged] = np.nan
        return fit

    @cached_property
    def unfitted(self) -> Ints:
        found = super().unfitted
        return np.where(
            (found == Status.SINGULAR_DESIGN) & ~self._converged, np.int32(Status.NOT_CONVERGED), found
        )

    @property
    def coefficients(self) -> Floats:
        """The baseline's, (series, column)."""
        return self.quasi.b[:, :-1]

    @cached_property
    def covariance(self) -> Floats:
        """Of the baseline's coefficients, (series, column, column)."""
        p = self.design.order
        return np.moveaxis(
            self.by_table(lambda table, part: self._sandwich_fit(table, part).V11[p:, p:]), -1, 0
        )

    def conditional_mean(self, table: Table, part: slice) -> BaselineMean:
        return BaselineMean(
            table, self.lags, np.vstack([self.quasi.mu[part].T, table.mean_Y[self.design.order]])
        )

    def wald(self, components: Components) -> Outcome:
        """On the quasi-likelihood mean and a weighted regression of e², with a sandwich covariance."""
        one_sided = self.alternative != TWO_SIDED
        T, status, signed = self.by_table(
            lambda table, part: self._sandwich_fit(table, part).wald(components, one_sided)
        )
        return Outcome(
            statistic=T,
            df=len(tested(components)),
            status=status.astype(np.int32),
            signed=signed if one_sided else None,
        )

    @property
    def _converged(self) -> Bools:
        return self.quasi.converged

    @property
    def _too_short(self) -> Bools:
        return self.nobs < max(self.design.rows_needed, 3 * (self.design.order + self.regressors.x.shape[1]))

    def _innovation_regressors(self, part: slice) -> Floats:
        return self.regressors.x[self.regressors.owner[part]].swapaxes(0, 1) * self.baseline[part]

    def _sandwich_fit(self, table: Table, part: slice) -> "_SandwichFit":
        if part.start not in self._memo:
            self._memo[part.start] = _SandwichFit(self.conditional_mean(table, part))
        return self._memo[part.start]


@dataclass(frozen=True)
class _SandwichFit:
    """The quasi-likelihood fit, and a regression of e² on it, with covariances that assume no family.

    Arrays are by row of the table, but for the matrices, which are (coefficient, coefficient, series).
    """

    mean: BaselineMean

    @property
    def table(self) -> Table:
        return self.mean.table

    @cached_property
    def m(self) -> Floats:
        """The fitted conditional mean."""
        return self.mean.fitted

    @cached_property
    def e(self) -> Floats:
        return self.table.z - self.table.n * self.table.predict(self.mean.theta)

    @cached_property
    def A(self) -> Floats:
        """The inverse of the Poisson information."""
        return self.table.inverse(self.table.gram(self.table.n / self.m))

    @cached_property
    def n(self) -> Floats:
        """Each row less its leverage: nothing is left of one that the fit passes through."""
        return self.table.n * np.maximum(1 - self.table.quadratic(self.A) / self.m, 0)

    @cached_property
    def weights(self) -> Floats:
        """Of e²: about one over the squared mean, but bounded where the mean is near 0."""
        return (
            self.m + self.table.spread(self.table.total(self.table.n * self.m + self.e) / self.table.nobs)
        ) ** -2

    @cached_property
    def V11(self) -> Floats:
        """The covariance of theta. A residual is too small by its leverage, so a typical variance makes that up."""
        table, e2 = self.table, self.e * self.e
        dispersion = table.total(e2) / table.total(self.n * self.m)
        meat = (e2 + (table.n - self.n) * table.spread(dispersion) * self.m) / self.m**2
        return sandwich(self.A, table.gram(meat), self.A)

    def averaged(self) -> Estimates:
        """The components' estimates, with the innovation's averaged over the rows."""
        table, L = self.table, self.mean.averaging
        sigma2, _, V12, V22 = self._second_stage(self.mean.by_component)
        V11, blank = sandwich(L, self.V11, L), 0 * sigma2
        floors = (ROUNDING * (1 + each * each) / table.nobs for each in (0 * sigma2, sigma2))
        return Estimates(self.mean.m + 0 * diagonal(V11), sigma2 + blank, V11, product(L, V12), V22, *floors)

    def wald(self, components: Components, one_sided: bool) -> Floats:
        """The statistic, the status and the signed score."""
        null = NullModel.at(self.mean, components)
        sigma2, B, V12, V22 = self._second_stage(null.variance_regressors)
        K, _ = null.derivatives(B, self.n * self.weights)
        W = contrast_covariance(K, self.V11, V12, V22)
        outcome = contrast_test(
            null.k2 - sigma2[: len(null.k2)],
            W,
            ROUNDING * diagonal(V22),
            null.tested,
            null.k2 if one_sided else None,
        )
        return np.array(
            [outcome.statistic, outcome.status, outcome.signed if one_sided else outcome.statistic]
        )

    def _second_stage(self, regressors: Table) -> tuple[Floats, Floats, Floats, Floats]:
        """The regression of e² on `regressors`: its coefficients, inverse Gram matrix B, V12 and V22."""
        B = regressors.inverse(regressors.gram(self.n * self.weights))
        sigma2 = apply(B, regressors.project(self.weights * self.e * self.e))
        excess = self.weights * (self.e * self.e - self.n * regressors.predict(sigma2))
        V12 = sandwich(self.A, self.table.cross(regressors, excess * self.e / self.m), B)
        return sigma2, B, V12, sandwich(B, regressors.gram(excess * excess), B)
