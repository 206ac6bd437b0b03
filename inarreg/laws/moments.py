"""A family's variance, slopes and cumulants: from its formulas where they serve, and numerically elsewhere."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from inarreg.laws import from_pmf
from inarreg.laws.from_sampler import sampled_cumulants
from inarreg.laws.interpolation import CUBIC, interpolated, node_by_node
from inarreg.registry.family import Family, Shapes, has_pmf, mean_range, variance_formula
from inarreg.registry.ranges import Range
from inarreg.stats.sampling.pmf import inverted_pmf
from inarreg.stats.summation import Quadrature
from inarreg.stats.types import Floats, Values
from inarreg.symbolic import formulas
from inarreg.symbolic.compiling import compiled, is_slow

# Nearer to an end, the rounding of a transform swamps the few probabilities that vary.
_FOR_TRANSFORMS = replace(CUBIC, edge=8.0, tolerance=np.inf)
# A quarter of the least variance at the next node.
_LEAST_VARIANCE = 4e-3


def evaluate(formula: sympy.Expr, shapes: Shapes, **variables: ArrayLike) -> Any:
    function = compiled(formula, (*variables, *shapes))
    with np.errstate(all="ignore"):
        return function(*variables.values(), *map(np.float64, shapes.values()))


def filled(value: ArrayLike, *arguments: ArrayLike) -> Floats:
    """Real, and of the arguments' shape: special functions return complex numbers, and constants scalars."""
    value, shape = np.asarray(value).real, np.broadcast(*arguments).shape
    return value if value.shape == shape else np.full(shape, value, dtype=float)


def variance(family: Family, mu: Floats, shapes: Shapes) -> Floats:
    formula = variance_formula(family)
    if _serves(formula, shapes):
        return filled(evaluate(formula, shapes, mu=mu), mu, *shapes.values())

    def inside(mu: Floats, shapes: Shapes) -> Floats:
        measure = _from_pmf if formula is None else _from_variance
        return np.exp(interpolated(measure, family, mu, shapes, only=slice(1))[0])

    return _continued(inside, mu, shapes, mean_range(family, shapes))


def slope(family: Family, name: str, mu: Floats, shapes: Shapes) -> Floats:
    """The variance's derivative in mu or in a shape."""
    formula = variance_formula(family)
    exact = formulas.slope(formula, name) if _serves(formula, shapes) else None
    if _serves(exact, shapes):
        return filled(evaluate(exact, shapes, mu=mu), mu, *shapes.values())
    if name == "mu":
        return difference(lambda x: variance(family, x, shapes), mu, mean_range(family, shapes))
    return shape_difference(lambda at: variance(family, mu, at), family, name, shapes)


def difference(function: Callable[[Floats], Floats], x: Floats, allowed: Range) -> Floats:
    """A central difference, with a step that shrinks towards the ends of the range."""
    room = np.minimum(np.minimum(abs(x - allowed.low), abs(allowed.high - x)), np.maximum(abs(x), 1))
    step = 1e-5 * np.maximum(room, 1e-2)
    return (function(x + step) - function(x - step)) / (2 * step)


def shape_difference(
    function: Callable[[Shapes], Floats], family: Family, name: str, shapes: Shapes
) -> Floats:
    allowed = family.parameters[name]
    # As an array, even a single value shares one table with its neighbours.
    value = np.clip(shapes[name], allowed.low + 1e-5, allowed.high - 1e-5)
    return difference(lambda x: function({**shapes, name: np.asarray(x)}), value, allowed)


