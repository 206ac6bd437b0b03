"""A law's probabilities from its pgf, for drawing by table."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.types import Floats, Law

_MOMENT_TOLERANCE = 1e-9


class Pmf(NamedTuple):
    """The probabilities of first, first + 1, ..."""

    first: int
    probabilities: Floats


def pmf_from_pgf(law: Law, mu: float, variance: float, widest: int) -> Pmf | None:
    """None unless at most `widest` values hold the law well enough to give back its mean and variance."""
    if not law.has_pgf or not 0 <= variance < widest**2:
        return None
    reach = 10 * variance**0.5
    size = max(128, 1 << int(4 * reach).bit_length())
    while size <= widest:
        pmf = _invert(law, mu, max(0, int(mu) - size // 3), size)
        if pmf is not None and _has_moments(pmf, mu, variance):
            return pmf
        size *= 4
    return None


def _invert(law: Law, mu: float, first: int, size: int) -> Pmf | None:
    """On the unit circle a pgf is the Fourier transform of the probabilities, folded modulo `size`."""
    circle = np.exp(np.arange(size // 2 + 1) * (-2j * np.pi / size))
    transform = law.pgf(circle, mu) + np.zeros_like(circle)
    transform[0] = 1  # G(1), which some formulas write as 0/0
    folded = np.fft.irfft(transform, size)
    window = np.roll(folded, -first) if first else folded
    noise = max(-8 * window.min(), 1e-16)
    held = np.flatnonzero(window > noise)
    # Mass near the window's end means that more has been folded in from beyond it.
    if not len(held) or held[-1] > size - size // 16:
        return None
    return Pmf(first + int(held[0]), np.maximum(window[held[0] : held[-1] + 1], 0))


def _has_moments(pmf: Pmf, mu: float, variance: float) -> bool:
    p = pmf.probabilities
    e = np.arange(len(p)) + (pmf.first - mu)
    errors = (p.sum() - 1, p @ e / mu, (p @ (e * e) - variance) / max(variance, 1e-3 * mu) / 100)
    return all(abs(error) < _MOMENT_TOLERANCE * max(1, mu / 1e5) for error in errors)
