"""The bilinear model's likelihood for named families, and the search for its maximum."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.laws.operator import Operator
from inarreg.stats.bilinear import Filtered, filtered, variance_score
from inarreg.stats.likelihood import stencil
from inarreg.stats.optimise import newton
from inarreg.stats.range_map import value_at
from inarreg.stats.types import Bools, Floats, Ints

COMPONENTS = ("lag1", "ma1", "product", "innovation")
_MARGIN, _FARTHEST_SHAPE = 1e-7, 12.0
# The step of the differences, in the search's coordinates.
_SPAN = 1e-4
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

    def loglik(self, x: Floats) -> float:
        return float(np.fmax(self.filtered(*self.at(x)).log_probability, _IMPOSSIBLE).sum())

    def maximise(self) -> newton.Maximum:
        """The one problem's maximum."""
        return newton.maximise(self._around, self._start()[None], np.zeros(1, np.int64), self._box)

    def on_bound(self, x: Floats) -> Bools:
        return np.minimum(x - self._box.low, self._box.high - x) < 2 * _SPAN

    def covariance(self, found: newton.Maximum) -> Floats:
        """Of `values`, from the observed information. NaN for those on a bound, and for all if it is singular."""
        x = found.x[0]
        free, result = np.ix_(*[~self.on_bound(x)] * 2), np.full((len(x), len(x)), np.nan)
        information = found.information[0][free]
        if len(information) and np.linalg.eigvalsh(information)[0] > 0:
            jacobian = self._slopes(self.values, x)[free]
            result[free] = jacobian.T @ np.linalg.solve(information, jacobian)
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

    def _around(self, points: Floats, _: Ints) -> newton.Quadratic:
        offsets = stencil.offsets(points, np.array(_SPAN), *self._box).swapaxes(1, 2)
        heights = [[self.loglik(x)] for x in stencil.points(points.T, offsets)[..., 0].T]
        value, gradient, hessian = stencil.differences(np.array(heights), offsets)
        return newton.Quadratic(value, gradient.T.copy(), -hessian.T.copy(), np.zeros(1, bool))

    def _slopes(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """By coordinate, from steps into the box."""
        steps, here = np.where(x + 1e-6 < self._box.high, 1e-6, -1e-6), function(x)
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
    def _box(self) -> newton.Box:
        means = [(_MARGIN, np.inf if law.family.mean.high == np.inf else 1 - _MARGIN) for law in self.laws]
        return newton.Box(*np.array(means + [(-_FARTHEST_SHAPE, _FARTHEST_SHAPE)] * len(self.shapes)).T)

    def _start(self) -> Floats:
        def point(shapes: float) -> Floats:
            x = np.full(len(self._box.low), shapes)
            low, unit = self._scales(self.at(x)[0])
            x[: len(low)] = np.clip((self._usual_means - low) / unit, 0.02 / np.maximum(unit, 1), 0.9)
            return x

        return max(map(point, (-2.0, 0.0, 2.0) if self.shapes else (0.0,)), key=self.loglik)
