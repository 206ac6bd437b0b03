"""What follows from a declared pmf: its natural parameter, probabilities, cumulants and table."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from inarreg.errors import InarregError, warn
from inarreg.laws.declared_pmf import distinct_points, log_masses, of_points, overflow_message
from inarreg.laws.interpolation import Spacing, interpolated
from inarreg.registry.family import Family, Shapes, mean_range, typical_point
from inarreg.stats.range_map import value_at
from inarreg.stats.roots import monotone_roots
from inarreg.stats.sampling.pmf import Pmf
from inarreg.stats.summation import Quadrature, summed
from inarreg.stats.types import Bools, Floats, Ints

_WIDEST_TABLE = 1 << 24
_LOST = 1e-5
# A formula that breaks down at so low a count is wrong, and has not overflowed.
_FEW = 10
_SEARCHES = (1 << 12, 1 << 16, 1 << 20)
_GUESSES = Spacing(points=4, step=0.125, edge=16.0)


class Laws:
    """A family's laws at the means `mu`, (law,). Each shape is a number, or an array like `mu`.

    A natural parameter is solved for within each window that `summed` tries, where no sum can diverge. `roots`
    are its positions on the line. They start from the `guesses`, if there are any. Once the sums are taken,
    `faults` says what is wrong with each law whose probabilities do not sum to 1.
    """

    def __init__(self, family: Family, mu: Floats, shapes: Shapes, guesses: Floats | None = None) -> None:
        self.family, self.mu, self.shapes = family, mu, shapes
        self.faults: dict[int, str] = {}
        self.roots = np.full(len(mu), np.nan) if guesses is None else guesses

    def log_masses(self, laws: Ints, counts: Ints, roots: Floats | None = None) -> Floats:
        """(law, count). Far in a tail a plain formula gives inf/inf or inf times 0, which stands for no mass."""
        logs = self._as_declared(laws, counts, roots)
        return np.where(logs < np.inf, logs, -np.inf)

    def _as_declared(self, laws: Ints, counts: Ints, roots: Floats | None = None) -> Floats:
        if self.family.natural:
            first = value_at(self.roots[laws] if roots is None else roots, self.family.natural)
        else:
            first = self.mu[laws]
        return log_masses(self.family, counts, first[:, None], of_points(self.shapes, (laws, None)))

    def sums(self, spans: Floats | None = None) -> Iterator[tuple[Ints, Quadrature]]:
        """Some of the laws at a time."""
        means = self.mu * self.shapes.get("z", 1)
        for laws, found in summed(
            self.log_masses, means, self._solve if self.family.natural else None, spans
        ):
            is_sound = self._looks_whole(found)
            if is_sound.any():
                yield (laws, found) if is_sound.all() else (laws[is_sound], found.take(is_sound))
            for law in np.flatnonzero(~is_sound)[:, None]:
                yield laws[law], self._examined(laws[law], found.take(law))

    def _looks_whole(self, found: Quadrature) -> Bools:
        if not self.family.natural:
            return abs(found.log_total) < _LOST + 3e-14 * found.counts[:, -1]
        # Any masses can be scaled to sum to 1, so those that end abruptly are suspect.
        is_cut = (found.weights[:, :-1] > 1e-12) & (found.weights[:, 1:] == 0)
        return np.isfinite(found.log_total) & ~is_cut.any(axis=1)

    def _examined(self, law: Ints, found: Quadrature) -> Quadrature:
        """Record one law's fault, unless it has none, or the mass that it lacks lies in a far peak."""
        name, is_broken = self.family.name, ~(self._as_declared(law, found.counts)[0] < np.inf)
        if self.family.natural and np.isnan(self.roots[law]):
            fault = f"no value of the natural parameter gives {name} some means: narrow the mean's Range"
            self.faults[law.item()] = fault + (
                ", or declare a log_pmf if the pmf overflows" if self.family.pmf else ""
            )
        elif self.family.natural:
            if (is_broken[1:] & (found.weights[0, :-1] > 1e-12)).any():
                self.faults[law.item()] = overflow_message(self.family)
        elif not found.log_total > 0 and is_broken.any() and found.counts[0, is_broken.argmax()] > _FEW:
            self.faults[law.item()] = overflow_message(self.family)
        else:
            for reach in _SEARCHES:
                if found.log_total < -_LOST and found.counts[0, -1] < reach:
                    found = Quadrature.of(np.arange(reach + 1), self.log_masses(law, np.arange(reach + 1)))
            if not self._looks_whole(found):
                self.faults[law.item()] = (
                    f"the probabilities of {name} do not sum to 1 at some means: correct its pmf, or "
                    "narrow the mean's Range"
                )
        return found

    def without_faults(self, values: Floats) -> Floats:
        """`values`, by (..., law), with NaN for the laws that are at fault, of which the user is warned."""
        for fault in dict.fromkeys(self.faults.values()):
            warn(f"{fault}. Until then, a series that needs those probabilities gets no result")
        values[..., list(self.faults)] = np.nan
        return values

    def _solve(self, laws: Ints, counts: Ints, widths: Floats) -> None:
        e = counts - self.mu[laws, None]
        above, below = np.maximum(e, 0) * widths, np.maximum(-e, 0) * widths

        def imbalance(roots: Floats, some: Ints) -> Floats:
            # The excess over mu against the shortfall. Unlike the mean, their log-ratio does not level off.
            own = slice(None) if len(some) == len(laws) else some
            logs = self.log_masses(laws[own], counts[own] if counts.ndim > 1 else counts, roots)
            masses = np.exp(logs - logs.max(axis=1, keepdims=True))
            return np.log((masses * above[own]).sum(axis=1) / (masses * below[own]).sum(axis=1))

        is_new, start = np.isnan(self.roots[laws]), np.nan_to_num(self.roots[laws])
        self.roots[laws] = monotone_roots(imbalance, start, np.where(is_new, 0.5, 1e-5 / (1 + self.mu[laws])))


