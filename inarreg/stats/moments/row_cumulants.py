"""Components whose cumulants are not in proportion to their regressor, and so are found row by row.

Each gives the regression of e² its `columns`. The first stands for the component, with its variance k2 as the
coefficient, and a second carries the curvature.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats.moment_matching import matched_cumulants
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Component, Floats

_GREATEST_BEND = 0.9


@dataclass(frozen=True)
class NamedArrivals:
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
class FreeArrivals:
    """A moving innovation of no named law: the share `bend` of its variance grows with the square of lambda.

    shape: lambda over its mean m, by row. The others are by series.
    """

    table: Table
    shape: Floats
    m: Floats
    k2: Floats
    bend: Floats

    @cached_property
    def profile(self) -> Floats:
        """The variance over its average."""
        return self.shape * (self.table.spread(1 - self.bend) + self._curved)

    @cached_property
    def variance(self) -> Floats:
        return self.table.spread(self.k2) * self.profile

    @property
    def cumulants(self) -> tuple[Floats, Floats]:
        """How a matched law's depart from proportion to the profile. The residuals give the rest."""
        spread = self.table.spread
        by_row, average = (
            matched_cumulants(spread(self.m) * self.shape, self.variance),
            matched_cumulants(self.m, self.k2),
        )
        return by_row[0] - spread(average[0]) * self.shape, by_row[1] - spread(average[1]) * self.shape

    @property
    def columns(self) -> list[Floats]:
        """The second has mean 0, so that the first's coefficient is the average variance."""
        spread, square = self.table.spread, self._mean_square
        return [self.shape, self.shape * (self.shape - spread(square)) / spread(np.sqrt(square - 1))]

    def slope(self, name: str = "mu") -> Floats:
        return self.table.spread(self.k2 / self.m) * (self.table.spread(1 - self.bend) + 2 * self._curved)

    def fitted_bend(self, sums: Floats, weights: Floats) -> Floats:
        """From the sums of e² that the other components leave."""
        straight, curved = self.table.with_regressors(self.shape, self.shape**2).regress(sums, weights)
        curved = np.maximum(curved * self._mean_square, 0)
        return np.minimum(np.nan_to_num(curved / (curved + np.maximum(straight, 0))), _GREATEST_BEND)

    @cached_property
    def _mean_square(self) -> Floats:
        return self.table.total(self.table.n * self.shape**2) / self.table.nobs

    @cached_property
    def _curved(self) -> Floats:
        return self.shape * self.table.spread(self.bend / self._mean_square)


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


RowCumulants = NamedArrivals | FreeArrivals | DependentDraws


def square_column(z: Floats, usual: Floats) -> Floats:
    return z * (z / usual - 1)
