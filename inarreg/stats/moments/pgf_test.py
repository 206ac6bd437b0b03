"""The pgf test, which sees the whole conditional law: s^Z against the hypothesis' G(s | past).

The points s lie on the unit circle, where every pgf exists and s^Z is bounded, at angles that are scaled to the
spread of the counts. docs/method.md describes it. Its p-value only ranks the bootstrap's replicates.
"""

import numpy as np

from inarreg.stats.linalg import apply, inverse, total
from inarreg.stats.moments.restricted_estimator import fitted_null
from inarreg.stats.moments.sample import Sample
from inarreg.stats.types import Bools, Component, Components, Floats, Outcome

_POINTS = 3
# The first angle, in units of one over the residuals' standard deviation, and at most.
_FIRST_ANGLE = 0.9
# The points nearly repeat each other for counts that take few values, or that are nearly normal.
_RIDGE = 0.02
_SPAN = 1e-4
_VALUES_AT_ONCE = 1 << 15
_LONGEST_SUM = 20_000


def pgf_test(sample: Sample, hypothesis: Components) -> Outcome:
    step = max(1, _VALUES_AT_ONCE // sample.counts.shape[1])
    parts = [slice(first, first + step) for first in range(0, len(sample.counts), step)]
    return Outcome(
        statistic=np.concatenate([_statistic(sample, hypothesis, part) for part in parts]), df=2 * _POINTS
    )


def _statistic(sample: Sample, hypothesis: Components, part: slice) -> Floats:
    """The statistic of each series in `part`, (series,).

    It compares exp(i k angle e), for the errors e and a few multiples k, with its conditional mean under the
    fitted hypothesis.
    """
    null, used, p = fitted_null(sample, hypothesis), sample.used[part], sample.design.order
    laws = null.components(hypothesis, (part, None))
    counts, time = np.nan_to_num(sample.counts[part]), np.arange(used.shape[1])
    draws = [counts[:, np.maximum(time - lag, 0)] for lag in sample.lags] + [np.ones((1, 1))]
    seasons = null.m[p:, part].T if sample.season == 1 else null.m[p + sample.design.seasons(time), part].T
    means = [*null.m[:p, part, None], null.arrivals[:, part].T if len(null.arrivals) else seasons]
    terms = [(law, mean, z) for law, mean, z in zip(laws, means, draws, strict=False) if law]
    m = sum((mean * z for _, mean, z in terms), start=0 * counts)
    v = sum((law.sum_variance(mean, z) for law, mean, z in terms), start=0 * counts)
    angle = _FIRST_ANGLE / np.sqrt(np.maximum((used * v).sum(axis=1) / used.sum(axis=1), 1))[:, None]

    # Of e = Z - m at each multiple of the angle: its transform, and the covariance of that with e.
    phi, with_e = [np.ones_like(m, dtype=complex)], []
    for k in range(1, 2 * _POINTS + 1):
        phi.append(np.exp(sum(_log_transform(*term, k * angle) for term in terms) - 1j * k * angle * m))
        if k <= _POINTS:
            further = np.exp(
                sum(_log_transform(*term, (k + _SPAN) * angle) for term in terms)
                - 1j * (k + _SPAN) * angle * m
            )
            with_e.append(-1j * (further - phi[k]) / (_SPAN * angle))
    return _quadratic(counts - m, v, angle, used, phi, with_e)


def _quadratic(
    e: Floats, v: Floats, angle: Floats, used: Bools, phi: list[np.ndarray], with_e: list[np.ndarray]
) -> Floats:
    """U'W^-1 U for the real and imaginary parts of exp(i k angle e) - phi_k, less what e explains of them."""
    turn, points = np.exp(1j * angle * e), range(1, _POINTS + 1)
    U = np.array([(used * (turn**k - phi[k] - with_e[k - 1] * e / v)).sum(axis=1) for k in points])
    same, conjugate = np.empty((2, _POINTS, _POINTS, len(e)), dtype=complex)
    for j in points:
        for k in range(1, j + 1):
            a, b = with_e[j - 1] / v, with_e[k - 1]
            same[j - 1, k - 1] = same[k - 1, j - 1] = (used * (phi[j + k] - phi[j] * phi[k] - a * b)).sum(
                axis=1
            )
            conjugate[j - 1, k - 1] = (used * (phi[j - k] - phi[j] * phi[k].conj() - a * b.conj())).sum(
                axis=1
            )
            conjugate[k - 1, j - 1] = conjugate[j - 1, k - 1].conj()
    across = (same - conjugate).imag
    top = np.concatenate([(same + conjugate).real, across], axis=1)
    W = np.concatenate([top, np.concatenate([across.swapaxes(0, 1), (conjugate - same).real], axis=1)]) / 2
    each = np.arange(len(W))
    W[each, each] += _RIDGE * sum(W[each, each]) / len(W)
    parts = np.concatenate([U.real, U.imag])
    return total(parts * apply(inverse(W), parts))


def _log_transform(law: Component, mean: Floats, z: Floats, angle: Floats) -> np.ndarray:
    """Of the sum of z draws. That of dependent ones is summed from its probabilities, once for each z."""
    if not law.is_dependent:
        return z * np.log(law.pgf(np.exp(1j * angle), mean) + 1e-300)
    mean, z = np.broadcast_arrays(mean, z)
    found = np.zeros(mean.shape, dtype=complex)
    for i in np.flatnonzero(np.isfinite(mean[:, 0] + angle[:, 0])):
        own = law.with_shapes(
            {name: np.ravel(value)[i] for name, value in law.parameters.items() if np.ndim(value)}
        )
        (means, sizes), places = np.unique([mean[i], z[i]], axis=1, return_inverse=True)
        top = (means * sizes + 12 * np.sqrt(own.sum_variance(means, sizes))).max() + 20
        k = np.arange(int(min(top, _LONGEST_SUM)))[:, None]
        chances = (
            np.exp(own.log_pmf_of_sum(k, sizes.astype(np.int64), means)) if top <= _LONGEST_SUM else np.nan
        )
        found[i] = np.log((chances * np.exp(1j * angle[i] * k)).sum(axis=0) + 1e-300 + 0 * means)[
            places.ravel()
        ]
    return found
