"""The columns of a baseline, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.types import Bools, Floats, Ints

# A column of which the earlier ones leave less than this share of the variance is taken to repeat them.
_COLLINEAR = 1e-9
_GREATEST_LOG = 30.0


@dataclass(frozen=True)
class Regressors:
    """Series i has the columns x[owner[i]], (column, time), and offset[owner[i]]. The first column is 1.

    Every value is finite, at the times of gaps too. With `feedback`, the columns give b_t and not lambda_t.
    """

    x: Floats
    offset: Floats
    owner: Ints
    feedback: Feedback | None = None

    def take(self, series: Ints | slice) -> "Regressors":
        return replace(self, owner=self.owner[series])

    def arrivals(self, b: Floats) -> Floats:
        """lambda by (series, time), from coefficients by (series, column)."""
        log = self.offset[self.owner]
        for k in range(self.x.shape[1]):
            log += b[:, k, None] * self.x[self.owner, k]
        return np.exp(np.clip(log, -_GREATEST_LOG, _GREATEST_LOG))


def trend_columns(df: int, span: tuple[int, int], positions: Ints) -> Floats:
    """Each is 0 at the span's start. A line goes on beyond the span, but a spline keeps its end values.

    A spline is natural and cubic, with df + 1 even knots, and column k is 1 at knot k and 0 at the others.
    """
    share = (positions - span[0]) / max(span[1] - span[0], 1)
    return share[None] if df == 1 else _cardinal_spline(df)(np.clip(share, 0, 1)).T[1:]


def harmonic_columns(period: float, pairs: int, positions: Ints | Floats) -> Floats:
    """A sine and a cosine for each pair, with t = 1 at position 0. A sine that is always 0 is left out."""
    angles = [2 * np.pi * (pair * (positions + 1) % period) / period for pair in range(1, pairs + 1)]
    waves = [wave(angle) for angle in angles for wave in (np.sin, np.cos)]
    return np.array(waves[:-2] + waves[-1:] if 2 * pairs == period else waves)


def level_of(counts: Floats, lags: tuple[int, ...], mu: Floats, arrivals: Floats) -> Floats:
    """The mean count m_t = sum of mu_i m_{t - lag_i} + lambda_t over one series' span, from its first counts."""
    seen, level = np.flatnonzero(~np.isnan(counts)), np.full(len(counts), np.nan)
    if len(seen):
        span, means = slice(seen[0], seen[-1] + 1), mu.tolist()
        path = [counts[seen[:3]].mean()] * max(lags, default=0)
        for mean in filled(arrivals[None, span])[0].tolist():
            path.append(mean + sum(each * path[-lag] for each, lag in zip(means, lags, strict=True)))
        level[span] = path[max(lags, default=0) :] + 0 * arrivals[span]
    return level


def standardised(x: Floats, used: Bools) -> tuple[Floats, Floats]:
    """`x` with mean 0 and variance 1 over the used rows, and the matrix that turns its coefficients into x's.

    The first column stays 1, one that does not vary becomes 0, and a missing value is interpolated.
    """
    rows = x[1:, used] if used.any() else np.zeros((len(x) - 1, 1))
    centre, spread = rows.mean(axis=1), rows.std(axis=1)
    scale = np.where(spread > 1e-12 * np.maximum(abs(centre), 1e-280), spread, np.inf)
    back = np.diag([1, *1 / scale])
    back[0, 1:] = -centre / scale
    return np.vstack([x[:1], (filled(x[1:]) - centre[:, None]) / scale[:, None]]), back


def filled(x: Floats) -> Floats:
    """Each row with its missing values interpolated."""
    if not (missing := np.isnan(x)).any():
        return x
    time = np.arange(x.shape[1])
    pairs = zip(x, ~missing, strict=True)
    return np.array(
        [np.interp(time, time[seen], row[seen]) if seen.any() else 0.0 * time for row, seen in pairs]
    )


def independent(x: Floats, used: Bools) -> Bools:
    """Which standardised columns add something to those before them."""
    left, kept = x[:, used] @ x[:, used].T / max(used.sum(), 1), np.zeros(len(x), dtype=bool)
    for j in range(len(x)):
        kept[j] = left[j, j] > _COLLINEAR
        if kept[j]:
            left = left - np.outer(left[j], left[j] / left[j, j])
    kept[0] = True
    return kept


@lru_cache(maxsize=32)
def _cardinal_spline(df: int) -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.linspace(0, 1, df + 1), np.eye(df + 1), bc_type="natural")
