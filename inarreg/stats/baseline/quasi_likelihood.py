"""The mean m_t = mu'Z_lags + lambda_t by Poisson quasi-likelihood, which takes no side on the variance.

It has a compiled loop of its own in place of `optimise.newton`, because `auto` fits dozens of baselines to every
series, and benchmarks/feedback.py shows what that saves.
Where the counts leave lambda nothing, as over a run of zeros, b would run off to minus infinity;
a penalty that begins at a hundredth of the mean count holds it, and leaves every other fit exact.
"""

from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.diagnostics.change_point import likeliest_step
from inarreg.stats.kernel import kernel
from inarreg.stats.types import Bools, Floats, Ints

NO_STEP = -1
PENALTY_BEGINS = 0.01
_MOST_ITERATIONS, _MOST_HALVINGS = 200, 30
_LONGEST_MOVE = 3.0
_FIRST_PERSISTENCE = 0.3
_LEAST_ROWS_BESIDE_A_STEP = 4
_STEP_WORTH_A_FIT = 7.0


class QuasiFit(NamedTuple):
    """By series. `b` is (series, column), with a last column for the step and 0 in those not chosen.

    dispersion: the squared residuals' share of the fitted means.
    step: where the step is; or for a fit without one, where one would gain most, if any would gain much.
    """

    mu: Floats
    b: Floats
    deviance: Floats
    dispersion: Floats
    converged: Bools
    step: Ints


def fit_quasi(
    counts: Floats,
    lags: tuple[int, ...],
    regressors: Regressors,
    chosen: Bools | None = None,
    step: Ints | None = None,
    *,
    tolerance: float = 1e-10,
) -> QuasiFit:
    """`chosen` is (series, column), all by default. A `step` other than NO_STEP is moved to its best place."""
    series, columns = len(counts), regressors.x.shape[1]
    chosen = np.ones((series, columns), dtype=bool) if chosen is None else chosen
    steps = np.full(series, NO_STEP) if step is None else step.copy()
    theta, measures = np.zeros((series, len(lags) + columns + 1)), np.full((series, 3), np.nan)
    arrays = (
        np.ascontiguousarray(a) for a in (counts, regressors.x, regressors.offset, regressors.owner, chosen)
    )
    _fit_all(*arrays, np.array(lags, dtype=np.int64), steps, step is not None, tolerance, theta, measures)
    deviance, dispersion, left = measures.T
    return QuasiFit(theta[:, : len(lags)], theta[:, len(lags) :], deviance, dispersion, left < 1e-2, steps)


@kernel
def _fit_all(
    counts: Floats,
    x: Floats,
    offset: Floats,
    owner: Ints,
    chosen: Bools,
    lags: Ints,
    steps: Ints,
    seeks_steps: bool,
    tolerance: float,
    theta: Floats,
    measures: Floats,
) -> None:
    """Fit each series of `counts`, (series, time), that has more usable rows than parameters.

    Fills `theta`, (series, parameter), with the lag means, the columns' coefficients and the step's, and each
    series' row of `measures`. A step in `steps` is moved to its best place; with `seeks_steps`, a series without
    one gets the place where one is worth a fit, if there is any.
    """
    p, times, places = len(lags), np.empty(counts.shape[1], np.int64), np.empty(theta.shape[1], np.int64)
    for i in range(len(counts)):
        n, k = _usable(counts[i], lags, times), 0
        for j in range(theta.shape[1]):
            if j < p or (chosen[i, j - p] if j < theta.shape[1] - 1 else steps[i] != NO_STEP):
                places[k], k = j, k + 1
        if n <= k:
            continue
        # Y: the lagged counts, then the columns. rows: the count, the offset, lambda and m.
        Y, rows, found, J = np.empty((k, n)), np.empty((4, n)), np.zeros(k), np.empty((k, k))
        for r in range(n):
            t = times[r]
            rows[0, r], rows[1, r] = counts[i, t], offset[owner[i], t]
            for j in range(p):
                Y[j, r] = counts[i, t - lags[j]]
            for j in range(p, k):
                if places[j] < theta.shape[1] - 1:
                    Y[j, r] = x[owner[i], places[j] - p, t]
                else:
                    Y[j, r] = t >= steps[i]
        _start(p, rows, found)
        _descend(p, Y, rows, tolerance, found, J, measures[i])
        if steps[i] != NO_STEP:
            moved = times[_move_step(Y[k - 1], found[k - 1], rows)]
            if moved != steps[i]:
                steps[i] = moved
                _descend(p, Y, rows, tolerance, found, J, measures[i])
        elif seeks_steps and n > 3 * _LEAST_ROWS_BESIDE_A_STEP:
            row, statistic = _step_from_the_end(p, Y, rows, J)
            steps[i] = times[row] if statistic > _STEP_WORTH_A_FIT * measures[i, 1] else NO_STEP
        for j in range(k):
            theta[i, places[j]] = found[j]


