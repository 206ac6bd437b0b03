"""One step of Newton's method inside a box."""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats

# Less curvature than this means that the data say nothing about a direction.
FLAT = 1e-3
_LEAST_CURVATURE = 1e-10


@kernel
def plan_step(
    gradient: Floats,
    information: Floats,
    x: Floats,
    low: Floats,
    high: Floats,
    step: Floats,
    work: Floats,
    vectors: Floats,
) -> float:
    """Fill `step`: uphill on a concave quadratic, holding each coordinate at the bound that it meets.

    Returns the gain that the quadratic foretells. For k coordinates, `work` (3, k, k) and `vectors` (4, k) are
    scratch space.
    """
    size, concave, factor = len(x), work[0], work[1]
    scale, free, move, reach = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(size):
        scale[i], step[i] = 1 / np.sqrt(max(abs(information[i, i]), FLAT)), 0.0
        free[i] = not ((x[i] <= low[i] and gradient[i] <= 0) or (x[i] >= high[i] and gradient[i] >= 0))
    for i in range(size):
        for j in range(size):
            concave[i, j] = information[i, j] * scale[i] * scale[j] if free[i] and free[j] else 1.0 * (i == j)
    if not _cholesky(concave, free, factor):
        _make_positive(concave, factor, work[2])
    share = 0.0
    while share < 1:
        _cholesky(concave, free, factor)
        for i in range(size):
            move[i] = gradient[i] * scale[i]
            for j in range(size):
                move[i] -= concave[i, j] * step[j]
            move[i] *= free[i]
        _solve(factor, move)
        share = 1.0
        for i in range(size):
            room = ((high[i] if move[i] > 0 else low[i]) - x[i]) / scale[i] - step[i]
            reach[i] = room / move[i] if free[i] and move[i] != 0 else np.inf
            share = reach[i] if reach[i] < share else share
        for i in range(size):
            step[i] += share * move[i]
            free[i] = free[i] and reach[i] > share
    gain = 0.0
    for i in range(size):
        gain += gradient[i] * scale[i] * step[i]
        for j in range(size):
            gain -= step[i] * concave[i, j] * step[j] / 2
    for i in range(size):
        step[i] *= scale[i]
    return gain


@kernel
def _cholesky(matrix: Floats, free: Floats, factor: Floats) -> bool:
    """Of the rows and columns that are `free`. False unless they are positive definite."""
    positive = True
    for i in range(len(matrix)):
        for j in range(i + 1):
            left = matrix[i, j] if free[i] and free[j] else 1.0 * (i == j)
            for k in range(j):
                left -= factor[i, k] * factor[j, k]
            if i == j:
                positive &= left > _LEAST_CURVATURE
            factor[i, j] = np.sqrt(max(left, _LEAST_CURVATURE)) if i == j else left / factor[j, j]
    return positive


@kernel
def _solve(factor: Floats, b: Floats) -> None:
    """Turn b into the x of L L' x = b, for the Cholesky factor L."""
    for i in range(len(b)):
        for k in range(i):
            b[i] -= factor[i, k] * b[k]
        b[i] /= factor[i, i]
    for i in range(len(b) - 1, -1, -1):
        for k in range(i + 1, len(b)):
            b[i] -= factor[k, i] * b[k]
        b[i] /= factor[i, i]


@kernel
def _make_positive(matrix: Floats, a: Floats, v: Floats) -> None:
    """Make each eigenvalue positive, so that a step leads away from a saddle.

    By Jacobi's rotations: LAPACK's overhead is many times the work on so small a matrix.
    """
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            a[i, j], v[i, j] = matrix[i, j], 1.0 * (i == j)
    for _ in range(30):
        rotated = False
        for p in range(size):
            for q in range(p):
                if abs(a[p, q]) > 1e-13 * (1 + abs(a[p, p]) + abs(a[q, q])):
                    ratio = (a[q, q] - a[p, p]) / (2 * a[p, q])
                    tangent = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
                    c = 1 / np.sqrt(1 + tangent * tangent)
                    s, rotated = tangent * c, True
                    for k in range(size):
                        a[k, p], a[k, q] = c * a[k, p] - s * a[k, q], s * a[k, p] + c * a[k, q]
                        v[k, p], v[k, q] = c * v[k, p] - s * v[k, q], s * v[k, p] + c * v[k, q]
                    for k in range(size):
                        a[p, k], a[q, k] = c * a[p, k] - s * a[q, k], s * a[p, k] + c * a[q, k]
        if not rotated:
            break
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
            for k in range(size):
                matrix[i, j] += v[i, k] * v[j, k] * max(abs(a[k, k]), 100 * _LEAST_CURVATURE)
