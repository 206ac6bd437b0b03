"""Calling the pmf, log_pmf or scipy.stats distribution that an author declared."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inarreg.errors import InarregError
from inarreg.registry.family import Family, Shapes, typical_point
from inarreg.registry.ranges import typical_values
from inarreg.stats.types import Bools, Floats, Ints, Values


def overflow_message(family: Family) -> str:
    return (
        f"the {'log_pmf' if family.log_pmf else 'pmf'} of {family.name} overflows at large counts: declare a "
        "log_pmf that stays in logarithms, with k * log(x) for x**k and scipy.special.gammaln(k + 1) for k!"
    )


def log_masses(family: Family, k: Ints, first: Values, shapes: Shapes) -> Floats:
    """With arrays for everything, which the author's function need not take. NaN or +inf where it overflows.

    `first` is the mean, or else the natural parameter. For dependent draws, `shapes` holds z too.
    """
    if not _broadcasts(family):
        return by_point(family, k, first, shapes, lambda *point: _declared(family, *point))
    logs, shape = _declared(family, k, first, shapes), np.broadcast(k, first, *shapes.values()).shape
    return logs if logs.shape == shape else np.broadcast_to(logs, shape)


def _declared(family: Family, k: Ints, first: Values, shapes: Shapes) -> Floats:
    try:
        with np.errstate(all="ignore"):
            if family.log_pmf:
                return np.asarray(family.log_pmf(k, first, **shapes), dtype=float)
            if family.distribution:
                return np.asarray(family.distribution(first, **shapes).logpmf(k))
            assert family.pmf is not None
            p = np.asarray(family.pmf(k, first, **shapes), dtype=float)
            if not (p < -1e-12).any():
                return np.log(p)
            # A power of whole numbers wraps round where one of floats does not.
            with suppress(TypeError, IndexError):
                if not np.any(family.pmf(k.astype(float), first, **shapes) < -1e-12):
                    raise OverflowError
    except OverflowError:
        raise InarregError(overflow_message(family)) from None
    raise InarregError(f"the pmf of {family.name} is negative at some counts: correct it")


def by_point(
    family: Family, x: ArrayLike, first: Values, shapes: Shapes, function: Callable[..., ArrayLike]
) -> np.ndarray:
    """`function(x, first, shapes)` with arrays for everything, from one call for each distinct point."""
    points, which = distinct_points(first, shapes)
    x, which = np.broadcast_arrays(x, which)
    order = np.argsort(which.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(which.ravel(), minlength=len(points)))[:-1])
    flat, result = x.ravel(), np.empty(x.size, dtype=np.result_type(x, float))
    for group, (value, *others) in zip(groups, points.tolist(), strict=False):
        result[group] = function(
            flat[group], value, as_numbers(family, dict(zip(shapes, others, strict=True)))
        )
    return result.reshape(x.shape)


def distinct_points(first: Values, shapes: Shapes) -> tuple[Floats, Ints]:
    """As (point, first and then each shape), and which of them each value is."""
    columns = np.broadcast_arrays(first, *shapes.values())
    table = np.column_stack([np.ravel(column).astype(float) for column in columns])
    order = np.lexsort(table.T)
    is_new, which = np.ones(len(table), dtype=bool), np.empty(len(table), dtype=np.int64)
    is_new[1:] = (table[order[1:]] != table[order[:-1]]).any(axis=1)
    which[order] = np.cumsum(is_new) - 1
    return table[order[is_new]], which.reshape(columns[0].shape)


def as_numbers(family: Family, shapes: Shapes) -> dict[str, Any]:
    """One point's shapes, each an int or a float as the author's functions expect."""
    return {
        name: int(x) if name == "z" or family.parameters[name].integer else float(x)
        for name, x in shapes.items()
    }


def of_points(shapes: Shapes, points: int | slice | Ints | Bools | tuple[Ints, None]) -> dict[str, Values]:
    """The shapes at some of the points. One that is a plain number serves them all."""
    return {name: x[points] if isinstance(x, np.ndarray) else x for name, x in shapes.items()}


@cache
def _broadcasts(family: Family) -> bool:
    means, shapes = typical_point(family)
    firsts = np.array(typical_values(family.natural) if family.natural else means)[:, None]
    shapes |= {} if family.sum_variance is None else {"z": 3}
    k = np.arange(7)
    columns = {name: np.full(firsts.shape, float(x)) for name, x in shapes.items()}
    try:
        plain = np.array([_declared(family, k, first, shapes) for first in firsts[:, 0].tolist()])
        together = [_declared(family, each, firsts, columns) for each in (k, np.tile(k, firsts.shape))]
    except Exception:
        return False
    return len(firsts) > 1 and all(
        each.shape == plain.shape and np.allclose(each, plain, rtol=1e-12, equal_nan=True)
        for each in together
    )