def cumulants(family: Family, mu: Floats, shapes: Shapes) -> Floats:
    """The second, third and fourth, by (cumulant, law). NaN where the probabilities do not sum to 1."""
    laws, result = Laws(family, mu, shapes), np.empty((3, len(mu)))
    for some, found in laws.sums():
        result[:, some] = found.cumulants()
    return laws.without_faults(result)


def log_pmf(family: Family, k: Ints, mu: Floats, shapes: Shapes) -> Floats:
    """At whole counts from 0 up. NaN at a mean beyond the ends of its range, or where the pmf is at fault."""
    allowed = mean_range(family, shapes)
    first, log_total = _checked_parameters(family, mu, shapes) if family.natural else (mu, 0.0)
    logs = log_masses(family, k, first, shapes)
    if not (is_number := logs < np.inf).all():
        # An overflow does no harm if the rest of the law is whole.
        logs, log_total = (
            np.where(is_number, logs, -np.inf),
            log_total if family.natural else 0 * _checked_parameters(family, mu, shapes, at_ends=0.0)[1],
        )
    return np.where((mu >= allowed.low) & (mu <= allowed.high), logs - log_total, np.nan)


def _checked_parameters(
    family: Family, mu: Floats, shapes: Shapes, at_ends: float = np.nan
) -> tuple[Floats, Floats]:
    """The natural parameters if there are any, and the logarithms of the masses' sums, which are NaN at a fault.

    Interpolated guesses are polished to rounding. A mean that is not inside its range gets the sum `at_ends`.
    """
    points, which = distinct_points(mu, shapes)
    columns = zip(shapes, points.T[1:], strict=True)
    at = {name: column if np.ndim(shapes[name]) else shapes[name] for name, column in columns}
    inside = np.flatnonzero(mean_range(family, at).contains(points[:, 0]) & np.isfinite(points).all(axis=1))
    means, at = points[inside, 0], of_points(at, inside)
    guesses, log_spans = (
        interpolated(_guesses, family, means, at, _GUESSES) if family.natural else (None, 0 * means)
    )
    laws, found = Laws(family, means, at, guesses), np.empty(len(means))
    for some, sums in laws.sums(0.8 * np.exp(log_spans)):
        found[some] = sums.log_total
    roots, log_totals = np.full((2, len(points)), at_ends)
    roots[inside], log_totals[inside] = laws.roots, laws.without_faults(found)
    return value_at(roots, family.natural)[which] if family.natural else mu, log_totals[which]


