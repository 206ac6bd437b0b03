"""Whole distributions, by inverting their pgfs on the unit circle.

These are right to about 1e-10 in absolute terms, which is what quantiles, scores and simulation need. A law of
large counts is held from where its mass begins, and its pgf is evaluated only at the low frequencies where it is
not negligible.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inarreg.stats.complex_functions import expm1
from inarreg.stats.types import Floats, Ints

# Each law's pgf at s = 1 + u, as (law, len(u)).
Pgfs = Callable[[np.ndarray], np.ndarray]

MOST_CELLS = 1 << 24
_FOLDED_MASS = 1e-11
_WHOLE_SPECTRUM, _FIRST_FREQUENCIES, _MANY_FREQUENCIES, _WIDEST = 1 << 11, 1 << 7, 1 << 15, 1 << 44
# The size of the pgf at the frequencies left out: as a rule, and for a law with an edge spread over millions.
_NEGLIGIBLE, TOLERABLE = 1e-12, 1e-3
_OF_A_MIXTURE, _COSTLY = 1e-7, 1 << 18
# Counts that come in twos, threes or fives have a second peak at one of these.
_PERIODS = np.array([2, 3, 5])


class TooWide(Exception):
    """A distribution is spread over more counts than can be held."""


class Distributions(NamedTuple):
    """chances[i, j] is law i's probability of the `width` counts from first[i] + j width, shared evenly."""

    first: Ints
    width: int
    chances: Floats

    def up_to(self, counts: Ints) -> Floats:
        """The distribution function at counts by (law, any)."""
        cdf = np.pad(self.chances.cumsum(axis=1), ((0, 0), (1, 0)))
        place = np.clip((counts + 1 - self.first[:, None]) / self.width, 0, self.chances.shape[1])
        cell = np.minimum(place.astype(np.int64), self.chances.shape[1] - 1)
        inside = (place - cell) * np.take_along_axis(self.chances, cell, 1)
        return np.minimum(np.take_along_axis(cdf, cell, 1) + inside, 1)

    def quantiles(self, shares: list[float]) -> Ints:
        """(law, share): the least count whose cumulative probability reaches the share."""
        cdf = self.chances.cumsum(axis=1)
        cell = np.minimum([np.searchsorted(each, shares) for each in cdf], cdf.shape[1] - 1)
        spare = (np.take_along_axis(cdf, cell, 1) - shares) / np.take_along_axis(self.chances, cell, 1)
        before_end = np.clip(np.floor(np.nan_to_num(spare) * self.width), 0, self.width - 1).astype(np.int64)
        return self.first[:, None] + (cell + 1) * self.width - 1 - before_end

    def from_zero(self, size: int) -> Floats:
        """(law, count), for the counts below `size`."""
        pmfs = np.zeros((len(self.first), size))
        for pmf, first, chances in zip(pmfs, self.first, self.chances, strict=True):
            pmf = pmf[first : first + self.width * len(chances)]
            pmf[:] = chances[np.arange(len(pmf)) // self.width] / self.width
        return pmfs


def inverted(
    pgfs: Pgfs,
    means: Floats,
    *,
    draws: int = 1,
    cells: int = MOST_CELLS,
    negligible: float = _NEGLIGIBLE,
    least_span: int = 0,
) -> Distributions:
    """In at most about that many `cells` in all, if the laws are smooth enough for that.

    The transform folds counts modulo its span. That moves the mean, which is known, so it cannot hide.
    A mixture of many `draws` costs as many times more, and its far tail means less, so that is pursued less far.
    `least_span` is a power of 2 that spares the trial of shorter spans.
    """
    if not (means < _WIDEST).all():
        raise TooWide
    is_small, negligible = means.max() < _WHOLE_SPECTRUM / 4, negligible if draws == 1 else _OF_A_MIXTURE
    span = 1 << int(1.5 * means.max() + 24 if is_small else 16 * _spread(pgfs) + 32).bit_length()
    span = max(span, least_span)
    while span <= _WIDEST:
        first = (
            np.zeros(len(means), np.int64) if is_small else np.maximum(means - span // 2, 0).astype(np.int64)
        )
        spectrum, neglected = _spectrum(pgfs, span, len(means), draws, negligible)
        size = max(2 * (spectrum.shape[1] - 1), min(span, 1 << (cells // len(means)).bit_length() >> 1))
        width, chances = span // size, _transformed(spectrum, first, span, size)
        found = first + chances @ (np.arange(size) * width + (width - 1) / 2)
        rounding = min(8 * np.sqrt(size) * max(-chances.min(), 0), 1e-6) + neglected / 10
        is_costly = spectrum.size * draws > _COSTLY
        allowed = _FOLDED_MASS if draws == 1 else TOLERABLE / 10 if is_costly else _OF_A_MIXTURE
        if np.abs(means - found).max() / span < allowed + rounding:
            chances = np.maximum(chances, 0)
            return Distributions(first, width, chances / chances.sum(axis=1, keepdims=True))
        span *= 2
    raise TooWide


def folded(pgfs: Pgfs, first: Ints, span: int) -> Floats:
    """(law, count): the probabilities of the `span` counts from each law's `first`, with all others folded onto them.

    `span` is a power of 2. Rounding is left as it is, so some may be negative.
    """
    return _transformed(_spectrum(pgfs, span, len(first), 1, _NEGLIGIBLE)[0], first, span, span)


def _transformed(spectrum: np.ndarray, first: Ints, span: int, size: int) -> Floats:
    """(law, cell), where the `size` cells share out the span of counts that begins at `first`."""
    k = np.arange(spectrum.shape[1])
    if first.any():
        spectrum *= np.exp(first[:, None] % span * k % span * (2j * np.pi / span))
    if size < span:
        spectrum[:, 1:] *= (
            expm1(k[1:] * (2j * np.pi / size)) / expm1(k[1:] * (2j * np.pi / span)) * (size / span)
        )
    return np.fft.irfft(spectrum, size)


def _spread(pgfs: Pgfs) -> float:
    """About the greatest standard deviation, from how fast the pgfs shrink away from s = 1."""
    angles = 0.25 ** np.arange(22)
    shrunk = -np.log(np.maximum(np.abs(pgfs(expm1(-1j * angles))), 1e-300))
    return float(np.sqrt((2 * shrunk / angles**2).max(where=(shrunk > 1e-4) & (shrunk < 30), initial=0)))


def _spectrum(pgfs: Pgfs, span: int, laws: int, draws: int, negligible: float) -> tuple[np.ndarray, float]:
    """The pgfs at as many of the span's frequencies as matter, and their size at the others."""
    spectrum, top = np.empty((laws, 0), dtype=complex), span // 2
    wanted = top if span <= _WHOLE_SPECTRUM else _FIRST_FREQUENCIES
    while 2 * wanted * laws * max(draws // 8, 1) <= MOST_CELLS:
        k = np.arange(spectrum.shape[1], wanted + 1)
        found = pgfs(expm1(-2j * np.pi * np.append(k / span, 1 / _PERIODS)))
        spectrum = np.hstack([spectrum, found[:, : len(k)]])
        if not np.isfinite(found).all():
            break
        neglected = float(np.abs(found[:, -len(_PERIODS) - wanted // 4 :]).max()) if wanted < top else 0.0
        is_hopeless = wanted >= _MANY_FREQUENCIES and (span * laws > MOST_CELLS // 4 or span > 1 << 20)
        is_costly = draws > 1 and spectrum.size * draws > _COSTLY
        if neglected < (TOLERABLE if is_hopeless or is_costly else negligible):
            return spectrum, neglected
        wanted *= 2
    raise TooWide
