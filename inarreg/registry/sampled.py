"""What stands in for the optional parts of a family, made from its sampler alone."""

from functools import lru_cache

import numpy as np

from inarreg.stats.types import Component, Floats, Ints

_DRAWS_AT_ONCE = 1 << 22
_DRAWS_A_NODE = 400_000
_NODE_STEP = 0.25
# Nearer than exp(-5) to an end of the range the draws barely vary, and the shape has settled.
_LAST_NODE = 5.0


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


def sampled_cumulants(operator: Component, mu: Floats) -> tuple[Floats, Floats]:
    """k3 and k4, interpolated between fixed means at which they are measured from seeded draws."""
    low, high = operator.range.low, operator.range.high
    bounded = np.isfinite(high)
    with np.errstate(all="ignore"):
        position = np.log(mu - low) - (np.log(high - mu) if bounded else 0)
    position = np.clip(np.nan_to_num(position), -_LAST_NODE, _LAST_NODE if bounded else 25) / _NODE_STEP
    nodes = np.union1d(np.floor(position), np.floor(position) + 1)
    shapes = np.array([_shape_at(operator, node * _NODE_STEP) for node in nodes]).reshape(-1, 2)
    tilt, spread = (np.interp(position, nodes, column) for column in shapes.T)
    k2 = operator.variance(mu)
    return tilt * k2, tilt**2 * k2 + (spread - 2) * k2**2


@lru_cache(maxsize=4096)
def _shape_at(operator: Component, position: float) -> tuple[float, float]:
    """The slope of e² on e, and the variance left about it over k2²: the pair is always feasible."""
    low, high = operator.range.low, operator.range.high
    mu = low + ((high - low) / (1 + np.exp(-position)) if np.isfinite(high) else np.exp(position))
    draws = operator.sample(np.random.default_rng(0), mu, _DRAWS_A_NODE)
    e = draws - draws.mean()
    k2 = np.mean(e * e)
    if k2 == 0:
        return 0.0, 0.0
    tilt = np.mean(e * e * e) / k2
    return tilt, np.mean((e * e - k2 - tilt * e) ** 2) / k2**2
