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


def bernoulli_poisson_score(series, lags):
    """docs/method.md, step by step and row by row."""
    Y, Z = rows(series, lags)
    n, size = Y.shape
    p, margin, mean_Y = size - 1, min(0.01, 0.5 / n), Y.mean(axis=0)

    def G(w):
        return Y.T @ (Y * w[:, None])

    theta = np.linalg.lstsq(Y, Z)[0]
    for moves_left in (2, 1, 0):
        a = theta[:p].clip(margin, 1 - margin)
        m = np.append(a, max(theta[p] + (theta[:p] - a) @ mean_Y[:p], margin))
        q = a * (1 - a)
        k2, k3, k4 = (np.append(each, m[p]) for each in (q, q * (1 - 2 * a), q * (1 - 6 * q)))
        v, s, K = Y @ k2, Y @ k3, np.diag([*(1 - 2 * a), 1])
        A = np.linalg.inv(G(1 / v))
        mu = A @ Y.T @ (Z / v)
        e2 = (Z - Y @ mu) ** 2
        noise, reversion = (e2 / v).sum() / (n - size), max(1 - a.sum(), 1e-3)
        bias = (
            min(noise, 1)
            * A[:, :p].sum(axis=1)
            * (1 + np.expm1(-n * reversion) / (n * reversion))
            / reversion
        )
        mu += bias * min(2 * p * (1 + a.sum()) / n / bias[:p].sum(), 1)
        rho = np.maximum(Y @ k4 + 2 * v**2 - s**2 / v, (0.05 + 15 / n) * v**2)
        u, c, share = 1 / (rho + 0.3 * v.mean() ** 2), rho + s**2 / v, min(noise / 0.5, 1)
        B = np.linalg.inv(G(u))
        sigma2 = B @ Y.T @ (u * (e2 + np.einsum("ti,ij,tj->t", Y, A, Y)))
        V11, V12, V22 = A * share**2, A @ G(u * s / v) @ B * share, B @ G(u * u * c) @ B
        d = k2 + K @ (mu - m) - sigma2
        direction = np.linalg.solve(K @ V11 @ K - K @ V12 - V12.T @ K + V22, d)
        T = d @ direction
        x = np.sqrt(T)
        theta = mu - 0.8 * (V11 @ K - V12) @ direction * min(1, 3 / x)
        unrest = abs(K @ (theta - m)) @ mean_Y / v.mean()
        if not (moves_left and unrest > 0.05 and 2 * size / (1 + unrest) ** 6 < T < 50 * (1 + unrest) ** 6):
            break
    tau = np.maximum(2 * (s / v) ** 2 + 4 * (rho / v - v), np.maximum(2 - 8 * rho, 0))
    skewness = ((-u * (Y @ B @ direction) / x) ** 3 * rho * tau).sum()
    if skewness < 0:
        return T * (1 - skewness * x / 3)
    edge, g = np.sqrt(stats.chi2.isf(0.06, size)), 1.5 * skewness
    deviance = [8 * (g * y / 2 - np.log1p(g * y / 2)) / g**2 for y in (x, edge)]
    return edge**2 + deviance[0] - deviance[1] if x > edge else T
