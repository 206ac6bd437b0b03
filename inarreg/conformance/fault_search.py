"""Searching a family for a fault, over its means and shapes."""

import itertools

import numpy as np

from inarreg.conformance.comparisons import Inspection
from inarreg.errors import InarregError
from inarreg.laws.operator import Operator
from inarreg.registry.family import Family
from inarreg.registry.ranges import typical_values

_QUICK_DRAWS, _THOROUGH_DRAWS = 20_000, 100_000
_MOST_SHAPES = 9


def first_fault(family: Family, *, thorough: bool, rng: int | np.random.Generator | None = 0) -> str | None:
    generator = np.random.default_rng(rng)
    for values in _settings(family, thorough):
        operator = Operator(family, values)
        for mu in (each for each in typical_values(operator.range) if each > 0):
            inspection = Inspection(operator, mu, generator, _THOROUGH_DRAWS if thorough else _QUICK_DRAWS)
            try:
                with np.errstate(all="ignore"):
                    fault = next(inspection.faults(), None)
                    if not fault and thorough and not np.isfinite(operator.sum_slope(mu, 1)):
                        fault = "the variance must be differentiable throughout the mean's range"
            except InarregError as error:
                fault = str(error)
            except Exception as error:
                fault = f"it raised {type(error).__name__}: {error}"
            if fault:
                return f"{operator.label} does not conform at mu={mu:g}: {fault}"
    return None


def _settings(family: Family, thorough: bool) -> list[tuple[float, ...]]:
    """Three in which every shape varies and no two keep step; then, if thorough, others."""
    axes = [typical_values(allowed) or [allowed.low] for allowed in family.parameters.values()]
    staggered = [tuple(axis[(i + j) % len(axis)] for j, axis in enumerate(axes)) for i in range(3)]
    others = itertools.islice(itertools.product(*axes), _MOST_SHAPES if thorough else 0)
    return list(dict.fromkeys([*staggered, *others]))[:_MOST_SHAPES]
