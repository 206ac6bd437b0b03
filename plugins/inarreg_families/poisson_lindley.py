"""Poisson-Lindley: a Poisson count whose mean is a mixture of gamma laws with shapes 1 and 2."""

import numpy as np
import sympy

from inarreg import Family

mu, s = sympy.symbols("mu s")

# The gamma laws' scale, 1/t in the usual notation: unlike t, it is finite at mu = 0.
scale = (mu - 1 + sympy.sqrt(mu**2 + 6 * mu + 1)) / 4


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray) -> np.ndarray:
    scale = (mu - 1 + np.sqrt(mu**2 + 6 * mu + 1)) / 4
    return rng.poisson(rng.gamma(z + rng.binomial(z, scale / (1 + scale)), scale))


FAMILY = Family(
    name="poisson_lindley",
    variance=scale * (1 + 4 * scale + 6 * scale**2 + 2 * scale**3) / (1 + scale) ** 2,
    pgf=(1 + scale * (2 - s)) / ((1 + scale) * (1 + scale * (1 - s)) ** 2),
    sample=lambda rng, mu, size: sample_sum(rng, mu, np.ones(size, dtype=int)),
    sample_sum=sample_sum,
    reference="Sankaran (1970)",
)
