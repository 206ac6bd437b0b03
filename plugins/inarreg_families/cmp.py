"""Conway-Maxwell-Poisson: masses rate^k / k!^nu. Underdispersed for nu > 1, and Poisson at nu = 1."""

import math

import numpy as np
import scipy

from inarreg import Family, Range


def log_pmf(k: np.ndarray, log_rate: float, nu: float) -> np.ndarray:
    # Beyond this nu the two terms cancel to nothing, and the law has long since settled on two counts.
    return k * log_rate - np.minimum(nu, 1e6) * scipy.special.gammaln(k + 1)


FAMILY = Family(name="cmp", parameters={"nu": Range(0)}, natural=Range(-math.inf), log_pmf=log_pmf)
