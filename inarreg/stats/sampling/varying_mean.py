"""Draws whose mean differs from path to path, from samplers that take one mean at a time."""

from collections.abc import Callable, Iterator
from itertools import chain, count

import numpy as np

from inarreg.stats.types import Floats, Ints

# Mixing two neighbours of the grid adds about _SPACING² / 4 of the mean to a Poisson variance, at most.
_SPACING = 0.05
# Up to this many, a call of the sampler for each draw costs less than the grid does.
_FEW = 4
_LARGEST_BATCH = 4096


class VaryingMean:
    """Called with an array of positive means, it gives an independent draw at each.

    A draw comes from one of the two neighbouring means on a fine grid, with the chances that keep its mean exact.
    Draws at each point of the grid are made in batches and kept for later calls.

    sample(mean, size): draws at one mean. limits: the least and greatest mean that it takes; others are clipped.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        sample: Callable[[float, int], Ints],
        limits: tuple[float, float] = (0.0, np.inf),
    ) -> None:
        """The stocks of draws, one for each point of the grid, start empty."""
        self._rng, self._sample, self._limits = rng, sample, limits
        self._stocks: dict[int, Iterator[int]] = {}

    def __call__(self, means: Floats) -> Ints:
        """One draw for each of the `means`, (path,). If they are few, each is drawn at its own mean, off the
        grid.
        """
        if len(means) <= _FEW:
            return np.array([self._sample(mean, 1)[0] for mean in self._clipped(means).tolist()], np.int64)
        below = np.floor(np.where(means < 1, np.log(means), 2 * np.sqrt(means) - 2) / _SPACING)
        low, high = self._mean_at(below + np.array([[0], [1]]))
        points = (below + (self._rng.random(len(means)) * (high - low) < means - low)).astype(int).tolist()
        for point in set(points).difference(self._stocks):
            self._stocks[point] = chain.from_iterable(self._batches(float(self._mean_at(np.array(point)))))
        return np.fromiter(map(next, map(self._stocks.__getitem__, points)), np.int64, len(points))

    def _mean_at(self, points: np.ndarray) -> Floats:
        """Evenly spaced in the logarithm below 1, and in the square root above."""
        u = points * _SPACING
        return self._clipped(np.where(u < 0, np.exp(np.minimum(u, 0)), (1 + u / 2) ** 2))

    def _clipped(self, means: Floats) -> Floats:
        return np.minimum(np.maximum(means, self._limits[0]), self._limits[1])

    def _batches(self, mean: float) -> Iterator[list[int]]:
        return (self._sample(mean, min(16 << 2 * k, _LARGEST_BATCH)).tolist() for k in count())
