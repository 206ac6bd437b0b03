"""Feedback: an innovation's mean that follows past counts, so that the level can wander.

With b_t the rest of the baseline, and a factor l_t that is 1 in the first row,

    lambda_t = b_t l_t        m_t = mu'Z_lags + lambda_t
    l_{t+1} = 1 - memory - gain + memory l_t + gain l_t Z_t / m_t

A missing count is replaced by its m_t, also where it is a later row's lag. docs/feedback.md explains the model.
"""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.optimise.newton import Box
from inarreg.stats.types import Floats, Ints

RATES = ("memory", "gain")
# At a memory of 1 there is no room left for a gain.
_GREATEST_MEMORY = 0.995
# Exponential smoothing takes the factor toward 0 over a run of zeros, but a later count must stay possible.
_LEAST_FACTOR = 1e-12


class Feedback(NamedTuple):
    """The memory and gain that a baseline allows. A fixed `gain` is exponential smoothing, with nothing to estimate.

    A search runs over two coordinates in a box: the memory, and the gain as a share of 1 - memory.
    """

    least_memory: float = 0.0
    gain: float | None = None

    @property
    def size(self) -> int:
        """The number of parameters to estimate."""
        return 2 if self.gain is None else 0

    @property
    def box(self) -> Box:
        low, high = np.array([[self.least_memory, 0], [_GREATEST_MEMORY, 1]])
        return Box(low[: self.size], high[: self.size])

    def rates(self, x: Floats) -> Floats:
        """The memory and the gain, (..., 2), at the coordinates x, (..., size)."""
        if self.gain is not None:
            return np.full((*x.shape[:-1], 2), [1 - self.gain, self.gain])
        return np.stack([x[..., 0], x[..., 1] * (1 - x[..., 0])], axis=-1)

    def coordinates(self, rates: Floats) -> Floats:
        """The inverse of `rates`, or the nearest point in the box."""
        memory = np.clip(rates[..., 0], self.least_memory, _GREATEST_MEMORY)
        x = np.stack([memory, np.clip(rates[..., 1] / (1 - memory), 0, 1)], axis=-1)
        return x[..., : self.size]

    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of `rates`, (..., rate, coordinate)."""
        found = np.zeros((*x.shape[:-1], 2, self.size))
        if self.size:
            found[..., 0, 0], found[..., 1, 0], found[..., 1, 1] = 1, -x[..., 1], 1 - x[..., 0]
        return found


class FeedbackPath(NamedTuple):
    """By (point, time): lambda_t, l_t and m_t.

    slopes: (point, time, parameter), the derivatives of log lambda_t; None unless they were asked for.
    """

    arrivals: Floats
    factor: Floats
    mean: Floats
    slopes: Floats | None


class FeedbackSeries(NamedTuple):
    """What the recursion runs over. Series i has log b_t = x[owner[i]]'b + offset[owner[i]].

    counts: (series, time), NaN for a gap. Gaps after the last count give the exact means of the counts to come.
    first: by series, the position of the first row. x: (owner, column, time). offset: (owner, time).
    """

    counts: Floats
    first: Ints
    lags: tuple[int, ...]
    x: Floats
    offset: Floats
    owner: Ints

    def path(self, theta: Floats, series: Ints | None = None, *, slopes: bool = False) -> FeedbackPath:
        """At the points theta, (point, parameter): the lag means, the coefficients b, the memory and the gain.

        Each point belongs to one of the `series`; by default the i-th to the i-th.
        """
        series = np.arange(len(theta)) if series is None else series
        length = self.counts.shape[1]
        values = np.empty((len(theta), 3, length))
        derivatives = np.empty((len(theta), length, theta.shape[1] if slopes else 0))
        _paths(
            *self.arrays(), np.array(series, np.int64), np.array(theta, float, order="C"), values, derivatives
        )
        return FeedbackPath(values[:, 0], values[:, 1], values[:, 2], derivatives if slopes else None)

    def arrays(self) -> list[np.ndarray]:
        """The fields in the one form that kernels are compiled for."""
        kinds = float, np.int64, np.int64, float, float, np.int64
        return [np.require(each, kind, ["C", "W"]) for each, kind in zip(self, kinds, strict=True)]


def next_factor(factor: Floats, ratio: Floats, memory: Floats | float, gain: Floats | float) -> Floats:
    """l_{t+1} from l_t and the `ratio` Z_t / m_t. The arguments broadcast."""
    return np.maximum(1 - memory - gain + (memory + gain * ratio) * factor, _LEAST_FACTOR)


next_factor_in_kernel = kernel(next_factor)


@kernel
def _paths(
    counts: Floats,
    first: Ints,
    lags: Ints,
    x: Floats,
    offset: Floats,
    owner: Ints,
    series: Ints,
    theta: Floats,
    values: Floats,
    slopes: Floats,
) -> None:
    """Run the recursion at each point of `theta`, (point, parameter).

    Fills `values`, (point, 3, time), with lambda_t, l_t and m_t, and `slopes`, (point, time, parameter), with the
    derivatives of log lambda_t. If the last axis of `slopes` is empty, no derivatives are computed.
    """
    p, size, length = len(lags), slopes.shape[2], counts.shape[1]
    # The counts with their gaps filled, and the derivatives of those fillings, of m_t and of l_t.
    z, dz, dm, dl = np.empty(length), np.empty((length, size)), np.empty(size), np.empty(size)
    for point in range(len(series)):
        i, own, memory, gain = series[point], owner[series[point]], theta[point, -2], theta[point, -1]
        for t in range(length):
            values[point, 0, t] = offset[own, t]
        for j in range(x.shape[1]):
            for t in range(length):
                values[point, 0, t] += theta[point, p + j] * x[own, j, t]
        factor, log_b, b, begins = 1.0, np.nan, np.nan, 0
        while begins < length and counts[i, begins] != counts[i, begins]:
            begins += 1
        for k in range(size):
            dl[k] = 0.0
        for t in range(length):
            if values[point, 0, t] != log_b:  # a constant baseline needs one exponential
                log_b = values[point, 0, t]
                b = np.exp(-200.0 if log_b < -200 else 200.0 if log_b > 200 else log_b)
            m, is_seen = b * factor, counts[i, t] == counts[i, t]
            for k in range(size):
                slopes[point, t, k] = dl[k] / factor + (x[own, k - p, t] if p <= k < size - 2 else 0.0)
                dm[k] = m * slopes[point, t, k]
            for j in range(p):
                past = t - lags[j]
                if past >= begins:
                    m += theta[point, j] * z[past]
                    if size:
                        dm[j] += z[past]
                    for k in range(size if counts[i, past] != counts[i, past] else 0):
                        dm[k] += theta[point, j] * dz[past, k]
            values[point, 0, t], values[point, 1, t], values[point, 2, t] = b * factor, factor, m
            z[t] = counts[i, t] if is_seen else m
            for k in range(0 if is_seen else size):
                dz[t, k] = dm[k]
            if t >= first[i]:
                ratio = z[t] / m if is_seen else 1.0
                pull = gain * factor * ratio / m if is_seen else 0.0
                for k in range(size):
                    dl[k] = (memory + gain * ratio) * dl[k] - pull * dm[k]
                if size:
                    dl[size - 2] += factor - 1
                    dl[size - 1] += factor * ratio - 1
                factor = next_factor_in_kernel(factor, ratio, memory, gain)
                for k in range(size if factor == _LEAST_FACTOR else 0):
                    dl[k] = 0.0
