"""The bilinear model's likelihood for named families, and the search for its maximum."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from inarreg.laws.operator import Operator
from inarreg.registry.ranges import value_at
from inarreg.stats.bilinear import Filtered, filtered, variance_score
from inarreg.stats.types import Bools, Floats, Ints

COMPONENTS = ("lag1", "ma1", "product", "innovation")
_MARGIN, _FARTHEST_SHAPE = 1e-7, 12.0
# Stands for the logarithm of 0 in the search, which needs finite values.
_IMPOSSIBLE = -800.0


class Shape(NamedTuple):
    """A shape to estimate, and the places among the laws that share it."""

    name: str
    places: range


@dataclass
class Likelihood:
    """A point of the search has a coordinate for each law's mean, then one for each shape.

    counts: -1 where missing. components: the place of each law in COMPONENTS.
    """

    counts: Ints
    components: list[int]
    laws: list[Operator]
    shapes: list[Shape]
    _pmfs: dict[tuple[Operator, float], Floats] = field(default_factory=dict)

    def filtered(self, laws: list[Operator], means: Floats) -> Filtered:
        k = np.arange(self.counts.max() + 1)
        pmfs = np.tile((k == 0).astype(float), (len(COMPONENTS), 1))
        for component, law, mean in zip(self.components, laws, means.tolist(), strict=True):
            if (law, mean) not in self._pmfs:  # a difference moves one law at a time
                self._pmfs[law, mean] = np.exp(law.log_pmf(k, mean))
            pmfs[component] = self._pmfs[law, mean]
        return filtered(self.counts, pmfs)

    def at(self, x: Floats) -> tuple[list[Operator], Floats]:
        """The laws with their shapes filled in, and their means."""
        laws = list(self.laws)
        for shape, value in zip(self.shapes, self._shape_values(x), strict=True):
            for place in shape.places:
                laws[place] = laws[place].with_shapes({shape.name: value})
        low, unit = self._scales(laws)
        return laws, low + unit * x[: len(laws)]

    def values(self, x: Floats) -> Floats:
        return np.concatenate([self.at(x)[1], self._shape_values(x)])

    def loss(self, x: Floats) -> float:
        logs = self.filtered(*self.at(x)).log_probability
        return -float(np.fmax(logs, _IMPOSSIBLE).sum())

    def maximise(self) -> tuple[Floats, bool]:
        """The best point, and whether the search settled there."""
        # Scaled so that the curvature is near 1, as the first step assumes.
        rows, options = len(self.counts), {"ftol": 1e-12, "eps": 1e-7, "maxiter": 300}
        found = scipy.optimize.minimize(
            lambda x: self.loss(x) / rows, self._start(), method="SLSQP", bounds=self._box, options=options
        )
        return np.clip(found.x, *self._box.T), bool(found.success)

    def on_bound(self, x: Floats) -> Bools:
        return np.minimum(x - self._box[:, 0], self._box[:, 1] - x) < 2e-4

    def covariance(self, x: Floats) -> Floats:
        """Of `values`, from the observed information. NaN for those on a bound, and for all if it is singular."""
        free, size = np.flatnonzero(~self.on_bound(x)), len(x)
        steps, result = 5e-5 * np.eye(size)[free], np.full((size, size), np.nan)
        hessian = np.zeros((len(free), len(free)))
        for i, j in zip(*np.tril_indices(len(free)), strict=True):
            corners = (a * b * self.loss(x + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1))
            hessian[i, j] = hessian[j, i] = sum(corners) / 1e-8
        if len(free) and np.linalg.eigvalsh(hessian)[0] > 0:
            jacobian = self._slopes(self.values, x)[np.ix_(free, free)]
            result[np.ix_(free, free)] = jacobian.T @ np.linalg.solve(hessian, jacobian)
        return result

    def moments(self, x: Floats) -> tuple[Filtered, Floats]:
        """The filter's rows, and the first four cumulants of each given the past."""
        laws, means = self.at(x)
        draw = np.zeros((len(COMPONENTS), 4))
        draw[self.components] = [
            (mu, law.variance(mu), *law.cumulants(mu)) for law, mu in zip(laws, means, strict=True)
        ]
        rows = self.filtered(laws, means)
        return rows, rows.cumulants(draw)

    def score(self, x: Floats) -> float:
        rows, cumulants = self.moments(x)
        slopes = self._slopes(lambda x: self.moments(x)[1][:2], x)
        return variance_score(rows.counts, cumulants, slopes, rows.sizes[self.components])

    def _slopes(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """By coordinate, from steps into the box."""
        steps, here = np.where(x + 1e-6 < self._box[:, 1], 1e-6, -1e-6), function(x)
        return np.array(
            [(function(x + move) - here) / h for move, h in zip(np.diag(steps), steps, strict=True)]
        )

    def _shape_values(self, x: Floats) -> list[float]:
        ranges = [self.laws[shape.places[0]].family.parameters[shape.name] for shape in self.shapes]
        return [float(value_at(*pair)) for pair in zip(x[len(self.laws) :], ranges, strict=True)]

    @cached_property
    def _usual_means(self) -> Floats:
        """Means that share the series' level among the terms."""
        level = max(self.counts[self.counts >= 0].mean(), 0.01)
        innovation = level / (0.6 + 0.4 * len(self.laws))
        return np.array([0.3, 0.4, 0.2 / max(innovation, 0.4), innovation])[self.components]

    def _scales(self, laws: list[Operator]) -> tuple[Floats, Floats]:
        """Each mean's least value, and its change for a unit of its coordinate."""
        low, high = np.array([(max(law.range.low, 0), law.range.high) for law in laws]).T
        return low, np.where(np.isfinite(high), high - low, 2 * self._usual_means)

    @cached_property
    def _box(self) -> Floats:
        means = [(_MARGIN, np.inf if law.family.mean.high == np.inf else 1 - _MARGIN) for law in self.laws]
        return np.array(means + [(-_FARTHEST_SHAPE, _FARTHEST_SHAPE)] * len(self.shapes))

    def _start(self) -> Floats:
        def point(shapes: float) -> Floats:
            x = np.full(len(self._box), shapes)
            low, unit = self._scales(self.at(x)[0])
            x[: len(low)] = np.clip((self._usual_means - low) / unit, 0.02 / np.maximum(unit, 1), 0.9)
            return x

        return min(map(point, (-2.0, 0.0, 2.0) if self.shapes else (0.0,)), key=self.loss)
