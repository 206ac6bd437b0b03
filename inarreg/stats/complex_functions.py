"""Functions that keep their digits near 0, for complex numbers too, which NumPy's and SciPy's do not."""

import numpy as np
from scipy.special import lambertw


def log1p(z: np.ndarray) -> np.ndarray:
    """log(1 + z), elementwise."""
    if not np.iscomplexobj(z):
        return np.log1p(z)
    x, y, result = z.real.copy(), z.imag.copy(), np.empty(z.shape, dtype=complex)
    less_one = x * (2 + x) + y * y
    size = np.log1p(less_one)
    if (small := less_one < -0.9).any():
        size[small] = np.log((1 + x[small]) ** 2 + y[small] ** 2)
    result.real, result.imag = size / 2, np.arctan2(y, 1 + x)
    return result


def expm1(z: np.ndarray) -> np.ndarray:
    """exp(z) - 1, elementwise."""
    if not np.iscomplexobj(z):
        return np.expm1(z)
    # One tangent gives both the sine and 1 less the cosine.
    grown, half, result = np.expm1(z.real.copy()), np.tan(z.imag / 2), np.empty(z.shape, dtype=complex)
    sine = 2 * (1 + grown) * half / (1 + half * half)
    result.real, result.imag = grown - sine * half, sine
    return result


def lambert_rise(w: np.ndarray, d: np.ndarray) -> np.ndarray:
    """W((w + d) e^w) - w. NaN for a real `d` that goes past the branch point."""
    rise = lambertw((w + d) * np.exp(w), tol=1e-6) - w
    if not np.iscomplexobj(d):
        rise = np.where(rise.imag == 0, rise.real, np.nan)
    # A step of Newton's method brings back the digits that the subtraction lost.
    grown = expm1(rise)
    return rise - (w * grown + rise * (1 + grown) - d) / ((1 + grown) * (1 + w + rise))
