"""Calling the pmf, log_pmf or scipy.stats distribution that an author declared."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from inarreg.errors import InarregError
from inarreg.registry.family import Family, typical_point
from inarreg.registry.ranges import typical_values
from inarreg.stats.summation import LogMass
from inarreg.stats.types import Floats, Ints


def log_mass(family: Family, first: Any, shapes: Mapping[str, Any]) -> LogMass:
    """As a function of the counts. `first` is the mean, or else the natural parameter."""
    with np.errstate(all="ignore"):
        frozen = family.distribution(first, **shapes) if family.distribution else None

    def function(k: Ints) -> Floats:
        with np.errstate(all="ignore"):
            if family.pmf:
                p = np.asarray(family.pmf(k, first, **shapes), dtype=float)
                if (p < -1e-12).any():
                    raise InarregError(f"the pmf of {family.name} is negative at some counts: correct it")
                logs = np.log(p)
            else:
                logs = family.log_pmf(k, first, **shapes) if family.log_pmf else frozen.logpmf(k)  # type: ignore[union-attr]
        # Far in a tail, a plain formula gives inf/inf or inf times 0.
        return np.where(np.asarray(logs) < np.inf, logs, -np.inf)

    return function


def log_masses(family: Family, k: Ints, first: Any, shapes: Mapping[str, Any]) -> Floats:
    """With arrays for everything, which the author's function need not take."""
    if not _broadcasts(family):
        return by_point(family, k, first, shapes, lambda k, x, at: log_mass(family, x, at)(k))
    return np.broadcast_to(log_mass(family, first, shapes)(k), np.broadcast(k, first, *shapes.values()).shape)


def by_point(
    family: Family, x: Any, first: Any, shapes: Mapping[str, Any], function: Callable[..., Any]
) -> np.ndarray:
    """`function(x, first, shapes)` with arrays for everything, from one call for each distinct point."""
    points, which = distinct_points(first, shapes)
    x, which = np.broadcast_arrays(x, which)
    order = np.argsort(which.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(which.ravel(), minlength=len(points)))[:-1])
    flat, result = x.ravel(), np.empty(x.size, dtype=np.result_type(x, float))
    for group, point in zip(groups, each_point(family, points, shapes), strict=False):
        result[group] = function(flat[group], *point)
    return result.reshape(x.shape)


def distinct_points(first: Any, shapes: Mapping[str, Any]) -> tuple[Floats, Ints]:
    """As (point, first and then each shape), and which of them each value is."""
    columns = np.broadcast_arrays(first, *shapes.values())
    table = np.column_stack([np.ravel(column).astype(float) for column in columns])
    points, which = (
        (table, np.zeros(1, dtype=int)) if len(table) == 1 else np.unique(table, axis=0, return_inverse=True)
    )
    return points, which.reshape(columns[0].shape)


def each_point(
    family: Family, points: Floats, names: Mapping[str, Any]
) -> Iterator[tuple[float, dict[str, Any]]]:
    whole = [name == "z" or family.parameters[name].integer for name in names]
    for first, *values in points.tolist():
        yield first, {name: int(x) if w else x for name, x, w in zip(names, values, whole, strict=True)}


@cache
def _broadcasts(family: Family) -> bool:
    means, shapes = typical_point(family)
    firsts = np.array(typical_values(family.natural) if family.natural else means)[:, None]
    shapes |= {} if family.sum_variance is None else {"z": 3}
    k = np.arange(7)
    plain = np.array([log_mass(family, first, shapes)(k) for first in firsts[:, 0].tolist()])
    try:
        together = log_mass(
            family, firsts, {name: np.full(firsts.shape, float(x)) for name, x in shapes.items()}
        )(k)
        return len(firsts) > 1 and together.shape == plain.shape and np.allclose(together, plain, rtol=1e-12)
    except Exception:
        return False
