"""Solving for the natural parameter that gives a law its mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from inarreg.laws.declared_pmf import distinct_points, each_point, log_mass, log_masses
from inarreg.laws.interpolation import Spacing, interpolated
from inarreg.registry.family import Family, mean_range
from inarreg.registry.ranges import Range, value_at
from inarreg.stats.summation import FARTHEST, Quadrature, grid, normalised, summed
from inarreg.stats.types import Floats

_GUESSES = Spacing(points=4, step=0.125, edge=16.0)
_VALUES_AT_ONCE = 1 << 20
_SECANT_STEPS = 8


def solve(family: Family, mu: float, shapes: Mapping[str, Any]) -> float:
    """The parameter for one mean, or NaN if there is none."""
    return float(value_at(_root(family, mu, shapes), _range(family)))


def solve_all(family: Family, mu: Floats, shapes: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The parameter and the logarithm of the masses' sum. Guesses from a table are polished to rounding."""
    points, which = distinct_points(mu, shapes)
    means, columns = points[:, 0], dict(zip(shapes, points.T[1:], strict=True))
    at = {name: columns[name] if np.ndim(value) else value for name, value in shapes.items()}
    root, log_step, *log_reaches = interpolated(_guess, family, means, at, _GUESSES)
    windows = _windows(means, *(1.25 * np.exp(each) for each in log_reaches))
    log_total, inside = np.full(len(points), np.nan), mean_range(family, at).contains(means)
    usable = inside & np.isfinite(root + log_step + windows.sum(axis=1))
    for window in np.unique(windows[usable], axis=0):
        counts, widths = grid(int(window[0]), int(window[1]), 144)
        rows = np.flatnonzero(usable & (windows == window).all(axis=1))
        for part in np.array_split(rows, min(1 + len(rows) * len(counts) // _VALUES_AT_ONCE, len(rows))):
            some = {name: value[part, None] if np.ndim(value) else value for name, value in at.items()}
            start = root[part], np.exp(log_step[part])
            root[part], log_total[part] = _polished(family, means[part], some, start, counts, widths)
    missed = np.flatnonzero(inside & np.isnan(log_total))
    for row, (mean, own) in zip(missed, each_point(family, points[missed], shapes), strict=True):
        root[row] = _root(family, mean, own)
        log_total[row] = _law(family, root[row], mean, own).log_total if np.isfinite(root[row]) else np.nan
    return value_at(root, _range(family))[which], log_total[which]


def _range(family: Family) -> Range:
    assert family.natural is not None
    return family.natural


def _law(
    family: Family, where: float, mu: float, shapes: Mapping[str, Any], rough: bool = False
) -> Quadrature:
    return summed(log_mass(family, float(value_at(where, _range(family))), shapes), mu, rough=rough)


def _root(family: Family, mu: float, shapes: Mapping[str, Any]) -> float:
    """The parameter's position along its range. The mean must rise or fall steadily with it."""

    def gap(where: float) -> float:
        # A sum that diverges, or overflows, stands for a mean that is too large.
        mean = _law(family, where, mu, shapes, rough=True).mean
        return float(np.log(max(mean if mean < FARTHEST else FARTHEST, 1e-300) / mu))

    ends = [-0.5, 0.5]
    gaps = [gap(end) for end in ends]
    for _ in range(24):
        if gaps[0] * gaps[1] <= 0:
            return float(scipy.optimize.brentq(gap, *ends, xtol=1e-18, rtol=1e-15, maxiter=200, disp=False))
        # On a plateau there is no telling which end to move.
        is_level = abs(gaps[0] - gaps[1]) < 1e-6
        for side in (0, 1) if is_level else (int(abs(gaps[1]) < abs(gaps[0])),):
            ends[side] *= 2
            gaps[side] = gap(ends[side])
    return np.nan


def _guess(family: Family, mu: float, shapes: dict[str, Any]) -> list[float]:
    """The root, and the logarithms of a step that barely moves the law and of its reach below and above mu."""
    root = _root(family, mu, shapes)
    if np.isnan(root):
        return [np.nan] * 4
    counts = _law(family, root, mu, shapes, rough=True).counts
    step = 1e-6 * max(abs(root), 1 / (1 + mu)) / (1 + mu) ** 0.5
    return [root, *np.log([step, max(mu - counts[0], 0) + 1, max(counts[-1] - mu, 0) + 1])]


def _windows(mu: Floats, below: Floats, above: Floats) -> Floats:
    """(point, first and last count), in round numbers so that many points share one."""
    unit = 2 ** np.ceil(np.log2(np.maximum((below + above) / 4, 32)))
    ends = np.floor(np.maximum(mu - below, 0) / unit), np.ceil((mu + above) / unit)
    return np.minimum(np.column_stack(ends) * unit[:, None], FARTHEST)


def _polished(
    family: Family, mu: Floats, shapes: dict[str, Any], start: tuple[Floats, Floats], counts: Any, widths: Any
) -> tuple[Floats, Floats]:
    """Secant steps for many points at once. The sum is NaN where they fail, or the window is too narrow."""

    def read(where: Floats) -> tuple[Floats, Floats]:
        logs = log_masses(family, counts, value_at(where, _range(family))[:, None], shapes)
        weights, log_total = normalised(logs, widths)
        is_held = np.maximum(weights[:, -1], weights[:, 0] * (counts[0] > 0)) < 1e-16
        return np.sum(weights * counts, axis=1) / mu - 1, np.where(is_held, log_total, np.nan)

    now, before = start[0], start[0] - start[1]
    gap_before = read(before)[0]
    for step in range(_SECANT_STEPS):
        gap, log_total = read(now)
        is_done = abs(gap) < 1e-14 * np.sqrt(1 + mu)
        if is_done.all() or step == _SECANT_STEPS - 1:
            break
        with np.errstate(all="ignore"):
            now, before = np.where(is_done, now, now - gap * (now - before) / (gap - gap_before)), now
        gap_before = gap
    return now, np.where(is_done, log_total, np.nan)
