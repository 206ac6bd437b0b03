"""A law's probabilities from its pgf, for drawing by table."""

import math
from typing import Any, NamedTuple

import numpy as np

from inarreg.stats.types import Floats, Ints, Law

_MOMENT_TOLERANCE = 1e-9
_VALUES_AT_ONCE = 1 << 22


class Pmf(NamedTuple):
    """The probabilities of first, first + 1, ..."""

    first: int
    probabilities: Floats

    def pgf(self, s: Any) -> Any:
        """NaN outside the unit disc, where the probabilities that were cut off would count."""
        s, block = np.asarray(s), math.isqrt(len(self.probabilities)) + 1
        rows = np.pad(self.probabilities, (0, -len(self.probabilities) % block)).reshape(-1, block)
        with np.errstate(all="ignore"):
            powers = np.vander(s.ravel() + 0.0, block + 1, increasing=True)
            total = np.zeros_like(powers[:, 0])
            for row in rows[::-1]:
                total = total * powers[:, -1] + np.einsum("ij,j->i", powers[:, :-1], row)
            return np.where(abs(s) <= 1 + 1e-9, total.reshape(s.shape) * s**self.first, np.nan)

    def sample(self, rng: np.random.Generator, size: int) -> Ints:
        cdf = np.cumsum(self.probabilities)
        return self.first + np.searchsorted(cdf, rng.random(size) * cdf[-1], side="right")

    def sample_sum(self, rng: np.random.Generator, z: Ints) -> Ints:
        """Counts how many of the z draws fall on each value, so the cost does not grow with z."""
        p, values = self.probabilities / self.probabilities.sum(), np.arange(len(self.probabilities))
        parts = np.array_split(z, 1 + len(z) * len(p) // _VALUES_AT_ONCE)
        return self.first * z + np.concatenate([rng.multinomial(part, p) @ values for part in parts])


def pmf_from_pgf(law: Law, mu: float, variance: float, widest: int) -> Pmf | None:
    """None unless at most `widest` values hold the law well enough to give back its mean and variance."""
    if not law.has_pgf or not 0 <= variance < widest**2:
        return None
    if not law.has_quick_pgf:
        table = law.tabulated(mu, widest)
        return None if table is None else Pmf(*table)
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
