"""The first-order bilinear process Z[t] = a∘Z[t-1] + b∘e[t-1] + c∘(Z[t-1] e[t-1]) + e[t].

The last innovation is hidden but lies in 0 to Z[t-1], so a forward filter over it gives the exact law of each count
given the past. Arrays by component hold a, b, c and the innovation, in that order. docs/bilinear.md has the method.
"""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# A two-point law has no variance of e² beyond that which e explains; this keeps its weight finite.
_LEAST_RESIDUAL_KURTOSIS = 0.05


class Filtered(NamedTuple):
    """For each count that follows another: both, its log-probability, and four cumulants of the hidden e[t-1]."""

    before: Ints
    counts: Ints
    log_probability: Floats
    hidden: Floats

    @property
    def sizes(self) -> Floats:
        """(component, row): the expected number of draws."""
        return np.array(
            [self.before, self.hidden[0], self.before * self.hidden[0], np.ones(len(self.before))]
        )

    def cumulants(self, draw: Floats) -> Floats:
        """The first four of each count given the past, from one draw's: (component, order)."""
        a, b, c, innovation = draw[..., None]
        # Each hidden unit has one draw of b and Z[t-1] draws of c: a sum with a random number of terms.
        (n1, n2, n3, n4), (y1, y2, y3, y4) = self.hidden, b + self.before * c
        compound = [
            n1 * y1,
            n1 * y2 + n2 * y1**2,
            n1 * y3 + 3 * n2 * y1 * y2 + n3 * y1**3,
            n1 * y4 + n2 * (4 * y1 * y3 + 3 * y2**2) + 6 * n3 * y1**2 * y2 + n4 * y1**4,
        ]
        return self.before * a + np.array(compound) + innovation


def filtered(counts: Ints, pmfs: Floats) -> Filtered:
    """`counts` are -1 where missing; `pmfs` is (component, count), up to the largest count."""
    log_probability, hidden = np.zeros(len(counts)), np.zeros((4, len(counts)))
    _filter(counts, pmfs, log_probability, hidden)
    rows = np.flatnonzero((counts[:-1] >= 0) & (counts[1:] >= 0))
    return Filtered(counts[rows], counts[rows + 1], log_probability[rows + 1], hidden[:, rows])


@kernel
def _convolve(first: Floats, second: Floats, size: int, out: Floats) -> None:
    """Unlike the INAR likelihood's, it keeps the least probabilities: the filter has no other way to them."""
    for k in range(size):
        out[k] = 0.0
    for j in range(size):
        if second[j] > 0:
            for k in range(size - j):
                out[j + k] += second[j] * first[k]


@kernel
def _filter(counts: Ints, pmfs: Floats, log_probability: Floats, hidden: Floats) -> None:
    """The forward filter over one series, with `pmfs` by (component, count).

    Fills `log_probability`, (time,), of each count given the past, and `hidden`, (4, time), with the first four
    cumulants of e[t] given the counts up to t.
    """
    width = pmfs.shape[1]
    # By the last count z: the law of a∘z, and of what one hidden unit leaves.
    survivors, offspring, work = np.zeros((width, width)), np.zeros((width, width)), np.zeros((3, width))
    belief, carried, spare = work[0], work[1], work[2]
    survivors[0, 0] = 1.0
    _convolve(survivors[0], pmfs[1], width, offspring[0])
    for z in range(1, width):
        _convolve(survivors[z - 1], pmfs[0], width, survivors[z])
        _convolve(offspring[z - 1], pmfs[2], width, offspring[z])
    for t in range(len(counts)):
        z, size = counts[t - 1] if t else -1, counts[t] + 1
        for k in range(size):
            carried[k] = 1.0 if z < 0 else 0.0  # with no past, any innovation up to the count will do
        if z >= 0:
            for e in range(z, -1, -1):  # Horner's rule in the pgf of one hidden unit's offspring
                _convolve(carried, offspring[z], size, spare)
                carried, spare = spare, carried
                carried[0] += belief[e]
            _convolve(carried, survivors[z], size, spare)
            carried, spare = spare, carried
        total = 0.0
        for e in range(size):
            belief[e] = pmfs[3, e] * carried[size - 1 - e]
            total += belief[e]
        log_probability[t] = np.log(total)
        mean = m2 = m3 = m4 = 0.0
        for e in range(size):
            belief[e] = belief[e] / total if total > 0 else 1 / size
            mean += e * belief[e]
        for e in range(size):
            square = (e - mean) * (e - mean)
            m2 += belief[e] * square
            m3 += belief[e] * square * (e - mean)
            m4 += belief[e] * square * square
        hidden[0, t], hidden[1, t], hidden[2, t], hidden[3, t] = mean, m2, m3, m4 - 3 * m2 * m2


def variance_score(counts: Ints, cumulants: Floats, slopes: Floats, T: Floats) -> float:
    """Chi-square with a degree of freedom for each direction in T, (direction, row); NaN if they are not distinct.

    slopes: of the conditional mean and variance in the estimated means, (parameter, 2, row).
    """
    m, v, s, k4 = cumulants
    e, tilt, D = counts - m, s / v, slopes[:, 0]
    r = e * e - v - tilt * e
    rho = np.maximum(k4 + 2 * v * v - s * tilt, _LEAST_RESIDUAL_KURTOSIS * v * v)
    H = (T / rho) @ (slopes[:, 1] - tilt * D).T
    HA = H @ np.linalg.pinv((D / v) @ D.T, rcond=1e-12, hermitian=True)
    # Taking out what the errors in the mean explain leaves U the same, to first order, at any good estimate.
    U = (T / rho) @ r - HA @ ((D / v) @ e)
    W = (T / rho) @ T.T + HA @ H.T
    scale = np.sqrt(np.diag(W))
    if not (scale > 0).all() or np.linalg.cond(W / np.outer(scale, scale)) > 1e12:
        return np.nan
    return float(U @ np.linalg.solve(W, U))
