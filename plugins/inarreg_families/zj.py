"""Zhu and Joe's extended thinning: a unit that survives leaves 1, 2, ... units. gamma = 0 is Bernoulli."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, gamma = sympy.symbols("mu s gamma")


def sample(rng: np.random.Generator, mu: float, size: int, gamma: float) -> np.ndarray:
    success = (1 - gamma) / (1 - gamma * mu)
    return (rng.random(size) < mu * success) * rng.geometric(success, size)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, gamma: float) -> np.ndarray:
    survivors = rng.binomial(z, mu * (1 - gamma) / (1 - gamma * mu))
    return survivors + rng.poisson(rng.gamma(survivors, gamma * (1 - mu) / (1 - gamma)))


FAMILY = Family(
    name="zj",
    parameters={"gamma": Range(0, 1, closed="low")},
    mean=Range(0, 1),
    variance=mu * (1 - mu) * (1 + gamma) / (1 - gamma),
    pgf=((1 - mu) + (mu - gamma) * s) / (1 - mu * gamma - (1 - mu) * gamma * s),
    sample=sample,
    sample_sum=sample_sum,
    reference="Zhu and Joe (2003)",
)
