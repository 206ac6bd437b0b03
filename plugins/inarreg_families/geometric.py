"""Geometric on 0, 1, 2, ...: as thinning, known as negative binomial thinning."""

import numpy as np
import sympy

from inarreg import Family

mu, s = sympy.symbols("mu s")


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray) -> np.ndarray:
    return rng.poisson(rng.gamma(z, mu))


FAMILY = Family(
    name="geometric",
    variance=mu * (1 + mu),
    pgf=1 / (1 + mu * (1 - s)),
    sample=lambda rng, mu, size: rng.geometric(1 / (1 + mu), size) - 1,
    sample_sum=sample_sum,
    reference="Ristić, Bakouch and Nastić (2009)",
)
