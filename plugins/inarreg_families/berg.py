"""BerG: a Bernoulli(mu - xi) plus a geometric with mean xi. xi = 0 is Bernoulli."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, xi = sympy.symbols("mu s xi")


def sample(rng: np.random.Generator, mu: float, size: int, xi: float) -> np.ndarray:
    return (rng.random(size) < mu - xi) + rng.geometric(1 / (1 + xi), size) - 1


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, xi: float) -> np.ndarray:
    return rng.binomial(z, mu - xi) + rng.poisson(rng.gamma(z, xi))


FAMILY = Family(
    name="berg",
    parameters={"xi": Range(0, closed="low")},
    mean=Range(xi, 1 + xi),
    variance=mu * (1 - mu + 2 * xi),
    pgf=(1 - (mu - xi) * (1 - s)) / (1 + xi * (1 - s)),
    sample=sample,
    sample_sum=sample_sum,
    reference="Bourguignon and Weiss (2017)",
)
