"""What stands in for the optional parts of a family, made from its sampler alone."""

from functools import lru_cache

import numpy as np

from inarreg.laws.interpolation import Spacing, interpolated, node_by_node
from inarreg.registry.family import Family, Shapes
from inarreg.stats.sampling.pmf import Pmf
from inarreg.stats.types import Component, Floats, Ints

_DRAWS_AT_ONCE = 1 << 22
_DRAWS_A_NODE = 400_000
# Nearer than exp(-5) to an end of the range the draws barely vary, and the shape has settled.
SPACING_OF_DRAWS = Spacing(points=2, step=0.25, edge=5.0)
# A sum of this many draws is set by their mean and variance, which a table of draws is made to have exactly.
_LONG_SUM = 256


def sum_of_draws(operator: Component, rng: np.random.Generator, mu: float, z: Ints, pmf: Pmf | None) -> Ints:
    """Each sum by the cheaper way: draw by draw, or from a table, which is `pmf` or else made from draws."""
    least = len(pmf.probabilities) if pmf else _LONG_SUM
    if not pmf and (z >= least).any():
        pmf = _table_of_draws(operator, mu)
    is_long = z >= (max(least, len(pmf.probabilities)) if pmf else np.inf)
    sums = np.empty(len(z), dtype=np.int64)
    sums[~is_long] = _one_by_one(operator, rng, mu, z[~is_long])
    if pmf and is_long.any():
        sums[is_long] = pmf.sample_sum(rng, z[is_long])
    return sums


def _one_by_one(operator: Component, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
    """In bounded memory."""
    ends = np.cumsum(z)
    running = np.zeros(len(z), dtype=np.int64)
    total = int(ends[-1]) if len(z) else 0
    for start in range(0, total, _DRAWS_AT_ONCE):
        size = min(_DRAWS_AT_ONCE, total - start)
        partial = np.concatenate([[0], np.cumsum(operator.sample(rng, mu, size))])
        running += partial[np.clip(ends - start, 0, size)]
    return np.diff(running, prepend=0)


@lru_cache(maxsize=64)
def _table_of_draws(operator: Component, mu: float) -> Pmf | None:
    """Frequencies of seeded draws, tilted to the declared moments. None if that takes more than a slight tilt."""
    draws = operator.sample(np.random.default_rng(0), mu, _DRAWS_A_NODE)
    first, variance = int(draws.min()), float(operator.variance(mu))
    if draws.max() - first > _DRAWS_A_NODE or not variance > 0:
        return None
    p = np.bincount(draws - first) / len(draws)
    powers = np.vander((first + np.arange(len(p)) - mu) / variance**0.5, 3, increasing=True)
    tilt = powers @ np.linalg.lstsq((powers.T * p) @ powers, [1, 0, 1], rcond=1e-10)[0]
    is_met = np.allclose((p * tilt) @ powers, [1, 0, 1], rtol=0, atol=1e-9)
    return Pmf(first, p * tilt) if is_met and (abs(tilt - 1)[p > 0] < 0.9).all() else None


def sampled_cumulants(family: Family, mu: Floats, shapes: Shapes, k2: Floats) -> tuple[Floats, Floats]:
    """k3 and k4, interpolated between fixed points at which they are measured from seeded draws."""
    tilt, spread = interpolated(_shape_of_draws, family, mu, shapes, SPACING_OF_DRAWS)
    return tilt * k2, tilt**2 * k2 + (spread - 2) * k2**2


@node_by_node
def _shape_of_draws(family: Family, mu: float, shapes: dict[str, float]) -> tuple[float, float]:
    """The slope of e² on e, and the variance left about it over k2²: the pair is always feasible."""
    assert family.sample is not None
    draws = np.asarray(family.sample(np.random.default_rng(0), mu, _DRAWS_A_NODE, **shapes), dtype=float)
    e = draws - draws.mean()
    k2 = np.mean(e * e)
    if k2 == 0:
        return 0.0, 0.0
    tilt = np.mean(e * e * e) / k2
    return tilt, np.mean((e * e - k2 - tilt * e) ** 2) / k2**2
