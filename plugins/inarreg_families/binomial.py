"""Binomial with m trials: underdispersed. m = 1 is Bernoulli."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, m = sympy.symbols("mu s m")


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, m: int) -> np.ndarray:
    # m * z could overflow. The Poisson law differs from this one by less than mu / m in all.
    if m > 1e9 * max(mu, 1):
        return rng.poisson(mu * z)
    return rng.binomial(m * z, mu / m)


FAMILY = Family(
    name="binomial",
    parameters={"m": Range(1, closed="low", integer=True)},
    mean=Range(0, m),
    variance=mu * (1 - mu / m),
    pgf=(1 - mu * (1 - s) / m) ** m,
    sample=lambda rng, mu, size, m: sample_sum(rng, mu, np.ones(size, dtype=np.int64), m),
    sample_sum=sample_sum,
)
