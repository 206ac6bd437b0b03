"""The `score` test of one series, written from docs/method.md alone. The steps and the symbols are the page's."""

import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import inv
from scipy.stats import chi2

from plain import rows


class Family(NamedTuple):
    """A family with variance μ + curve μ², at means from 0 to `highest`."""

    curve: float
    highest: float = math.inf

    def slope(self, mean):
        return 1 + 2 * self.curve * mean

    def cumulants(self, mean):
        # In a natural exponential family, each cumulant is the variance times the derivative of the one before.
        k2 = mean + self.curve * mean**2
        return k2, k2 * self.slope(mean), k2 * (1 + 6 * self.curve * k2)


FAMILIES = {
    "bernoulli": Family(-1, highest=1),
    "poisson": Family(0),
    "geometric": Family(1),
    "nb(r=2.5)": Family(1 / 2.5),
}


def clipped_means(theta, families, Y):
    delta = min(0.01, 1 / (2 * len(Y)))

    def clip(mean, family):
        margin = delta * min(family.highest, 1)
        return min(max(mean, margin), family.highest - margin)

    lags = np.array([clip(mean, family) for mean, family in zip(theta[:-1], families[:-1], strict=True)])
    lost = (theta[:-1] - lags) @ Y.mean(axis=0)[:-1]
    return np.append(lags, clip(theta[-1] + lost, families[-1]))


def bias(A, phi, m, n):
    p, M = len(m) - 1, m[:-1].sum()
    r = max(1 - M, 0.001)
    b = min(phi, 1) * A[:, :p].sum(axis=1) * (1 - (1 - math.exp(-n * r)) / (n * r)) / r
    most = 2 * p * (1 + M) / n
    return b * most / b[:p].sum() if b[:p].sum() > most else b


def free_variance(k2, mean, Y, e0):
    """Return the variance of a free innovation after one update."""
    n, q = Y.shape
    v = Y @ k2
    h = k2[-1] + np.sum((e0**2 * n / (n - q) - v) / v**2) / np.sum(1 / v**2)
    se = math.sqrt(2 / np.sum(1 / v**2))
    F = mean % 1
    return max(h, min(max(h, 0) + se, mean), F * (1 - F))


def free_higher_cumulants(k2, k3, k4, mean, Y, e):
    """Return the third and fourth cumulants of a free innovation."""
    v, s0, t0 = Y @ k2, Y[:, :-1] @ k3[:-1], Y[:, :-1] @ k4[:-1]
    second = k2[-1]
    third = np.average(e**3 - s0, weights=1 / v**3)
    fourth = np.average(e**4 - 3 * v**2 - t0, weights=1 / v**3)
    R = min(second / mean, 1)
    if fourth < second * (1 - 6 * R * (1 - R)):
        third, fourth = second * (2 * R - 1), second * (1 - 6 * R * (1 - R))
    fourth = max(fourth, -2 * second**2)
    most = math.sqrt(second * (fourth + 2 * second**2))
    return min(max(third, -most), most), fourth


def corrected_for_skewness(T, gamma, df):
    x, x0, g = math.sqrt(T), math.sqrt(chi2.isf(0.06, df)), 0.75 * gamma

    def D(y):
        return 2 * (g * y - math.log1p(g * y)) / g**2

    if gamma < 0:
        return T * (1 - gamma * x / 3)
    if gamma > 0 and x > x0:
        return x0**2 + D(x) - D(x0)
    return T


def score(counts, thinning, innovation, order=1):
    """Return the statistic and the p-value. The innovation may be "free"."""
    Y, Z = rows(counts, range(1, order + 1))
    n, q = Y.shape
    free = innovation == "free"
    # A free innovation has the range of a Poisson one, and its variance starts from that too.
    families = [FAMILIES[thinning]] * order + [FAMILIES["poisson" if free else innovation]]
    df = order if free else q

    def G(weights):
        return np.einsum("t,ti,tj->ij", weights, Y, Y)

    theta = inv(G(np.ones(n))) @ Y.T @ Z
    e = Z - Y @ theta
    variance = None
    for run in range(3):
        # Step 1
        m = clipped_means(theta, families, Y)

        # Step 2
        k2, k3, k4 = np.array([family.cumulants(mean) for family, mean in zip(families, m, strict=True)]).T
        if free:
            k2[-1] = m[-1] if run == 0 else variance
            for _ in range(2 if run == 0 else 1):
                k2[-1] = variance = free_variance(k2, m[-1], Y, e)
        v = Y @ k2

        # Step 3
        A = inv(G(1 / v))
        mu_w = A @ Y.T @ (Z / v)
        e = Z - Y @ mu_w
        phi = np.sum(e**2 / v) / (n - q)
        mu_c = mu_w + bias(A, phi, m, n)

        # The rest of step 2, which needs the residuals if the innovation is free
        if free:
            k3[-1], k4[-1] = free_higher_cumulants(k2, k3, k4, m[-1], Y, e)
        s = Y @ k3
        rho = np.maximum(Y @ k4 + 2 * v**2 - s**2 / v, (0.05 + 15 / n) * v**2)
        c = rho + s**2 / v

        # Step 4
        u = 1 / ((c if free else rho) + 0.3 * v.mean() ** 2)
        B = inv(G(u))
        sigma2 = B @ Y.T @ (u * (e**2 + np.array([y @ A @ y for y in Y])))

        # Step 5
        K = np.diag([family.slope(mean) for family, mean in zip(families, m, strict=True)])
        if free:
            K[-1, -1] = k2[-1] / m[-1]
        d = (k2 + K @ (mu_c - m) - sigma2)[:df]
        f = min(2 * phi, 1)
        V11, V12, V22 = f**2 * A, f * A @ G(u * s / v) @ B, B @ G(u**2 * c) @ B
        W = (K @ V11 @ K - K @ V12 - V12.T @ K + V22)[:df, :df]
        T = d @ inv(W) @ d
        x = math.sqrt(T)

        # Step 6
        C = (V11 @ K - V12)[:, :df]
        theta = mu_c - 0.8 * min(1, 3 / x) * C @ inv(W) @ d
        change = np.abs(K @ (theta - m)) @ Y.mean(axis=0) / v.mean()
        if not (change > 0.05 and 2 * df / (1 + change) ** 6 < T < 50 * (1 + change) ** 6):
            break

    # Step 7
    a = -u * (Y @ B[:, :df] @ inv(W) @ d) / x
    tau = np.maximum(np.maximum(2 * s**2 / v**2 + 4 * (rho / v - v), 2 - 8 * rho), 0)
    statistic = corrected_for_skewness(T, np.sum(a**3 * rho * tau), df)
    return statistic, chi2.sf(statistic, df)
