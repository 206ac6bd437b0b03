"""Binomial thinning with feedback, by plain loops."""

import numpy as np
from scipy import stats


def simulated(mu, baseline, memory, gain, *, seed, r=np.inf, paths=1, last=None, factor=1.0):
    """(path, time), after a count of `last`. `baseline` is by time, and the innovation is negative binomial."""
    rng = np.random.default_rng(seed)
    counts = [np.full(paths, round(baseline[0] / (1 - mu)) if last is None else int(last))]
    for b in baseline:
        mean = mu * counts[-1] + b * factor
        mixing = 1 if r == np.inf else rng.gamma(r, 1 / r, paths)
        counts.append(rng.binomial(counts[-1], mu) + rng.poisson(b * factor * mixing, paths))
        factor = 1 - memory - gain + memory * factor + gain * factor * counts[-1] / mean
    return np.array(counts[1:], dtype=float).T


def factors(counts, mu, baseline, memory, gain):
    """From period 1, where it is 1, to the one after the last. A missing count stands as its mean."""
    counts, found = counts.copy(), [1.0]
    for t in range(1, len(counts)):
        mean = mu * counts[t - 1] + baseline[t] * found[-1]
        counts[t] = mean if np.isnan(counts[t]) else counts[t]
        found.append(1 - memory - gain + memory * found[-1] + gain * found[-1] * counts[t] / mean)
    return np.array(found)


def innovation_law(mean, r):
    return stats.nbinom(r, r / (r + mean))
