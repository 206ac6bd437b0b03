"""Generalized Poisson: a Poisson generation and all its descendants, with Poisson(theta) offspring each."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, theta = sympy.symbols("mu s theta")

# One founder's total progeny. This is -W(-theta s e^-theta) / theta, in a form that holds at theta = 0.
progeny = s * sympy.exp(-theta - sympy.LambertW(-theta * s * sympy.exp(-theta)))


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, theta: float) -> np.ndarray:
    generation = rng.poisson(z * mu * (1 - theta))
    total = generation.copy()
    while generation.any():
        generation = rng.poisson(theta * generation)
        total += generation
    return total


FAMILY = Family(
    name="genpoisson",
    parameters={"theta": Range(0, 1, closed="low")},
    variance=mu / (1 - theta) ** 2,
    pgf=sympy.exp(mu * (1 - theta) * (progeny - 1)),
    sample=lambda rng, mu, size, theta: sample_sum(rng, mu, np.ones(size), theta),
    sample_sum=sample_sum,
    reference="Consul and Jain (1973)",
)
