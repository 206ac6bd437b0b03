"""The Wald test that some variance parameters are given functions of any of the mean's parameters."""

import numpy as np

from inarreg.stats.linalg import apply, product, quadratic_form, sandwich
from inarreg.stats.mestimation.estimator import MEstimates
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Floats, Ints


def restriction_statistic(
    fit: MEstimates, keep: list[int], implied: Floats, K: Floats
) -> tuple[Floats, Ints]:
    """T and its flags, for sigma2[keep] = implied. K, (restriction, mean parameter, series), is not diagonal."""
    d, KV12 = implied - fit.sigma2[keep], product(K, fit.V12[:, keep])
    W = sandwich(K, fit.V11, K) - KV12 - KV12.swapaxes(0, 1) + fit.V22[np.ix_(keep, keep)]
    T = quadratic_form(d, W, apply(K * K, fit.mu_floor) + fit.sigma2_floor[keep])
    defined = np.isfinite(d).all(axis=0) & np.isfinite(K).all(axis=(0, 1))
    own = np.where(defined, flag_where(np.isnan(T), Status.INDEFINITE_W), np.int32(Status.NO_STATISTIC))
    status = np.where(fit.status, fit.status, own)
    return np.where(status, np.nan, T), status
