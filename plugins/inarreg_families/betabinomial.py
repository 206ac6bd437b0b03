"""Random-coefficient thinning: the units of a step survive with one probability, from Beta(mu phi, (1 - mu) phi)."""

import numpy as np
import sympy

from inarreg import Family, Range
from inarreg_families._products import log_binomial, log_rising

mu, z, phi = sympy.symbols("mu z phi")


def log_pmf(k: np.ndarray, mu: float, z: int, phi: float) -> np.ndarray:
    urn = log_rising(k, 1 / (mu * phi)) + log_rising(np.maximum(z - k, 0), 1 / ((1 - mu) * phi))
    return log_binomial(k, z, mu) + urn - log_rising(z, 1 / phi)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, phi: float) -> np.ndarray:
    return rng.binomial(z, rng.beta(mu * phi, (1 - mu) * phi, len(z)))


FAMILY = Family(
    name="betabinomial",
    parameters={"phi": Range(0)},
    mean=Range(0, 1),
    sum_variance=z * mu * (1 - mu) * (phi + z) / (phi + 1),
    log_pmf=log_pmf,
    sample_sum=sample_sum,
)
