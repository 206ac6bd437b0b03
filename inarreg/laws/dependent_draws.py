"""The sum of z draws that depend on each other."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from inarreg.laws.from_sampler import SPACING_OF_DRAWS
from inarreg.laws.interpolation import CUBIC, interpolated
from inarreg.laws.moments import Shapes, difference, draw_size, evaluate, filled, shape_difference
from inarreg.laws.tabulated import law_at, whole_table
from inarreg.registry.family import Family, has_pmf, mean_range, typical_point
from inarreg.stats.summation import Quadrature
from inarreg.stats.types import Floats, Ints
from inarreg.symbolic import formulas

# Far apart, so that rounding does not reach the high powers of z.
_FITTED_AT = np.array([1, 8, 64, 512])
_FOR_POLYNOMIALS = replace(CUBIC, edge=12.0, tolerance=None)
# By this many draws the sum's standardised shape has settled.
_MOST_DRAWS = 1 << 14
_SUMS_A_NODE = 100_000


def sum_variance(family: Family, mu: Any, z: Any, shapes: Shapes) -> Floats:
    return _at_each_z(family.sum_variance, mu, z, shapes)


def sum_slope(family: Family, name: str, mu: Floats, z: Any, shapes: Shapes) -> Floats:
    """The derivative of the sum's variance in mu or in a shape."""
    if (exact := formulas.slope(family.sum_variance, name)) is not None:
        return _at_each_z(exact, mu, z, shapes)
    if name == "mu":
        return difference(lambda x: sum_variance(family, x, z, shapes), mu, mean_range(family, shapes))
    return shape_difference(lambda at: sum_variance(family, mu, z, at), family, name, shapes)


def _at_each_z(formula: Any, mu: Any, z: Any, shapes: Shapes) -> Floats:
    z = np.asarray(z, dtype=float)
    return filled(
        np.where(z == 0, 0.0, evaluate(formula, shapes, mu=np.float64(mu), z=z)), mu, z, *shapes.values()
    )


def sum_cumulants(family: Family, mu: Floats, z: Any, shapes: Shapes) -> tuple[Floats, Floats]:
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
        np.array(interpolated(_standardised, family, mu, {**shapes, "z": np.asarray(each)}, spacing))
        for each in (below, np.where(held > below, below + stride, below))
    )
    skewness, spread = low + (held - below) / stride * (high - low)
    k2 = sum_variance(family, mu, z, shapes)
    return skewness * k2**1.5, (skewness**2 + spread - 2) * k2**2


def sample_sum(family: Family, rng: np.random.Generator, mu: float, z: Ints, shapes: Shapes) -> Ints:
    """From the pmf, for a family that has no sampler."""
    sums = np.empty(len(z), dtype=np.int64)
    for each in np.unique(z).tolist():
        sums[z == each] = whole_table(family, mu, {**shapes, "z": each}).sample(rng, int((z == each).sum()))
    return sums


@cache
def _is_polynomial(family: Family) -> bool:
    """If the draws are independent given what they share, the j-th cumulant of their sum has degree j in z."""
    if not has_pmf(family):
        return False
    (mu, *_), shapes = typical_point(family)
    coefficients = _coefficients(family, mu, shapes)
    return _units(family, mu, shapes)[2] > 0 and all(
        np.allclose(
            _polynomials(family, mu, z, shapes, coefficients), _measured(family, mu, z, shapes)[1:], 1e-6
        )
        for z in (3, 1000)
    )


def _units(family: Family, mu: Any, shapes: Shapes) -> tuple[Any, Any, Any]:
    """One draw's variance and size, and the correlation of two. In these units the coefficients vary slowly."""
    one, two = (sum_variance(family, mu, z, shapes) for z in (1, 2))
    return one, draw_size(mu, one), abs(two - 2 * one) / np.maximum(2 * one, 1e-300)


def _coefficients(family: Family, mu: float, shapes: Shapes) -> list[float]:
    k2, size, correlation = _units(family, mu, shapes)
    _, k3, k4 = np.array([_measured(family, mu, int(z), shapes) for z in _FITTED_AT]).T / (_FITTED_AT * k2)
    powers = np.vander(_FITTED_AT.astype(float), increasing=True)
    third, fourth = np.linalg.solve(powers[:3, :3], k3[:3] / size), np.linalg.solve(powers, k4 / size**2)
    units = (correlation or np.inf) ** np.arange(4)
    return [*(third / units[:3]), *(fourth / units)]


def _polynomials(family: Family, mu: Any, z: Any, shapes: Shapes, c: list[Any]) -> tuple[Floats, Floats]:
    k2, size, correlation = _units(family, mu, shapes)
    x = correlation * z
    return z * k2 * size * (c[0] + x * (c[1] + x * c[2])), z * k2 * size**2 * (
        c[3] + x * (c[4] + x * (c[5] + x * c[6]))
    )


def _measured(family: Family, mu: float, z: int, shapes: Shapes) -> tuple[float, float, float]:
    if has_pmf(family):
        return law_at(family, mu, {**shapes, "z": z}).quadrature.cumulants()
    assert family.sample_sum is not None
    sums = family.sample_sum(np.random.default_rng(0), mu, np.full(_SUMS_A_NODE, z), **shapes)
    counts, times = np.unique(sums, return_counts=True)
    return Quadrature(counts, times / _SUMS_A_NODE, 0).cumulants()


def _standardised(family: Family, mu: float, shapes: dict[str, Any]) -> tuple[float, float]:
    """The skewness, and the kurtosis beyond the least that this allows."""
    k2, k3, k4 = _measured(family, mu, shapes["z"], {name: shapes[name] for name in family.parameters})
    return (k3 / k2**1.5, k4 / k2**2 + 2 - k3**2 / k2**3) if k2 > 0 else (0.0, 0.0)
