"""A law as a table of its probabilities, to draw from."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inarreg.stats.inversion import TooWide, folded
from inarreg.stats.types import Floats, Ints, Law

_MOMENT_TOLERANCE = 1e-9
_VALUES_AT_ONCE = 1 << 22


class Pmf(NamedTuple):
    """The probabilities of first, first + 1, ..."""

    first: int
    probabilities: Floats

    def pgf(self, s: ArrayLike) -> np.ndarray:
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
    return inverted_pmf(lambda s: law.pgf(s, mu), mu, variance, widest)


def inverted_pmf(
    pgf: Callable[[np.ndarray], np.ndarray], mu: float, variance: float, widest: int
) -> Pmf | None:
    """The same from a pgf at one mean."""
    span = max(128, 1 << int(40 * variance**0.5).bit_length())
    while span <= widest:
        first = max(0, int(mu) - span // 3)
        try:
            # Some formulas write G(1) as 0/0.
            p = folded(lambda u: np.where(u == 0, 1, pgf(1 + u))[None], np.array([first]), span)[0]
        except TooWide:
            return None
        held = np.flatnonzero(p > max(-8 * p.min(), 1e-16))
        # Mass near the span's end means that more has been folded in from beyond it.
        if len(held) and held[-1] <= span - span // 16:
            pmf = Pmf(first + int(held[0]), np.maximum(p[held[0] : held[-1] + 1], 0))
            if _has_moments(pmf, mu, variance):
                return pmf
        span *= 4
    return None


def _has_moments(pmf: Pmf, mu: float, variance: float) -> bool:
    p = pmf.probabilities
    e = np.arange(len(p)) + (pmf.first - mu)
    errors = (p.sum() - 1, p @ e / mu, (p @ (e * e) - variance) / max(variance, 1e-3 * mu) / 100)
    return all(abs(error) < _MOMENT_TOLERANCE * max(1, mu / 1e5) for error in errors)
