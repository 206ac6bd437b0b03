"""Dependent thinning: each unit copies a common Bernoulli(mu) with probability theta, or else draws its own."""

import numpy as np
import sympy

from inarreg import Family, Range
from inarreg_families._products import log_binomial

mu, z, theta = sympy.symbols("mu z theta")


def log_pmf(k: np.ndarray, mu: float, z: int, theta: float) -> np.ndarray:
    own = (1 - theta) * mu
    return np.logaddexp(np.log(mu) + log_binomial(k, z, own + theta), np.log1p(-mu) + log_binomial(k, z, own))


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, theta: float) -> np.ndarray:
    return rng.binomial(z, (1 - theta) * mu + theta * (rng.random(len(z)) < mu))


FAMILY = Family(
    name="dependent_bernoulli",
    parameters={"theta": Range(0, 1, closed="low")},
    mean=Range(0, 1),
    sum_variance=mu * (1 - mu) * (theta**2 * z**2 + (1 - theta**2) * z),
    log_pmf=log_pmf,
    sample_sum=sample_sum,
)
