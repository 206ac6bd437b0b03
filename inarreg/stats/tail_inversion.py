"""Log-probabilities from a pgf that can only be evaluated, with their digits kept far into the tails.

inversion.py reads the unit circle alone, where any probability below 1e-15 is lost in rounding. A likelihood must
tell those from 0, so here each count is read on the circle that shows it best. benchmarks/transitions.py has the gain.
"""

from collections.abc import Callable

import numpy as np

from inarreg.errors import InarregError
from inarreg.stats.types import Bools, Floats, Ints

Pgf = Callable[[np.ndarray], np.ndarray]

_MOST_POINTS = 1 << 22
_VALUES_AT_ONCE = 1 << 18
_GREATEST_TILT, _TILT_RATIO = 12.0, 1.4
_CLEAN = 1e-9


def log_probabilities(pgf: Pgf, k: Ints, reach: float, *, tilted: bool = True) -> Floats:
    """At counts k >= 0, for a law that mostly lies below `reach`.

    Untilted, the pgf is read on the unit circle alone, and a probability below 1e-15 comes out as 0.
    """
    # Each count sets its own number of points, so that its value does not depend on the others.
    sizes = 2 ** np.ceil(np.log2(np.maximum(4 * (k + 1), max(128, 2 * reach)))).astype(np.int64)
    result = np.empty(k.shape)
    with np.errstate(all="ignore"):
        for size in np.unique(sizes).tolist():
            result[sizes == size] = _on_best_circles(pgf, k[sizes == size], size, tilted)
    return result


def _on_best_circles(pgf: Pgf, k: Ints, size: int, tilted: bool) -> Floats:
    """On a circle of radius r the transform gives p_k r^k, so each count has a radius that shows it best."""
    while True:
        if size > _MOST_POINTS:
            raise InarregError("the law is too wide to be read from its pgf: declare its log_pmf as well")
        values, noise, clean = _transform(pgf, np.zeros(1), k, size)
        if np.isnan(noise[0]):
            return np.full(k.shape, np.nan)
        if clean[0]:
            break
        size *= 4
    tilts = [np.zeros(1)]
    steps = _GREATEST_TILT / _TILT_RATIO ** np.arange(np.log(size) / np.log(_TILT_RATIO))[::-1]
    for side in (1, -1) if tilted else ():
        for part in np.array_split(side * steps, min(1 + len(steps) * size // _VALUES_AT_ONCE, len(steps))):
            more, more_noise, clean = _transform(pgf, part, k, size)
            # Past the first circle that is not clean lies a singularity.
            kept = np.logical_and.accumulate(clean)
            values, noise = np.concatenate([values, more[kept]]), np.concatenate([noise, more_noise[kept]])
            tilts.append(part[kept])
            if not kept.all():
                break
    shift = np.concatenate(tilts)[:, None] * k
    best = np.argmin(np.log(noise)[:, None] - shift, axis=0), np.arange(len(k))
    return np.where(values[best] > 4 * noise[best[0]], np.log(values[best]) - shift[best], -np.inf)


def _transform(pgf: Pgf, tilts: Floats, k: Ints, size: int) -> tuple[Floats, Floats, Bools]:
    """For each radius exp(tilt): p_k r^k, its error, and whether that is small."""
    s = np.exp(tilts[:, None] + np.arange(size // 2 + 1) * (-2j * np.pi / size))
    # Some formulas are 0/0 at 1.
    folded = np.fft.irfft(np.where(s == 1, 1, pgf(s)), size)
    # The window's end holds only rounding, folded mass, and the negative powers that a singularity brings.
    top = abs(folded).max(axis=1)
    noise = np.maximum(abs(folded[:, -size // 8 :]).max(axis=1), 2e-16 * top)
    return folded[:, k], noise, (noise < _CLEAN * top) & (top > 1e-280)
