"""The sum of z draws that depend on each other."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import sympy

from inarreg.laws import from_pmf
from inarreg.laws.from_sampler import SPACING_OF_DRAWS
from inarreg.laws.interpolation import CUBIC, interpolated, node_by_node
from inarreg.laws.moments import difference, draw_size, evaluate, filled, shape_difference
from inarreg.registry.family import Family, Shapes, has_pmf, mean_range, typical_point
from inarreg.stats.summation import Quadrature
from inarreg.stats.types import Floats, Ints, Values
from inarreg.symbolic import formulas

# Far apart, so that rounding does not reach the high powers of z.
_FITTED_AT = (1, 8, 64, 512)
_FOR_POLYNOMIALS = replace(CUBIC, edge=12.0, tolerance=np.inf)
# By this many draws the sum's standardised shape has settled.
_MOST_DRAWS = 1 << 14
_SUMS_A_NODE = 100_000


def sum_variance(family: Family, mu: Values, z: Values, shapes: Shapes) -> Floats:
    return _at_each_z(family.sum_variance, mu, z, shapes)


def sum_slope(family: Family, name: str, mu: Floats, z: Values, shapes: Shapes) -> Floats:
    """The derivative of the sum's variance in mu or in a shape."""
    if (exact := formulas.slope(family.sum_variance, name)) is not None:
        return _at_each_z(exact, mu, z, shapes)
    if name == "mu":
        return difference(lambda x: sum_variance(family, x, z, shapes), mu, mean_range(family, shapes))
    return shape_difference(lambda at: sum_variance(family, mu, z, at), family, name, shapes)


def _at_each_z(formula: sympy.Expr, mu: Values, z: Values, shapes: Shapes) -> Floats:
    z = np.asarray(z, dtype=float)
    return filled(
        np.where(z == 0, 0.0, evaluate(formula, shapes, mu=np.float64(mu), z=z)), mu, z, *shapes.values()
    )


def sum_cumulants(family: Family, mu: Floats, z: Values, shapes: Shapes) -> tuple[Floats, Floats]:
    """The third and fourth."""
    z = np.asarray(z, dtype=float)
    if _is_polynomial(family):
        return _polynomials(
            family, mu, z, shapes, interpolated(_coefficients, family, mu, shapes, _FOR_POLYNOMIALS)
        )
    held = np.clip(np.nan_to_num(z), 1, _MOST_DRAWS)
    stride = np.maximum(2 ** (np.floor(np.log2(held)) - 2), 1)
    below = held // stride * stride
    spacing = _FOR_POLYNOMIALS if has_pmf(family) else SPACING_OF_DRAWS
    low, high = (
        interpolated(_standardised, family, mu, {**shapes, "z": np.asarray(each)}, spacing)
        for each in (below, np.where(held > below, below + stride, below))
    )
    skewness, spread = low + (held - below) / stride * (high - low)
    k2 = sum_variance(family, mu, z, shapes)
    return skewness * k2**1.5, (skewness**2 + spread - 2) * k2**2


def sample_sum(family: Family, rng: np.random.Generator, mu: float, z: Ints, shapes: Shapes) -> Ints:
    """From the pmf, for a family that has no sampler."""
    sums = np.empty(len(z), dtype=np.int64)
    for each in np.unique(z).tolist():
        sums[z == each] = from_pmf.whole_table(family, mu, {**shapes, "z": each}).sample(
            rng, int((z == each).sum())
        )
    return sums


@cache
def _is_polynomial(family: Family) -> bool:
    """If the draws are independent given what they share, the j-th cumulant of their sum has degree j in z."""
    if not has_pmf(family):
        return False
    means, shapes = typical_point(family)
    mu, z = np.full(2, means[0]), np.array([3, 1000])
    guessed = _polynomials(family, mu, z, shapes, np.array(_coefficients(family, mu[:1], shapes)))
    measured = from_pmf.cumulants(family, mu, {**shapes, "z": z})[1:]
    return _units(family, means[0], shapes)[2] > 0 and np.allclose(guessed, measured, 1e-6)


def _units(family: Family, mu: Values, shapes: Shapes) -> tuple[Any, Any, Any]:
    """One draw's variance and size, and the correlation of two. In these units the coefficients vary slowly."""
    one, two = (sum_variance(family, mu, z, shapes) for z in (1, 2))
    return one, draw_size(mu, one), abs(two - 2 * one) / np.maximum(2 * one, 1e-300)


def _coefficients(family: Family, mu: Floats, shapes: Shapes) -> list[Floats]:
    k2, size, correlation = _units(family, mu, shapes)
    by_z = [from_pmf.cumulants(family, mu, {**shapes, "z": z}) / (z * k2) for z in _FITTED_AT]
    unit = np.where(correlation == 0, np.inf, correlation)
    found = []
    for terms, scale in ((3, size), (4, size**2)):
        to_powers = np.linalg.inv(np.vander(_FITTED_AT[:terms], increasing=True))
        values = [each[terms - 2] / scale for each in by_z]
        found += [sum(map(np.multiply, row, values)) / unit**power for power, row in enumerate(to_powers)]
    return found


def _polynomials(family: Family, mu: Values, z: Values, shapes: Shapes, c: Floats) -> tuple[Floats, Floats]:
    k2, size, correlation = _units(family, mu, shapes)
    x = correlation * z
    return z * k2 * size * (c[0] + x * (c[1] + x * c[2])), z * k2 * size**2 * (
        c[3] + x * (c[4] + x * (c[5] + x * c[6]))
    )


@node_by_node
def _sampled(family: Family, mu: float, shapes: dict[str, float]) -> list[float]:
    """The sum's second, third and fourth cumulants, from seeded draws."""
    assert family.sample_sum is not None
    z = np.full(_SUMS_A_NODE, shapes.pop("z"))
    counts, times = np.unique(
        family.sample_sum(np.random.default_rng(0), mu, z, **shapes), return_counts=True
    )
    return Quadrature(counts, times / _SUMS_A_NODE, 0).cumulants().tolist()


def _standardised(family: Family, mu: Floats, shapes: Shapes) -> Floats:
    """The skewness, and the kurtosis beyond the least that this allows."""
    k2, k3, k4 = (from_pmf.cumulants if has_pmf(family) else _sampled)(family, mu, shapes)
    return np.where(k2 == 0, 0.0, [k3 / k2**1.5, k4 / k2**2 + 2 - k3**2 / k2**3])
