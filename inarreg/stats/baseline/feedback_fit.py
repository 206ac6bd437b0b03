"""The mean with feedback, by Poisson quasi-likelihood, for the moment tests and as starting values."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.feedback import Feedback, FeedbackSeries
from inarreg.stats.baseline.quasi_likelihood import PENALTY_BEGINS, fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.kernel import kernel
from inarreg.stats.optimise import newton
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

# The quasi-likelihood has several maxima. Each start is a memory, the gain's share of 1 - memory, and the share
# that the lags keep of their means without feedback.
_STARTS = np.array([[0.1, 0.5, 0.1], [0.6, 0.4, 0.5], [0.9, 0.5, 0.9]])
_VALUES_AT_ONCE = 1 << 16
# Memory and gain are told apart only by how the level returns after a surprise, which takes many surprises.
_LEAST_ROWS, _LEAST_COUNTS_ABOVE_ZERO = 25, 10


class FeedbackFit(NamedTuple):
    """By series. `theta` is (series, parameter): the lag means, the coefficients, the memory and the gain.

    dispersion: the squared residuals' share of the fitted means.
    """

    theta: Floats
    deviance: Floats
    dispersion: Floats
    converged: Bools


def supports(feedback: Feedback, counts: Floats, used: Bools) -> Bools:
    """By series: whether its `used` rows are enough, and not too sparse, to estimate the feedback."""
    enough = (used.sum(axis=1) >= _LEAST_ROWS) & (
        (used & (counts > 0)).sum(axis=1) >= _LEAST_COUNTS_ABOVE_ZERO
    )
    return enough | (feedback.size == 0)


def feedback_series(
    counts: Floats, lags: tuple[int, ...], regressors: Regressors, used: Bools
) -> FeedbackSeries:
    return FeedbackSeries(
        counts, used.argmax(axis=1), lags, regressors.x, regressors.offset, regressors.owner
    )


def fit_feedback(
    counts: Floats, lags: tuple[int, ...], regressors: Regressors, used: Bools | None = None
) -> FeedbackFit:
    """The best of the `climbs` of each series."""
    found = climbs(counts, lags, regressors, used)
    best = np.argmin(np.where(found.converged, found.deviance, np.inf), axis=1)
    return FeedbackFit(*(each[np.arange(len(counts)), best] for each in found))


def climbs(
    counts: Floats, lags: tuple[int, ...], regressors: Regressors, used: Bools | None = None
) -> FeedbackFit:
    """Where the search ends from each of a few starts: every array has a second axis for the start.

    `counts` and the rows that are `used` are (series, time). By default these are all the complete rows.
    """
    used = usable(counts, lags) if used is None else used
    plain = fit_quasi(counts, lags, regressors, tolerance=1e-3)
    objective = feedback_objective(counts, lags, regressors, used)
    with np.errstate(all="ignore"):
        starts = objective.starts(plain.mu, plain.b[:, :-1])
        owner = np.arange(len(counts)).repeat(starts.shape[1])
        top = newton.maximise(
            lambda x, which: objective.around(x, owner[which])[0],
            starts.reshape(len(owner), -1),
            owner,
            objective.box,
        )
        last, dispersion = objective.around(top.x, owner)
        found: list[np.ndarray] = [objective.theta(top.x, owner), -2 * last.value, dispersion, top.converged]
    return FeedbackFit(*(each.reshape(*starts.shape[:2], *each.shape[1:]) for each in found))


def feedback_objective(
    counts: Floats, lags: tuple[int, ...], regressors: Regressors, used: Bools
) -> "Objective":
    assert regressors.feedback is not None
    return Objective(feedback_series(counts, lags, regressors, used), used, regressors.feedback)


@dataclass(frozen=True)
class Objective:
    """The quasi-likelihood, in coordinates that are theta's but for the feedback's own and the baseline's constant.

    The constant is taken as exp(b_0) over the series' level, which keeps straight the ridge on which it trades off
    against the lag means.
    """

    data: FeedbackSeries
    used: Bools
    feedback: Feedback

    @cached_property
    def level(self) -> Floats:
        return (np.where(self.used, self.data.counts, 0).sum(axis=1) + 0.5) / self.used.sum(axis=1)

    @cached_property
    def unit(self) -> Floats:
        """The exp(b_0) that would give that level alone."""
        exposure = (np.exp(self.data.offset)[self.data.owner] * self.used).sum(axis=1)
        return self.level * self.used.sum(axis=1) / exposure

    @cached_property
    def box(self) -> newton.Box:
        p, others, own = len(self.data.lags), self.data.x.shape[1] - 1, self.feedback.box
        low = np.r_[np.zeros(p), 1e-9, np.full(others, -np.inf), own.low]
        return newton.Box(low, np.r_[np.full(p + 1 + others, np.inf), own.high])

    def starts(self, mu: Floats, b: Floats) -> Floats:
        """(series, start, coordinate), from the fit without feedback."""
        p, size = mu.shape[1], self.feedback.size
        listed = _STARTS if size else _STARTS[[0, 2] if p else [0]]
        listed = listed[1:] if self.feedback.least_memory else listed
        x = np.empty((len(mu), len(listed), len(self.box.low)))
        x[..., :p], x[..., p : p + b.shape[1]] = mu[:, None] * listed[:, 2:], b[:, None]
        x[..., p + b.shape[1] :] = listed[:, :size]
        given_up = mu.sum(axis=1, keepdims=True) * (1 - listed[:, 2])
        x[..., p] = (np.exp(b[:, 0]) / self.unit)[:, None] + given_up
        return np.clip(x, *self.box)

    def theta(self, x: Floats, series: Ints) -> Floats:
        p, stop = len(self.data.lags), x.shape[1] - self.feedback.size
        theta = np.hstack([x[:, :stop], self.feedback.rates(x[:, stop:])])
        theta[:, p] = np.log(x[:, p] * self.unit[series])
        return theta

    def around(self, x: Floats, series: Ints) -> tuple[newton.Quadratic, Floats]:
        """With Fisher's information; and the dispersion."""
        theta, p, stop = self.theta(x, series), len(self.data.lags), x.shape[1] - self.feedback.size
        size, step = theta.shape[1], max(1, _VALUES_AT_ONCE // self.used.shape[1])
        sums, gradient, information = (
            np.zeros((len(x), 2)),
            np.zeros(theta.shape),
            np.zeros((len(x), size, size)),
        )
        counts, _, lags, *_ = self.data.arrays()
        for part in (slice(first, first + step) for first in range(0, len(x), step)):
            arrivals, _, mean, slopes = self.data.path(theta[part], series[part], slopes=True)
            edge = PENALTY_BEGINS * self.level[series[part]]
            data = counts, self.used, lags, series[part], edge
            _add_rows(
                *data, arrivals.copy(), mean.copy(), slopes, sums[part], gradient[part], information[part]
            )
        chain = np.zeros((len(x), size, x.shape[1]))
        chain[:, range(stop), range(stop)], chain[:, p, p] = 1, 1 / x[:, p]
        chain[:, stop:, stop:] = self.feedback.jacobian(x[:, stop:])
        derivatives = np.einsum("pi,pij->pj", gradient, chain), chain.swapaxes(1, 2) @ information @ chain
        return newton.Quadratic(sums[:, 0].copy(), *derivatives, np.zeros(len(x), dtype=bool)), sums[:, 1]


@kernel
def _add_rows(
    counts: Floats,
    used: Bools,
    lags: Ints,
    series: Ints,
    edge: Floats,
    arrivals: Floats,
    mean: Floats,
    slopes: Floats,
    sums: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """By point: minus half the deviance, with `fit_quasi`'s penalty, and the dispersion; then the derivatives."""
    size = slopes.shape[2]
    dm = np.empty(size)
    for point in range(len(series)):
        i, rows, squares, means = series[point], 0, 0.0, 0.0
        for t in range(counts.shape[1]):
            rows += used[i, t]
        for t in range(counts.shape[1]):
            if not used[i, t]:
                continue
            z, m, own = counts[i, t], mean[point, t], arrivals[point, t]
            short = np.log(edge[point] / own) if own < edge[point] else 0.0
            sums[point, 0] -= m - z - (z * np.log(m / z) if z else 0.0) + short * short / (2 * rows)
            squares, means, weight = squares + (z - m) * (z - m), means + m, 1 / m
            for k in range(size):
                dm[k] = own * slopes[point, t, k] + (counts[i, t - lags[k]] if k < len(lags) else 0.0)
                gradient[point, k] += (z - m) * weight * dm[k] + short * slopes[point, t, k] / rows
                for j in range(k + 1):
                    information[point, k, j] += weight * dm[k] * dm[j]
                for j in range(k + 1 if short else 0):
                    information[point, k, j] += slopes[point, t, k] * slopes[point, t, j] / rows
        sums[point, 1] = squares / means * rows / (rows - size)
        for k in range(size):
            for j in range(k):
                information[point, j, k] = information[point, k, j]
