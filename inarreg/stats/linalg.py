"""Linear algebra on many small matrices at once.

The series is the last axis, (k, k, series), so that NumPy's inner loops are long. Every step is
elementwise along it, which makes a series' result the same to the last bit whatever its neighbours.
"""

import numpy as np

from inarreg.stats.types import Floats

# A pivot or a variance this small beside its natural size is rounding error.
ROUNDING = 1e-13


def total(terms: Floats) -> Floats:
    """The sum over the first axis, always in the same order."""
    return sum(terms[1:], start=terms[0])


def apply(A: Floats, x: Floats) -> Floats:
    return total(A.swapaxes(0, 1) * x[:, None])


def product(A: Floats, B: Floats) -> Floats:
    result = A[:, 0, None] * B[0]
    for j in range(1, len(B)):
        result += A[:, j, None] * B[j]
    return result


def sandwich(A: Floats, G: Floats, B: Floats) -> Floats:
    """A G B'."""
    return product(product(A, G), B.swapaxes(0, 1))


def diagonal(A: Floats) -> Floats:
    return np.diagonal(A).T


def inverse(A: Floats, floor: Floats | float = 0.0) -> Floats:
    """Of a symmetric matrix, by sweeping. NaN unless each pivot is above `floor`: positive definite."""
    A = A.copy()
    floors = np.broadcast_to(floor, A.shape[1:])
    for j in range(len(A)):
        reciprocal = 1 / np.where(A[j, j] > floors[j], A[j, j], np.nan)
        scaled = A[j] * reciprocal
        A -= A[:, j, None] * scaled
        A[j] = A[:, j] = scaled
        A[j, j] = -reciprocal
    return -A


def quadratic_form(d: Floats, W: Floats, floor: Floats | float = 0.0) -> Floats:
    """d' W^-1 d, by elimination. NaN unless each pivot is above `floor`."""
    result = np.zeros(d.shape[1:])
    for least in np.broadcast_to(floor, d.shape):
        reciprocal = 1 / np.where(W[0, 0] > least, W[0, 0], np.nan)
        result += d[0] * d[0] * reciprocal
        scaled = W[0, 1:] * reciprocal
        d, W = d[1:] - scaled * d[0], W[1:, 1:] - scaled * W[1:, 0, None]
    return result
