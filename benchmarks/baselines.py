"""Plain NumPy versions of the work, written as a careful user would."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtrc

# A variance function and its derivative.
Variance = tuple[Callable, Callable]


def wald_loop(counts: np.ndarray, order: int, hypotheses: Sequence[tuple[Variance, Variance]]) -> np.ndarray:
    """Fit each series once, then solve each hypothesis."""
    statistics = np.full((len(counts), len(hypotheses)), np.nan)
    for i, series in enumerate(counts.astype(float)):
        z = series[order:]
        Y = np.column_stack([series[order - lag : -lag] for lag in range(1, order + 1)] + [np.ones(len(z))])
        A = np.linalg.inv(Y.T @ Y)
        mu = A @ (Y.T @ z)
        e = z - Y @ mu
        e2 = e * e
        sigma2 = A @ (Y.T @ e2)
        v = Y @ sigma2
        V11, V12, V22 = (A @ ((Y.T * w) @ Y) @ A for w in (v, e2 * e, e2 * e2 - v * v))
        means = mu.tolist()
        for h, (thinning, innovation) in enumerate(hypotheses):
            d = np.array([*map(thinning[0], means[:-1]), innovation[0](means[-1])]) - sigma2
            K = np.array([*map(thinning[1], means[:-1]), innovation[1](means[-1])])
            KV12 = K[:, None] * V12
            statistics[i, h] = d @ np.linalg.solve(K[:, None] * V11 * K - KV12 - KV12.T + V22, d)
    return chdtrc(order + 1, statistics)


def draw_paths(
    rng: np.random.Generator, pi: float, xi: float, innovation: float, paths: int, steps: int
) -> np.ndarray:
    """BerG thinning with Poisson innovations, vectorised over paths, as (time, path)."""
    counts = rng.poisson(innovation, (steps, paths))
    for t in range(1, steps):
        counts[t] += rng.binomial(counts[t - 1], pi)
        if xi:
            counts[t] += rng.poisson(rng.gamma(counts[t - 1], xi))
    return counts


def paper_rate(rng: np.random.Generator, pi: float, xi: float, n: int, replicates: int = 1000) -> float:
    """One cell of the paper's tables, vectorised over replicates."""
    counts = draw_paths(rng, pi, xi, 1.0, replicates, 1000 + n)[1000:].astype(float)
    x, z = counts[:-1], counts[1:]
    xx = x * x

    def gram(w: np.ndarray) -> np.ndarray:
        wx = np.einsum("tr,tr->r", w, x)
        return np.array([[np.einsum("tr,tr->r", w, xx), wx], [wx, w.sum(axis=0)]]).transpose(2, 0, 1)

    def regress(y: np.ndarray) -> np.ndarray:
        return np.einsum("rij,jr->ir", A, [np.einsum("tr,tr->r", y, x), y.sum(axis=0)])

    A = np.linalg.inv(gram(np.ones_like(x)))
    mu = regress(z)
    e = z - mu[0] * x - mu[1]
    e2 = e * e
    sigma2 = regress(e2)
    v = sigma2[0] * x + sigma2[1]
    V11, V12, V22 = (A @ gram(w) @ A for w in (v, e2 * e, e2 * e2 - v * v))
    K = np.stack([1 - 2 * mu[0], np.ones(replicates)], axis=1)[:, :, None]
    W = K * V11 * K.mT - K * V12 - (K * V12).mT + V22
    d = (np.array([mu[0] * (1 - mu[0]), mu[1]]) - sigma2).T[:, :, None]
    pvalues = chdtrc(2, (d.mT @ np.linalg.solve(W, d)).ravel())
    return float(np.mean(pvalues[np.linalg.eigvalsh(W)[:, 0] > 0] <= 0.05))
