"""Slow, literal versions of the method, with no code in common with the package."""

from fractions import Fraction

import numpy as np
import sympy


def rows(series, lags=(1,), season=1):
    """Y and Z of the rows whose whole window is observed."""
    found = [
        ([series[t - lag] for lag in lags] + [int(t % season == s) for s in range(season)], series[t])
        for t in range(max(lags), len(series))
        if not np.isnan([series[t], *(series[t - lag] for lag in lags)]).any()
    ]
    return np.array([y for y, _ in found]), np.array([z for _, z in found])


def cls(series, lags=(1,), season=1, *, robust=False, exact=False):
    """mu, sigma2, V11, V12, V22, in fractions if `exact`."""
    Y, Z = rows(series, lags, season)
    invert = np.linalg.inv
    if exact:
        Y, Z, invert = Y.astype(int).astype(object), Z.astype(int).astype(object), exact_inverse
    A = invert(Y.T @ Y)
    mu = A @ (Y.T @ Z)
    e = Z - Y @ mu
    sigma2 = A @ (Y.T @ e**2)
    v = Y @ sigma2
    weights = (e**2, e * (e**2 - v), (e**2 - v) ** 2) if robust else (v, e**3, e**4 - v**2)
    return mu, sigma2, *(A @ ((Y.T * w) @ Y) @ A for w in weights)


def exact_inverse(matrix):
    return np.array(
        [[Fraction(x.p, x.q) for x in row] for row in sympy.Matrix(matrix.tolist()).inv().tolist()]
    )


def bernoulli_poisson_wald(fit, order, keep=None, invert=np.linalg.inv):
    """The statistic, or NaN if W is not positive definite."""
    mu, sigma2, V11, V12, V22 = fit
    kappa = np.array([m * (1 - m) if i < order else m for i, m in enumerate(mu)])
    K = np.diag([1 - 2 * m if i < order else 1 for i, m in enumerate(mu)])
    keep = list(range(len(mu))) if keep is None else keep
    d, W = (kappa - sigma2)[keep], (K @ V11 @ K - K @ V12 - V12.T @ K + V22)[np.ix_(keep, keep)]
    if invert is np.linalg.inv and np.linalg.eigvalsh(W)[0] <= 0:
        return np.nan
    return float(d @ invert(W) @ d)
