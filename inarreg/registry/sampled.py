"""What stands in for the optional parts of a family, made from its sampler alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inarreg.registry.family import Family
from inarreg.registry.lattice import Spacing, interpolated
from inarreg.stats.types import Component, Floats, Ints

_DRAWS_AT_ONCE = 1 << 22
_DRAWS_A_NODE = 400_000
# Nearer than exp(-5) to an end of the range the draws barely vary, and the shape has settled.
_SPACING = Spacing(points=2, step=0.25, edge=5.0)


def sum_one_by_one(operator: Component, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
    """Sums of z draws at the cost of z draws, in bounded memory."""
    ends = np.cumsum(z)
    running = np.zeros(len(z), dtype=np.int64)
    total = int(ends[-1]) if len(z) else 0
    for start in range(0, total, _DRAWS_AT_ONCE):
        size = min(_DRAWS_AT_ONCE, total - start)
        partial = np.concatenate([[0], np.cumsum(operator.sample(rng, mu, size))])
        running += partial[np.clip(ends - start, 0, size)]
    return np.diff(running, prepend=0)


def sampled_cumulants(
    family: Family, mu: Floats, shapes: Mapping[str, Any], k2: Floats
) -> tuple[Floats, Floats]:
    """k3 and k4, interpolated between fixed points at which they are measured from seeded draws."""
    tilt, spread = interpolated(_shape_of_draws, family, mu, shapes, _SPACING)
    return tilt * k2, tilt**2 * k2 + (spread - 2) * k2**2


def _shape_of_draws(family: Family, mu: float, shapes: dict[str, Any]) -> tuple[float, float]:
    """The slope of e² on e, and the variance left about it over k2²: the pair is always feasible."""
    draws = np.asarray(family.sample(np.random.default_rng(0), mu, _DRAWS_A_NODE, **shapes), dtype=float)
    e = draws - draws.mean()
    k2 = np.mean(e * e)
    if k2 == 0:
        return 0.0, 0.0
    tilt = np.mean(e * e * e) / k2
    return tilt, np.mean((e * e - k2 - tilt * e) ** 2) / k2**2
