"""Components whose cumulants are not in proportion to their regressor, and so are found row by row.

Each gives the regression of e² its `columns`. The first stands for the component, with its variance k2 as the
coefficient, and a second carries the curvature. `cumulants` are the third and the fourth, and `slope` is the
derivative of `variance` in the mean, or in a named shape.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats.moment_matching import matched_cumulants
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Component, Floats

_GREATEST_QUADRATIC_SHARE = 0.9


@dataclass(frozen=True)
class NamedInnovation:
    """A moving innovation of a named `law`, whose shapes are by row. `k2` is its variance at lambda's mean."""

    law: Component
    arrivals: Floats
    k2: Floats

    @cached_property
    def variance(self) -> Floats:
        return self.law.variance(self.arrivals)

    @property
    def cumulants(self) -> tuple[Floats, Floats]:
        return self.law.cumulants(self.arrivals)

    @property
    def columns(self) -> list[Floats]:
        return [self.variance / self.k2]

    def slope(self, name: str = "mu") -> Floats:
        return self.law.sum_slope(self.arrivals, 1, name)


@dataclass(frozen=True)
class FreeInnovation:
    """A moving innovation of no named law: part of its variance grows with lambda, and the rest with lambda².

    relative: lambda over its average m, by row. The others are by series: k2 is the average variance, and
    quadratic_share the part of that which grows with lambda². Without `has_square_column`, the regression of e²
    takes that share as known.
    """

    table: Table
    relative: Floats
    m: Floats
    k2: Floats
    quadratic_share: Floats
    has_square_column: bool

    @cached_property
    def profile(self) -> Floats:
        """The variance over its average."""
        return self.relative * (self.table.spread(1 - self.quadratic_share) + self._quadratic)

    @cached_property
    def variance(self) -> Floats:
        return self.table.spread(self.k2) * self.profile

    @property
    def cumulants(self) -> tuple[Floats, Floats]:
        """The part of k3 and k4 that is not in proportion to lambda, for a law matched to the two moments.

        The part that is in proportion is estimated from the residuals.
        """
        spread = self.table.spread
        by_row, average = (
            matched_cumulants(spread(self.m) * self.relative, self.variance),
            matched_cumulants(self.m, self.k2),
        )
        return by_row[0] - spread(average[0]) * self.relative, by_row[1] - spread(average[1]) * self.relative

    @property
    def columns(self) -> list[Floats]:
        """The second has mean 0, so that the first's coefficient is the average variance."""
        if not self.has_square_column:
            return [self.profile]
        spread, square = self.table.spread, self._mean_square
        return [self.relative, self.relative * (self.relative - spread(square)) / spread(np.sqrt(square - 1))]

    def slope(self, name: str = "mu") -> Floats:
        return self.table.spread(self.k2 / self.m) * (
            self.table.spread(1 - self.quadratic_share) + 2 * self._quadratic
        )

    def fitted_share(self, sums: Floats, weights: Floats) -> Floats:
        """The quadratic share by series, from the `sums` of e² that the other components leave."""
        linear, square = self.table.with_regressors(self.relative, self.relative**2).regress(sums, weights)
        square = np.maximum(square * self._mean_square, 0)
        return np.minimum(np.nan_to_num(square / (square + np.maximum(linear, 0))), _GREATEST_QUADRATIC_SHARE)

    @cached_property
    def _mean_square(self) -> Floats:
        return self.table.total(self.table.n * self.relative**2) / self.table.nobs

    @cached_property
    def _quadratic(self) -> Floats:
        return self.relative * self.table.spread(self.quadratic_share / self._mean_square)


@dataclass(frozen=True)
class DependentDraws:
    """A lag whose draws depend on each other. Its k2 is the variance for each of a `usual` number of draws.

    All is by row.
    """

    law: Component
    m: Floats
    z: Floats
    usual: Floats

    @cached_property
    def variance(self) -> Floats:
        return self.law.sum_variance(self.m, self.z)

    @property
    def cumulants(self) -> tuple[Floats, Floats]:
        return self.law.sum_cumulants(self.m, self.z)

    @property
    def columns(self) -> list[Floats]:
        return [self.z, square_column(self.z, self.usual)]

    def slope(self, name: str = "mu") -> Floats:
        return self.law.sum_slope(self.m, self.z, name)


RowCumulants = NamedInnovation | FreeInnovation | DependentDraws


def square_column(z: Floats, usual: Floats) -> Floats:
    """The regressor for a z² term. It is 0 at the usual count, where the linear term alone gives the variance."""
    return z * (z / usual - 1)