@kernel
def _usable(counts: Floats, lags: Ints, times: Ints) -> int:
    """How many times of one series have their count and all its lags. They are written at the start of `times`."""
    n = 0
    for t in range(lags[-1] if len(lags) else 0, len(counts)):
        total = counts[t]
        for lag in lags:
            total += counts[t - lag]
        times[n] = t
        n += total == total
    return n


@kernel
def _start(p: int, rows: Floats, theta: Floats) -> None:
    """Set the first values of `theta`: equal lag means, and the intercept that then gives about the mean count."""
    total, exposure = 0.5, 0.0
    for r in range(rows.shape[1]):
        total, exposure = total + rows[0, r], exposure + np.exp(rows[1, r])
    for j in range(p):
        theta[j] = _FIRST_PERSISTENCE / p
    theta[p] = np.log((1 - _FIRST_PERSISTENCE) * total / exposure)


@kernel
def _descend(
    p: int, Y: Floats, rows: Floats, tolerance: float, theta: Floats, J: Floats, measures: Floats
) -> None:
    """Fisher scoring, with the lag means kept from 0 up. Leaves in J the factor of the last information."""
    k, n = Y.shape
    total, short, D, move, trial = 0.5, np.empty(n), np.empty((k, n)), np.empty(k), np.empty(k)
    for r in range(n):
        total += rows[0, r]
    edge = np.log(PENALTY_BEGINS * total / n)
    loss, left = _loss(p, Y, theta, edge, rows, short), np.inf
    for _ in range(_MOST_ITERATIONS):
        left = _scoring_step(p, Y, rows, short, theta, D, J, move)
        if not left > tolerance:
            break
        longest = 1e-300
        for r in range(n):
            change = 0.0
            for j in range(p, k):
                change += move[j] * Y[j, r]
            longest = max(longest, change, min(-change, 4 * np.sqrt(abs(change))))
        share, reached = min(1.0, _LONGEST_MOVE / longest), np.inf
        for _ in range(_MOST_HALVINGS):
            # lambda's scale moves in a straight line, as the lag means do, or their ridge would be curved.
            scale = 1 + share * move[p] if share * move[p] > -0.7 else 1.0
            for j in range(k):
                trial[j] = max(theta[j] + share * move[j], 0) if j < p else theta[j] + share * move[j] / scale
            if scale != 1:
                trial[p] = theta[p] + np.log(scale)
            reached = _loss(p, Y, trial, edge, rows, short)
            if reached < loss - 0.1 * share * left:
                break
            share /= 2
        if not reached < loss:
            break
        loss = reached
        for j in range(k):
            theta[j] = trial[j]
    measures[0], measures[2], squares, means = 2 * _loss(p, Y, theta, edge, rows, short), left, 0.0, 0.0
    for r in range(n):
        squares, means = squares + (rows[0, r] - rows[3, r]) ** 2, means + rows[3, r]
    measures[1] = squares / means * n / (n - k)


@kernel
def _loss(p: int, Y: Floats, theta: Floats, edge: float, rows: Floats, short: Floats) -> float:
    """Half the deviance, and the penalty. Fills lambda and m, and how far log lambda is `short` of the edge."""
    k, n = Y.shape
    z, arrivals, m, loss = rows[0], rows[2], rows[3], 0.0
    for r in range(n):
        arrivals[r], m[r] = rows[1, r], 0.0
    for j in range(k):
        part, coefficient = m if j < p else arrivals, theta[j]
        for r in range(n):
            part[r] += coefficient * Y[j, r]
    for r in range(n):
        short[r] = max(edge - arrivals[r], 0.0)
        arrivals[r] = np.exp(min(max(arrivals[r], -200.0), 200.0))
        m[r] += arrivals[r]
        loss += m[r] - z[r] - (z[r] * np.log(m[r] / z[r]) if z[r] else 0.0) + short[r] * short[r] / (2 * n)
    return loss


