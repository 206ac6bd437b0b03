"""Poisson offspring at a rate that the units of a step share: a gamma with mean mu and variance psi mu²."""

import numpy as np
import scipy
import sympy

from inarreg import Family, Range
from inarreg_families._products import log_rising

mu, z, psi = sympy.symbols("mu z psi")


def log_pmf(k: np.ndarray, mu: float, z: int, psi: float) -> np.ndarray:
    mean, r = z * mu, 1 / np.maximum(psi, 1e-100)
    powers = scipy.special.xlogy(k, mean) - (k + r) * np.log1p(mean / r)
    return powers + log_rising(k, psi) - scipy.special.gammaln(k + 1)


def sample_sum(rng: np.random.Generator, mu: float, z: np.ndarray, psi: float) -> np.ndarray:
    r = 1 / max(psi, 1e-100)
    return rng.poisson(z * rng.gamma(r, mu / r, len(z)))


FAMILY = Family(
    name="gamma_poisson",
    parameters={"psi": Range(0, closed="low")},
    sum_variance=z * mu + psi * mu**2 * z**2,
    log_pmf=log_pmf,
    sample_sum=sample_sum,
)
