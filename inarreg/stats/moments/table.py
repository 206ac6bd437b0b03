"""The rows of many series, grouped by their regressors, and the weighted sums over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats import linalg
from inarreg.stats.kernel import kernel
from inarreg.stats.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Table:
    """Series i owns the groups start[i]:start[i + 1].

    Y: (component, group), the regressors. Its first `order` rows are lagged counts.
    centre: (component, series), taken from Y before products, so that large counts keep their digits.
    sums: (6, group), the sums of (Z - pivot)^0..4, then the pivot, which is the group's first Z.

    Arrays by series have the series last. A weight or term by group is the total over the group's rows.
    """

    order: int
    start: Ints
    Y: Floats
    centre: Floats
    sums: Floats

    @cached_property
    def n(self) -> Floats:
        """The rows in each group."""
        return self.sums[0, : self.start[-1]]

    @cached_property
    def z(self) -> Floats:
        """The sum of Z in each group."""
        return self.sums[5, : len(self.n)] * self.n + self.sums[1, : len(self.n)]

    @cached_property
    def nobs(self) -> Floats:
        return self.total(self.n)

    @cached_property
    def mean_Y(self) -> Floats:
        return self.project(self.n) / self.nobs + self.centre

    def only(self, components: list[int] | slice) -> "Table":
        """The same rows with some regressors left out, uncentred because the constant may be among them."""
        return self._with(self.Y[components])

    def with_regressors(self, *Y: Floats) -> "Table":
        """The same rows with other regressors, uncentred."""
        return self._with(np.array(Y))

    def _with(self, Y: Floats) -> "Table":
        return Table(0, self.start, Y, np.zeros((len(Y), len(self.start) - 1)), self.sums)

    def take(self, series: Bools) -> "Table":
        groups, sizes = np.flatnonzero(self.spread(series)), self._sizes.compress(series)
        Y, sums = self.Y.take(groups, axis=1), self.sums.take(groups, axis=1)
        return Table(
            self.order, np.append(0, np.cumsum(sizes)), Y, self.centre.compress(series, axis=1), sums
        )

    def total(self, terms: Floats) -> Floats:
        result = np.empty(len(self.start) - 1)
        _total(self.start, terms, result)
        return result

    def predict(self, coefficients: Floats, *, centred: bool = False) -> Floats:
        """coefficients' Y for each group."""
        if centred:
            coefficients = coefficients.copy()
            coefficients[self.order :] -= linalg.total(coefficients * self.centre)
        result = np.zeros(len(self.n))
        _predict(self.start, self.Y, np.ascontiguousarray(coefficients), result)
        return result

    def residual_sums(self, mu: Floats) -> Floats:
        """The sums of e², e³ and e⁴ in each group, where e = Z - mu'Y."""
        result = np.empty((3, len(self.n)))
        _shift(self.sums, self.predict(mu), result)
        return result

    def project(self, terms: Floats) -> Floats:
        """The sum of terms Y, centred."""
        result = np.empty(self.centre.shape)
        _project(self.start, self.Y, self.centre, terms, result)
        return result

    def gram(self, weights: Floats) -> Floats:
        """G(w), the sum of w Y Y', centred."""
        result = np.empty((len(self.centre), *self.centre.shape))
        _gram(self.start, self.Y, self.centre, weights, result)
        return result

    def inverse(self, G: Floats) -> Floats:
        """G^-1, as the map from centred sums to coefficients of the uncentred Y. NaN if G is singular."""
        A = linalg.inverse(G, linalg.ROUNDING * linalg.diagonal(G))
        if self.order:
            A[self.order :] -= linalg.total(self.centre[: self.order, None] * A[: self.order])
        return A

    def regress(self, terms: Floats, weights: Floats) -> Floats:
        """Weighted least squares of a response whose group totals are `terms`; `weights` are a row's."""
        return linalg.apply(self.inverse(self.gram(self.n * weights)), self.project(terms * weights))

    def quadratic(self, V: Floats) -> Floats:
        """Y'VY for each group."""
        result = np.zeros(len(self.n))
        _quadratic(self.start, self.Y, np.ascontiguousarray(V), result)
        return result

    def cross(self, other: "Table", weights: Floats) -> Floats:
        """The sum of w Y X', where X are the regressors of the same rows in `other`, which is this or uncentred."""
        if other is self:
            return self.gram(weights)
        if len(other.Y) > len(self.Y) and not self.order:
            return other.cross(self, weights).swapaxes(0, 1)
        return np.stack([self.project(weights * X[: len(weights)]) for X in other.Y], axis=1)

    def spread(self, by_series: np.ndarray) -> np.ndarray:
        """Each series' value for each of its groups."""
        return by_series.repeat(self._sizes)

    @cached_property
    def _sizes(self) -> Ints:
        return self.start[1:] - self.start[:-1]


# Unsigned indices spare numba its test for negative ones, which would stop the loops from vectorising.


@kernel
def _total(start: Ints, terms: Floats, result: Floats) -> None:
    for i in range(len(result)):
        running = 0.0
        for g in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            running += terms[g]
        result[i] = running


@kernel
def _predict(start: Ints, Y: Floats, coefficients: Floats, result: Floats) -> None:
    for i in range(len(start) - 1):
        for j in range(len(Y)):
            coefficient = coefficients[j, i]
            for g in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                result[g] += coefficient * Y[j, g]


@kernel
def _quadratic(start: Ints, Y: Floats, V: Floats, result: Floats) -> None:
    """Add Y'VY to `result`, (group,), for `Y` by (component, group) and `V` by (component, component, series)."""
    for i in range(len(start) - 1):
        for j in range(len(Y)):
            for k in range(j + 1):
                coefficient = V[j, k, i] + V[k, j, i] if k < j else V[j, j, i]
                for g in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                    result[g] += coefficient * Y[j, g] * Y[k, g]


@kernel
def _shift(sums: Floats, mean: Floats, result: Floats) -> None:
    """Fill `result`, (3, group), with the sums of (Z - mean)^2..4, from the `sums` about the pivot, (6, group)."""
    for g in range(len(mean)):
        n, s1, s2, s3, s4, d = (
            sums[0, g],
            sums[1, g],
            sums[2, g],
            sums[3, g],
            sums[4, g],
            sums[5, g] - mean[g],
        )
        result[0, g] = s2 + d * (2 * s1 + d * n)
        result[1, g] = s3 + d * (3 * s2 + d * (3 * s1 + d * n))
        result[2, g] = s4 + d * (4 * s3 + d * (6 * s2 + d * (4 * s1 + d * n)))


@kernel
def _project(start: Ints, Y: Floats, centre: Floats, terms: Floats, result: Floats) -> None:
    """Fill `result`, (component, series), with each series' sum of terms (Y - centre) over its groups."""
    for i in range(len(start) - 1):
        for j in range(len(Y)):
            running, c = 0.0, centre[j, i]
            for g in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                running += terms[g] * (Y[j, g] - c)
            result[j, i] = running


@kernel
def _gram(start: Ints, Y: Floats, centre: Floats, weights: Floats, result: Floats) -> None:
    """Fill `result`, (component, component, series), with each series' sum of weights (Y - centre)(Y - centre)'."""
    for i in range(len(start) - 1):
        for j in range(len(Y)):
            for k in range(j + 1):
                running, cj, ck = 0.0, centre[j, i], centre[k, i]
                for g in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                    running += weights[g] * ((Y[j, g] - cj) * (Y[k, g] - ck))
                result[j, k, i] = result[k, j, i] = running