@kernel
def _scoring_step(
    p: int, Y: Floats, rows: Floats, short: Floats, theta: Floats, D: Floats, J: Floats, move: Floats
) -> float:
    """Fill `move`, and return its squared length in standard errors."""
    k, n = Y.shape
    root, e, is_short, gradient = np.empty(n), np.empty(n), False, np.empty(k)
    for r in range(n):
        root[r] = 1 / np.sqrt(rows[3, r])
        e[r] = (rows[0, r] - rows[3, r]) * root[r]
        is_short |= short[r] > 0
    for j in range(k):
        slope = 0.0
        for r in range(n):
            D[j, r] = Y[j, r] * root[r] * (1.0 if j < p else rows[2, r])
            slope += D[j, r] * e[r]
        for h in range(j + 1):
            total = 0.0
            for r in range(n):
                total += D[j, r] * D[h, r]
            J[j, h] = total
        if is_short and j >= p:
            for r in range(n):
                if short[r] > 0:
                    slope += short[r] * Y[j, r] / n
                    for h in range(p, j + 1):
                        J[j, h] += Y[j, r] * Y[h, r] / n
        gradient[j] = slope
    whole = J.copy()
    for _ in range(p + 1):
        _factor(whole, J)
        for j in range(k):
            move[j] = gradient[j]
        left, is_settled = _solve(J, move), True
        for j in range(p):
            if theta[j] <= 0 and move[j] < 0 and whole[j, j] < np.inf:
                whole[j, j], is_settled = np.inf, False  # which holds it at 0
        if is_settled:
            break
    return left


@kernel
def _factor(J: Floats, L: Floats) -> None:
    """Cholesky's, with the reciprocal on the diagonal. A direction with no information is held still."""
    for j in range(len(J)):
        for h in range(j + 1):
            rest = J[j, h]
            for g in range(h):
                rest -= L[j, g] * L[h, g]
            L[j, h] = rest * L[h, h] if h < j else 1 / np.sqrt(rest) if rest > 1e-13 * J[j, j] else 0.0


@kernel
def _solve(L: Floats, g: Floats) -> float:
    """Turn g into J^-1 g, and return g'J^-1 g."""
    length = 0.0
    for j in range(len(g)):
        for h in range(j):
            g[j] -= L[j, h] * g[h]
        g[j] *= L[j, j]
        length += g[j] * g[j]
    for j in range(len(g) - 1, -1, -1):
        for h in range(j + 1, len(g)):
            g[j] -= L[h, j] * g[h]
        g[j] *= L[j, j]
    return length


@kernel
def _step_from_the_end(p: int, Y: Floats, rows: Floats, L: Floats) -> tuple[int, float]:
    """The first row of the likeliest step, and its score statistic. L is the factor of the information."""
    k, n = Y.shape
    terms, inverse = np.empty((n, 3 + k)), np.empty((k, k))
    for r in range(n):
        weight, back = rows[2, r] / rows[3, r], n - 1 - r
        terms[back, 0], terms[back, 1], terms[back, 2] = (
            1.0,
            weight * (rows[0, r] - rows[3, r]),
            weight * rows[2, r],
        )
        for j in range(k):
            terms[back, 3 + j] = weight * Y[j, r] * (1.0 if j < p else rows[2, r])
    for j in range(k):
        for h in range(k):
            inverse[j, h] = 1.0 if h == j else 0.0
        _solve(L, inverse[j])
    after, statistic = likeliest_step(terms, inverse, float(_LEAST_ROWS_BESIDE_A_STEP), 1e-6, np.empty(3 + k))
    return n - max(after, 1), statistic


@kernel
def _move_step(column: Floats, size: float, rows: Floats) -> int:
    """Rewrite the step's column for the row with the least deviance, all else as it is, and return that row."""
    n, factor, change, best, found = len(column), np.exp(size), 0.0, np.inf, len(column) // 2
    for r in range(n - _LEAST_ROWS_BESIDE_A_STEP):
        inherited, before = rows[3, r] - rows[2, r], rows[2, r] / factor if column[r] else rows[2, r]
        change += before * (1 - factor) - rows[0, r] * np.log(
            (inherited + before) / (inherited + before * factor)
        )
        if r + 1 >= _LEAST_ROWS_BESIDE_A_STEP and change < best:
            best, found = change, r + 1
    for r in range(n):
        column[r] = r >= found
    return found
