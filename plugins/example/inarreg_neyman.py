"""Neyman's type A family for inarreg: a Poisson number of clusters, each of Poisson(phi) size."""

import numpy as np
import sympy

from inarreg import Family, Range, hookimpl

mu, s, phi = sympy.symbols("mu s phi")


def sample(rng: np.random.Generator, mu: float, size: int, phi: float) -> np.ndarray:
    return rng.poisson(phi * rng.poisson(mu / phi, size))


NEYMAN = Family(
    name="neyman",
    parameters={"phi": Range(0)},
    variance=mu * (1 + phi),
    sample=sample,
    # The rest is optional.
    pgf=sympy.exp(mu / phi * (sympy.exp(phi * (s - 1)) - 1)),
    sample_sum=lambda rng, mu, z, phi: rng.poisson(phi * rng.poisson(z * mu / phi)),
)


@hookimpl
def inarreg_families() -> list[Family]:
    return [NEYMAN]
