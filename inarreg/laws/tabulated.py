"""The law that a declared pmf gives at one mean: its probabilities, its sums and its table."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from inarreg.errors import InarregError
from inarreg.laws import natural_parameter
from inarreg.laws.declared_pmf import log_mass, log_masses
from inarreg.registry.family import Family, mean_range, typical_point
from inarreg.stats.sampling.pmf import Pmf
from inarreg.stats.summation import LogMass, Quadrature, summed, weighed
from inarreg.stats.types import Floats

_WIDEST_TABLE = 1 << 24
_LOST = 1e-5
_SEARCHES = (1 << 12, 1 << 16, 1 << 20)


class Summed(NamedTuple):
    """`log_total` is that of the probabilities: 0 for a right family."""

    log_mass: LogMass
    quadrature: Quadrature
    log_total: float

    @property
    def is_whole(self) -> bool:
        return abs(self.log_total) < _LOST + 3e-14 * self.quadrature.mean


def law_at(family: Family, mu: float, shapes: Mapping[str, Any]) -> Summed:
    """For dependent draws, `shapes` holds z too."""
    masses = log_mass(family, natural_parameter.solve(family, mu, shapes) if family.natural else mu, shapes)
    found = summed(masses, mu * shapes.get("z", 1))
    if family.natural:
        return Summed(masses, found, 0 * found.log_total)
    for reach in _SEARCHES:
        if found.log_total < -_LOST and found.counts[-1] < reach:  # the rest may lie in a far peak
            found = weighed(masses, np.arange(reach + 1), 1.0)
    return Summed(masses, found, found.log_total)


def log_pmf(family: Family, k: Any, mu: Floats, shapes: Mapping[str, Any]) -> Floats:
    """At whole counts from 0 up. NaN at a mean beyond the ends of its range."""
    allowed = mean_range(family, shapes)
    first, log_total = natural_parameter.solve_all(family, mu, shapes) if family.natural else (mu, 0.0)
    logs = log_masses(family, k, first, shapes) - log_total
    return np.where((mu >= allowed.low) & (mu <= allowed.high), logs, np.nan)


def table(family: Family, mu: float, shapes: Mapping[str, Any], widest: int = _WIDEST_TABLE) -> Pmf | None:
    """None if the law needs more than `widest` counts."""
    point = family, float(mu), tuple(shapes.items())
    law, first, last = _kept(*point)
    if last - first >= widest:
        return None
    if not law.quadrature.has_every_count:
        return _wide_table(*point)
    start = first - law.quadrature.counts[0]
    return Pmf(first, law.quadrature.weights[start : start + last - first + 1])


def whole_table(family: Family, mu: float, shapes: Mapping[str, Any]) -> Pmf:
    if (found := table(family, mu, shapes)) is None:
        raise InarregError(
            f"{family.name} at mu={mu:g} spreads over more than {_WIDEST_TABLE:,} counts, too many to "
            "tabulate: give its Family a sample function and a pgf"
        )
    return found


@lru_cache(maxsize=512)
def _kept(family: Family, mu: float, shapes: tuple[tuple[str, Any], ...]) -> tuple[Summed, int, int]:
    """The law, and the counts between which lies all that a uniform number could ever pick."""
    law = law_at(family, mu, dict(shapes))
    if not law.is_whole:
        raise InarregError(
            f"the probabilities of {family.name} at mu={mu:g} sum to {np.exp(law.log_total):.6g}, not 1: "
            "correct its pmf or its mean's range, or declare a log_pmf if the pmf overflows"
        )
    counts, weights, _ = law.quadrature
    held = np.flatnonzero(np.minimum(np.cumsum(weights), np.cumsum(weights[::-1])[::-1]) > 1e-17)
    return law, int(counts[held[0]]), int(counts[held[-1]])


@lru_cache(maxsize=4)
def _wide_table(family: Family, mu: float, shapes: tuple[tuple[str, Any], ...]) -> Pmf:
    law, first, last = _kept(family, mu, shapes)
    return Pmf(first, weighed(law.log_mass, np.arange(first, last + 1), 1.0).weights)


@lru_cache
def fingerprint(family: Family) -> str:
    """Stands for the variance's formula in records, and changes with the pmf."""
    (mu, *_), shapes = typical_point(family)
    k2, k3, k4 = (round(each, 6) + 0.0 for each in law_at(family, mu, shapes).quadrature.cumulants())
    point = ", ".join(f"{name} = {value:g}" for name, value in ({"mu": mu} | shapes).items())
    return f"from the pmf (cumulants {k2:.5g}, {k3:.5g}, {k4:.5g} at {point})"
