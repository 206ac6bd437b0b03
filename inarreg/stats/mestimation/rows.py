"""The rows that an M-estimator sums over, for many series at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats.moments.table import Table
from inarreg.stats.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Rows:
    """Series i owns the rows start[i]:start[i + 1], at least one.

    n: how many observations a row stands for.
    z, w: the count, and the scale that a weighted loss divides by.
    x: (feature, row), whatever the mean and the variance are computed from.
    m, eta: the fitted mean of each row and its parameters by series, once the first stage has found them.
    """

    start: Ints
    n: Floats
    z: Floats
    w: Floats
    x: Floats
    m: Floats | None = None
    eta: Floats | None = None

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def nobs(self) -> Floats:
        return self.total(1.0)

    @cached_property
    def level(self) -> Floats:
        """The best constant for this stage: the mean count, then the mean squared residual."""
        return self.total(self.z if self.m is None else (self.z - self.m) ** 2) / self.nobs

    def regressors(self, Y: Floats) -> Table:
        """For weighted sums of Y, (component, row). The weights that it takes must include `n`."""
        centre = np.zeros((len(Y), len(self.sizes)))
        return Table(0, self.start, np.ascontiguousarray(Y), centre, self.n[None])

    def total(self, terms: np.ndarray | float) -> Floats:
        """The sum over each series' observations."""
        return self.regressors(self.n[None]).total(self.n * terms)

    def least(self, terms: Floats) -> Floats:
        return np.minimum.reduceat(terms, self.start[:-1])

    def spread(self, by_series: np.ndarray) -> np.ndarray:
        return np.repeat(by_series, self.sizes, axis=-1)

    def take(self, series: Bools) -> "Rows":
        """The rows of those series for which the mask is true."""
        kept = np.flatnonzero(np.repeat(series, self.sizes))
        n, z, w, x = (each.take(kept, axis=-1) for each in (self.n, self.z, self.w, self.x))
        start = starts(self.sizes[series])
        if self.m is None or self.eta is None:
            return Rows(start, n, z, w, x)
        return Rows(start, n, z, w, x, self.m[kept], self.eta[:, series])


def starts(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
