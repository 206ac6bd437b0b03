"""Linear algebra on many small matrices at once.

The series is the last axis, (k, k, series), so that NumPy's inner loops are long. Every step is
elementwise along it, which makes a series' result the same to the last bit whatever its neighbours.
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats

# A pivot or a variance this small beside its natural size is rounding error.
ROUNDING = 1e-13


def total(terms: Floats) -> Floats:
    """The sum over the first axis, always in the same order."""
    result = terms[0]
    for j in range(1, len(terms)):
        result = result + terms[j]
    return result


def apply(A: Floats, x: Floats) -> Floats:
    """A x, for vectors x by (entry, series)."""
    result = A[:, 0] * x[0]
    for j in range(1, len(x)):
        result += A[:, j] * x[j]
    return result


def product(A: Floats, B: Floats) -> Floats:
    result = A[:, 0, None] * B[0]
    for j in range(1, len(B)):
        result += A[:, j, None] * B[j]
    return result


def sandwich(A: Floats, G: Floats, B: Floats) -> Floats:
    """A G B'."""
    return product(product(A, G), B.swapaxes(0, 1))


def diagonal(A: Floats) -> Floats:
    return A.diagonal().T


def inverse(A: Floats, floor: Floats | float = 0.0) -> Floats:
    """Of a symmetric matrix, by sweeping. NaN unless each pivot is above `floor`: positive definite."""
    swept, floors = np.array(A, float, order="C"), np.empty(A.shape[1:])
    floors[:] = floor
    _sweep(swept, floors)
    return np.negative(swept, out=swept)


@kernel
def _sweep(A: Floats, floors: Floats) -> None:
    """Turn the symmetric `A`, (k, k, series), into minus its inverse, in place.

    A pivot that is not above its value in `floors`, (k, series), becomes NaN.
    """
    size, series = floors.shape
    for j in range(size):
        for i in range(series):
            A[j, j, i] = -1 / A[j, j, i] if A[j, j, i] > floors[j, i] else np.nan
        for b in range(size):
            if b != j:
                for i in range(series):
                    A[j, b, i] *= -A[j, j, i]
                for a in range(size):
                    for i in range(series if a != j else 0):
                        A[a, b, i] -= A[a, j, i] * A[j, b, i]
        for b in range(size):
            for i in range(series):
                A[b, j, i] = A[j, b, i]
