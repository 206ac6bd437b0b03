"""Holding a family's samplers and pgf against the variance that it declares."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy

from inarreg.errors import InarregError
from inarreg.registry.family import Family, Range
from inarreg.registry.formulas import MU, S
from inarreg.registry.operator import Operator
from inarreg.registry.plugins import find_family

_DRAWS = 100_000
# Wide enough that a right family passes its hundreds of comparisons under any seed.
_STANDARD_ERRORS = 6
_SUMS_OF = (1, 4, 30)
_MOST_SHAPES = 9


def check_family(family: Family | str, *, rng: Any = 0) -> None:
    """Raise `InarregError` unless the family's parts agree, at several means and parameter values.

    The sampler and the sum sampler must have the mean and the declared variance, and, if there is a pgf,
    its distribution. The pgf must have that mean and variance exactly.
    """
    family = find_family(family.lower()) if isinstance(family, str) else family
    generator = np.random.default_rng(rng)
    shapes = itertools.product(*(_points(allowed) for allowed in family.parameters.values()))
    for values in itertools.islice(shapes, _MOST_SHAPES):
        operator = Operator.of(family, dict(zip(family.parameters, values, strict=True)))
        for mu in _points(operator.range):
            try:
                fault = next(_faults(operator, mu, generator), None)
            except Exception as error:
                fault = f"it raised {type(error).__name__}: {error}"
            if fault:
                raise InarregError(f"{operator.label} does not conform at mu={mu:g}: {fault}")


def _points(allowed: Range) -> list[float]:
    low, high = float(allowed.low), float(allowed.high)
    if math.isinf(low):
        low = min(high, 3) - 6
    points = (
        [low + step for step in (0.3, 1.7, 6)]
        if math.isinf(high)
        else [low + (high - low) * share for share in (0.15, 0.45, 0.8)]
    )
    points = (
        sorted({round(point) for point in points}) if allowed.integer else [float(f"{p:.6g}") for p in points]
    )
    return [point for point in points if allowed.contains(point)]


def _faults(operator: Operator, mu: float, rng: np.random.Generator) -> Iterator[str]:
    family, parameters = operator.family, operator.parameters
    variance = float(operator.variance(np.array(mu)))
    if not variance > 0 or not np.isfinite(operator.slope(np.array(mu))):
        yield f"the variance is {variance:g}, but must be positive and differentiable throughout the mean's range"
    if operator.has_pgf:
        yield from _pgf_faults(operator, mu, variance)
    ones = np.ones(_DRAWS, dtype=np.int64)
    yield from _sampler_faults(
        "sample", lambda g: family.sample(g, mu, _DRAWS, **parameters), ones, operator, mu, rng
    )
    if sample_sum := family.sample_sum:
        z = np.resize(_SUMS_OF, _DRAWS)
        yield from _sampler_faults(
            "sample_sum", lambda g: sample_sum(g, mu, z.copy(), **parameters), z, operator, mu, rng
        )


def _pgf_faults(operator: Operator, mu: float, variance: float) -> Iterator[str]:
    pgf: Any = operator.family.pgf
    at = {sympy.Symbol(name): sympy.Float(value, 80) for name, value in operator.parameters.items()}
    # Just short of 1, in high precision, because some pgfs are 0/0 at 1.
    at |= {MU: sympy.Float(mu, 80), S: 1 - sympy.Float("1e-15", 80)}
    total, first, second = (complex(pgf.diff(S, k).xreplace(at)).real for k in range(3))
    found = {
        "total probability": (total, 1),
        "mean": (first, mu),
        "variance": (second + first - first**2, variance),
    }
    for name, (value, declared) in found.items():
        if not math.isclose(value, declared, rel_tol=1e-7):
            yield f"the pgf gives the {name} {value:.6g}, not {declared:.6g}"


def _sampler_faults(
    name: str,
    draw: Callable[[np.random.Generator], Any],
    z: np.ndarray,
    operator: Operator,
    mu: float,
    rng: np.random.Generator,
) -> Iterator[str]:
    seed = rng.integers(1 << 63)
    draws, again = (np.asarray(draw(np.random.default_rng(seed)), dtype=float) for _ in range(2))
    if draws.shape != z.shape or not np.all((draws >= 0) & (draws == np.floor(draws))):
        yield f"{name} must return {len(z)} whole numbers from 0 up"
    if not np.array_equal(draws, again):
        yield f"{name} must take all its randomness from the rng that it is given"
    for terms in np.unique(z):
        sums = draws[z == terms]
        which = name if name == "sample" else f"{name} with z={terms}"
        for what, observed, expected, least_spread in _comparisons(sums, int(terms), operator, mu):
            spread = max(observed.std(), least_spread) / math.sqrt(len(sums))
            if abs(observed.mean() - expected) > _STANDARD_ERRORS * spread + 10 / len(sums) * min(
                expected, 1
            ):
                yield f"{which} has {what} {observed.mean():.5g}, not {expected:.5g}"


def _comparisons(
    sums: np.ndarray, terms: int, operator: Operator, mu: float
) -> Iterator[tuple[str, np.ndarray, float, float]]:
    """What is compared, the values whose mean estimates it, its declared value, and their declared spread."""
    variance = terms * float(operator.variance(np.array(mu)))
    yield "the mean", sums, terms * mu, 0
    yield "the variance", (sums - terms * mu) ** 2, variance, 0
    if operator.has_pgf:
        for s in (1e-9, math.exp(-1 / (terms * mu))):
            expected, squared = (float(np.real(operator.pgf(np.float64(x), mu))) ** terms for x in (s, s * s))
            yield (
                f"E[s^X] at s={s:.2f}, which the pgf fixes, of",
                s**sums,
                expected,
                math.sqrt(max(squared - expected**2, 0)),
            )
