"""Slow, literal versions of the method, with no code in common with the package."""

from fractions import Fraction

import numpy as np
import sympy
from scipy import stats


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


def bernoulli_poisson_score(series, lags=(1,)):
    """The score statistic as docs/method.md states it, row by row, for means inside their ranges."""
    Y, Z = rows(series, lags)
    p = len(lags)

    def cumulants(m):
        a, q = m[:p], m[:p] * (1 - m[:p])
        return [np.append(k, m[p]) for k in (q, q * (1 - 2 * a), q * (1 - 6 * q))]

    def G(weights):
        return (Y.T * weights) @ Y

    w = 1 / (Y @ cumulants(np.linalg.lstsq(Y, Z)[0])[0])
    mu = np.linalg.solve(G(w), Y.T @ (w * Z))
    k2, k3, k4 = cumulants(mu)
    e, v, s = Z - Y @ mu, Y @ k2, Y @ k3
    c = Y @ k4 + 2 * v**2
    rho = c - s**2 / v
    A, B = np.linalg.inv(G(1 / v)), np.linalg.inv(G(1 / rho))
    V11, V12, V22 = A, A @ G(s / v / rho) @ B, B @ G(c / rho**2) @ B
    d = k2 - B @ Y.T @ ((e**2 + np.einsum("ti,ij,tj->t", Y, A, Y)) / rho)
    least = 0.7 * (1 - 14 / (len(Z) * (1 - mu[:p].sum())))
    phi = min(np.mean(e**2 / v) / least, 1) if least > 0 else 1
    V11, V12 = phi**2 * V11, phi * V12
    K = np.diag(np.append(1 - 2 * mu[:p], 1))
    W = K @ V11 @ K - K @ V12 - V12.T @ K + V22
    T = d @ np.linalg.solve(W, d)

    x, unit = np.sqrt(T), np.linalg.solve(W, d) / np.sqrt(T)
    load = -(Y @ B @ unit) / rho
    third_over_rho = np.max([2 * (s / v) ** 2 + 4 * (rho / v - v), 2 - 8 * rho, 0 * rho], axis=0)
    skewness = np.sum(load**3 * rho * third_over_rho)
    drift = np.average(-2 * (Y @ K @ (V11 @ K - V12) @ unit) / v, weights=load**2 * rho)
    g, edge = 1.5 * (max(skewness, 0) + 3 * max(drift, 0)), np.sqrt(stats.chi2.isf(0.06, p + 1))
    if x > edge and g > 0:
        T = edge**2 + 8 / g**2 * (g * (x - edge) / 2 - np.log((1 + g * x / 2) / (1 + g * edge / 2)))
    return T * min(1 + max(-skewness, 0) * x / 3, 2)
