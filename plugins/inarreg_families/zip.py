"""Zero-inflated Poisson: zero with probability omega, or else Poisson."""

import numpy as np
import sympy

from inarreg import Family, Range

mu, s, omega = sympy.symbols("mu s omega")


def sample(rng: np.random.Generator, mu: float, size: int, omega: float) -> np.ndarray:
    return (rng.random(size) >= omega) * rng.poisson(mu / (1 - omega), size)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, omega: float) -> np.ndarray:
    return rng.poisson(rng.binomial(z, 1 - omega) * mu / (1 - omega))


FAMILY = Family(
    name="zip",
    parameters={"omega": Range(0, 1, closed="low")},
    variance=mu + mu**2 * omega / (1 - omega),
    pgf=omega + (1 - omega) * sympy.exp(mu * (s - 1) / (1 - omega)),
    sample=sample,
    sample_sum=sample_sum,
    reference="Jazi, Jones and Lai (2012)",
)
