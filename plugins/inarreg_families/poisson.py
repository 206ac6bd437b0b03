"""Poisson: the variance equals the mean."""

import numpy as np
import sympy

from inarreg import Family

mu, s = sympy.symbols("mu s")


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray) -> np.ndarray:
    return rng.poisson(mu * z)


FAMILY = Family(
    name="poisson",
    variance=mu,
    pgf=sympy.exp(mu * (s - 1)),
    sample=lambda rng, mu, size: rng.poisson(mu, size),
    sample_sum=sample_sum,
)