def _guesses(family: Family, mu: Floats, shapes: Shapes) -> list[Floats]:
    """The roots, and the logarithms of the windows' widths."""
    laws, spans = Laws(family, mu, shapes), np.empty(len(mu))
    for some, found in laws.sums():
        spans[some] = found.counts[:, -1] - found.counts[:, 0]
    return [laws.roots, np.log(spans)]


class Summed(NamedTuple):
    """One law, which is the only one of its `laws`."""

    laws: Laws
    quadrature: Quadrature

    @property
    def total(self) -> float:
        """Of the probabilities: 1 for a right family."""
        log_total = self.quadrature.log_total
        return float(np.exp(0 * log_total if self.laws.family.natural else min(log_total, 700)))

    @property
    def fault(self) -> str | None:
        return self.laws.faults.get(0)

    def log_mass(self, counts: Ints) -> Floats:
        return self.laws.log_masses(np.arange(1), counts)[0]


def law_at(family: Family, mu: float, shapes: Shapes) -> Summed:
    laws = Laws(family, np.array([mu], dtype=float), shapes)
    return Summed(laws, next(laws.sums())[1].take(0))


def table(family: Family, mu: float, shapes: Shapes, widest: int = _WIDEST_TABLE) -> Pmf | None:
    """None if the law needs more than `widest` counts."""
    point: tuple[Family, float, tuple[tuple[str, Any], ...]] = family, float(mu), tuple(shapes.items())
    law, first, last = _kept(*point)
    if last - first >= widest:
        return None
    if not law.quadrature.has_every_count:
        return _wide_table(*point)
    start = first - law.quadrature.counts[0]
    return Pmf(first, law.quadrature.weights[start : start + last - first + 1])


def whole_table(family: Family, mu: float, shapes: Shapes) -> Pmf:
    if (found := table(family, mu, shapes)) is None:
        raise InarregError(
            f"{family.name} at mu={mu:g} spreads over more than {_WIDEST_TABLE:,} counts, too many to "
            "tabulate: give its Family a sample function and a pgf"
        )
    return found


@lru_cache(maxsize=512)
def _kept(family: Family, mu: float, shapes: tuple[tuple[str, float], ...]) -> tuple[Summed, int, int]:
    """The law, and the counts between which lies all that a uniform number could ever pick."""
    law = law_at(family, mu, dict(shapes))
    if law.fault:
        raise InarregError(f"at mu={mu:g}, {law.fault}")
    counts, weights, _ = law.quadrature
    held = np.flatnonzero(np.minimum(np.cumsum(weights), np.cumsum(weights[::-1])[::-1]) > 1e-17)
    return law, int(counts[held[0]]), int(counts[held[-1]])


@lru_cache(maxsize=4)
def _wide_table(family: Family, mu: float, shapes: tuple[tuple[str, float], ...]) -> Pmf:
    law, first, last = _kept(family, mu, shapes)
    counts = np.arange(first, last + 1)
    return Pmf(first, Quadrature.of(counts, law.log_mass(counts)).weights)


@lru_cache
def fingerprint(family: Family) -> str:
    """Stands for the variance's formula in records, and changes with the pmf."""
    (mu, *_), shapes = typical_point(family)
    k2, k3, k4 = (round(each, 6) + 0.0 for each in law_at(family, mu, shapes).quadrature.cumulants())
    point = ", ".join(f"{name} = {value:g}" for name, value in ({"mu": mu} | shapes).items())
    return f"from the pmf (cumulants {k2:.5g}, {k3:.5g}, {k4:.5g} at {point})"
