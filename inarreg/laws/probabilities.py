"""A family's pgf and log-probabilities, each from the other where it was not declared."""

from collections.abc import Mapping

import numpy as np

from inarreg.errors import InarregError
from inarreg.laws import from_pmf
from inarreg.laws.declared_pmf import by_point
from inarreg.laws.moments import evaluate, variance
from inarreg.registry.family import Family, Shapes, has_pmf
from inarreg.stats.tail_inversion import log_probabilities
from inarreg.stats.types import Floats, Ints, Values
from inarreg.symbolic import formulas
from inarreg.symbolic.compiling import is_slow


def pgf(family: Family, s: np.ndarray | np.number, mu: Values, shapes: Shapes) -> np.ndarray:
    if family.pgf is not None:
        return evaluate(formulas.steady(family.pgf), shapes, s=s, mu=mu)
    require_probabilities(family)
    return by_point(family, s, mu, shapes, lambda s, mu, at: from_pmf.whole_table(family, mu, at).pgf(s))


def log_pmf_of_sum(family: Family, k: Values, z: Values, mu: Floats, shapes: Shapes) -> Floats:
    require_probabilities(family)
    k, z = np.asarray(k), np.asarray(z)
    is_count = (k >= 0) & (k == np.floor(k))
    counts, draws = np.where(is_count, k, 0).astype(np.int64), np.maximum(z, 1).astype(np.int64)
    if family.sum_variance is not None:
        logs = from_pmf.log_pmf(family, counts, mu, {**shapes, "z": draws})
    elif has_pmf(family) and z.shape == () and z == 1:
        logs = from_pmf.log_pmf(family, counts, mu, shapes)
    else:
        logs = by_point(family, counts, mu, {**shapes, "z": draws}, lambda *point: _inverted(family, *point))
    return np.where(is_count & (z > 0), logs, np.where((k == 0) & (z == 0), 0.0, -np.inf))


def _inverted(family: Family, k: Ints, mu: float, point: Mapping[str, float]) -> Floats:
    z, shapes = point["z"], {name: point[name] for name in family.parameters}
    reach = z * mu + 10 * abs(z * float(variance(family, np.array(mu), shapes))) ** 0.5
    if not np.isfinite(reach):
        return np.full(k.shape, np.nan)
    tilted = family.pgf is None or not is_slow(family.pgf, ("s",))
    return log_probabilities(lambda s: pgf(family, s, mu, shapes) ** z, k, reach, tilted=tilted)


def require_probabilities(family: Family) -> None:
    if family.pgf is None and not has_pmf(family):
        wanted = "pgf=... or pmf=..." if family.sum_variance is None else "the pmf of its sum"
        raise InarregError(
            f"{family.name} declares no pgf and no pmf, and a likelihood is built from one: add {wanted} to "
            "its Family, or leave it out. `scan` works without one"
        )
