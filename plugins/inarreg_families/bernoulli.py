"""Bernoulli: binomial thinning, in which each unit survives or not."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s = sympy.symbols("mu s")


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray) -> np.ndarray:
    return rng.binomial(z, mu)


FAMILY = Family(
    name="bernoulli",
    mean=Range(0, 1),
    variance=mu * (1 - mu),
    pgf=1 - mu * (1 - s),
    sample=lambda rng, mu, size: rng.random(size) < mu,
    sample_sum=sample_sum,
    reference="Steutel and van Harn (1979)",
)