def cumulants(family: Family, mu: Floats, shapes: Shapes) -> tuple[Floats, Floats]:
    """The third and fourth of one independent draw."""
    exact = None if family.pgf is None else formulas.higher_cumulants(family.pgf)
    if exact and _serves(exact[1], shapes):
        k3, k4 = (filled(each, mu, *shapes.values()) for each in evaluate(exact, shapes, mu=mu))
        return k3, k4
    k2 = variance(family, mu, shapes)
    if has_pmf(family):
        third, fourth = interpolated(_from_pmf, family, mu, shapes, only=slice(1, 3))
    elif family.pgf is not None:
        third, fourth = interpolated(_from_pgf, family, mu, shapes, _FOR_TRANSFORMS)
    else:
        return sampled_cumulants(family, mu, shapes, k2)
    size = draw_size(mu, k2)
    return third * k2 * size, fourth * k2 * size**2


def draw_size(mu: Values, k2: Values) -> Floats:
    """Roughly the ratio of each cumulant to the one before. Tables hold what is left, which varies slowly."""
    return 1 + k2 / np.maximum(mu, 1e-300)


def _serves(formula: sympy.Expr | None, shapes: Shapes) -> bool:
    varying = ("mu", *(name for name, value in shapes.items() if isinstance(value, np.ndarray)))
    return formula is not None and not is_slow(formula, varying)


def _continued(
    inside: Callable[[Floats, Shapes], Floats], mu: Floats, shapes: Shapes, allowed: Range
) -> Floats:
    """Estimates stray beyond the range, where a formula would go on. So does the parabola through the end."""
    found = np.array(inside(mu, shapes))
    if np.any(beyond := (mu <= allowed.low) | (mu >= allowed.high)):
        beyond = np.broadcast_to(beyond, found.shape)
        mu, low, high = (np.broadcast_to(x, found.shape)[beyond] for x in (mu, allowed.low, allowed.high))
        at = {
            name: np.broadcast_to(x, found.shape)[beyond] if np.ndim(x) else x for name, x in shapes.items()
        }
        end, step = (
            np.where(mu <= low, low, high),
            np.where(mu <= low, 0.05, -0.05) * np.minimum(high - low, 1),
        )
        a, b, c = inside(end + np.arange(3)[:, None] * step, at)
        x = (mu - end) / step
        found[beyond] = a + x * (b - a) + x * (x - 1) / 2 * (c - 2 * b + a)
    return found


def _scaled(mu: Any, k2: Any, k3: Any, k4: Any) -> list[Any]:
    k2 = np.maximum(k2, 1e-300)
    return [np.log(k2), k3 / (k2 * draw_size(mu, k2)), k4 / (k2 * draw_size(mu, k2) ** 2)]


def _from_variance(family: Family, mu: Floats, shapes: Shapes) -> list[Floats]:
    return [np.log(filled(evaluate(variance_formula(family), shapes, mu=mu), mu))]


def _from_pmf(family: Family, mu: Floats, shapes: Shapes) -> list[Floats]:
    found = from_pmf.cumulants(family, mu, shapes)
    # At a whole mean a law may have no variance. Its logarithm would spoil the cells on either side.
    found[0] = np.where(mu == np.round(mu), np.maximum(found[0], _LEAST_VARIANCE), found[0])
    return _scaled(mu, *found)


@node_by_node
def _from_pgf(family: Family, mu: float, shapes: Shapes) -> list[float]:
    k2 = float(np.real(evaluate(family.variance, shapes, mu=np.float64(mu))))
    if exact := formulas.higher_cumulants(family.pgf):
        found = np.real(evaluate(exact, shapes, mu=np.float64(mu)))
        if np.isfinite(found).all():
            return _scaled(mu, k2, *found)[1:]
    widest = 1 << (11 if is_slow(family.pgf, ("s",)) else 18)
    if 0 <= k2 < widest**2 and (
        pmf := inverted_pmf(lambda s: evaluate(family.pgf, shapes, s=s, mu=mu), mu, k2, widest)
    ):
        law = Quadrature(np.arange(len(pmf.probabilities)), pmf.probabilities, 0)
        return _scaled(mu, *law.cumulants())[1:]
    return _scaled(mu, k2, *map(float, sampled_cumulants(family, np.array(mu), shapes, np.array(k2))))[1:]
