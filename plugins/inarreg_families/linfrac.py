"""Linear-fractional: zero, or else a geometric on 1, 2, ... with mean 1 + r. r = 0 is Bernoulli."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, r = sympy.symbols("mu s r")


def sample(rng: np.random.Generator, mu: float, size: int, r: float) -> np.ndarray:
    return (rng.random(size) < mu / (1 + r)) * rng.geometric(1 / (1 + r), size)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, r: float) -> np.ndarray:
    survivors = rng.binomial(z, mu / (1 + r))
    return survivors + rng.poisson(rng.gamma(survivors, r))


FAMILY = Family(
    name="linfrac",
    parameters={"r": Range(0, closed="low")},
    mean=Range(0, 1 + r, closed="high"),
    variance=mu * (1 - mu + 2 * r),
    pgf=1 - mu * (1 - s) / (1 + r * (1 - s)),
    sample=sample,
    sample_sum=sample_sum,
    reference="Aly and Bouzar (2019)",
)
