"""Each law by its textbook formula, and plain convolutions of them."""

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp


def log_convolve(a, b):
    k = np.arange(len(a))
    return logsumexp(np.where(k[:, None] >= k, a[k[:, None] - k] + b, -np.inf), axis=1)


def direct(lag_laws, innovation, past):
    """The law of the sum, by doubling."""
    total = innovation
    for law, z in zip(lag_laws, past, strict=True):
        while z:
            total = log_convolve(total, law) if z % 2 else total
            z //= 2
            law = log_convolve(law, law) if z else law
    return total


def zero_or_geometric(k, survival, success):
    return np.where(k == 0, np.log1p(-survival), np.log(survival) + stats.geom.logpmf(k, success))


def genpoisson(k, mu, theta):
    rate = mu * (1 - theta)
    return np.log(rate) + (k - 1) * np.log(rate + theta * k) - rate - theta * k - gammaln(k + 1)


def lindley(k, mu):
    t = (1 - mu + np.sqrt((mu - 1) ** 2 + 8 * mu)) / (2 * mu)
    return 2 * np.log(t) + np.log(k + t + 2) - (k + 3) * np.log1p(t)


def inflated(k, mu, omega):
    return np.logaddexp(
        np.where(k == 0, np.log(omega), -np.inf), np.log1p(-omega) + stats.poisson.logpmf(k, mu / (1 - omega))
    )


LAWS = {
    "bernoulli": stats.bernoulli.logpmf,
    "poisson": stats.poisson.logpmf,
    "geometric": lambda k, mu: stats.geom.logpmf(k + 1, 1 / (1 + mu)),
    "nb(r=2.5)": lambda k, mu: stats.nbinom.logpmf(k, 2.5, 2.5 / (2.5 + mu)),
    "binomial(m=3)": lambda k, mu: stats.binom.logpmf(k, 3, mu / 3),
    "zj(gamma=0.1)": lambda k, mu: zero_or_geometric(k, mu * 0.9 / (1 - 0.1 * mu), 0.9 / (1 - 0.1 * mu)),
    "linfrac(r=0.2)": lambda k, mu: zero_or_geometric(k, mu / 1.2, 1 / 1.2),
    "berg(xi=0.1)": lambda k, mu: log_convolve(
        stats.bernoulli.logpmf(k, mu - 0.1), stats.geom.logpmf(k + 1, 1 / 1.1)
    ),
    "genpoisson(theta=0.05)": lambda k, mu: genpoisson(k, mu, 0.05),
    "zip(omega=0.3)": lambda k, mu: inflated(k, mu, 0.3),
    "poisson_lindley": lindley,
}


def plain_loglik(counts, alpha, log_innovation):
    """Binomial thinning at order 1. `log_innovation` takes a (row, value) array."""
    last, count = counts[:-1, None], counts[1:, None]
    kept = np.arange(np.nanmax(counts) + 1)
    terms = logsumexp(stats.binom.logpmf(kept, last, alpha) + log_innovation(count - kept), axis=1)
    return terms[~np.isnan(last + count)[:, 0]].sum()
