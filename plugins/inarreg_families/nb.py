"""Negative binomial with size r: a Poisson count whose mean is gamma-distributed."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, r = sympy.symbols("mu s r")


def sample(rng: np.random.Generator, mu: float, size: int, r: float) -> np.ndarray:
    if r > 1e9 * mu:  # r / (r + mu) would round to 1
        return sample_sum(rng, mu, np.ones(size), r)
    return rng.negative_binomial(r, r / (r + mu), size)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, r: float) -> np.ndarray:
    r = min(r, 1e100)  # Poisson to the last bit long before, and r * z stays finite
    return rng.poisson(rng.gamma(r * z, mu / r))


FAMILY = Family(
    name="nb",
    parameters={"r": Range(0)},
    variance=mu + mu**2 / r,
    pgf=(1 + mu * (1 - s) / r) ** -r,
    sample=sample,
    sample_sum=sample_sum,
)
