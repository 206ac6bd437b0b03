"""What every simulator asks of its options, in one set of words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inarreg import limits
from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.laws.operator import Operator
from inarreg.stats.design import Design
from inarreg.stats.sampling.process import steps_to_forget
from inarreg.stats.types import Floats

_SHORTEST_BURN_IN, _LONGEST_BURN_IN = 100, 1_000_000


def numbers(means: Any) -> Floats:
    try:
        if not isinstance(means, str):
            return np.array([float(mean) for mean in means])
    except (TypeError, ValueError):
        pass
    raise InarregError(f"means is a list of numbers, such as [0.5, 1], not {means!r}")


def numbers_for(means: object, names: Sequence[object]) -> Floats:
    values = numbers(means)
    if len(values) != len(names):
        raise InarregError(
            f"means needs {len(names)} numbers ({', '.join(map(str, names))}), not {len(values)}"
        )
    return values


def laws_of(hypothesis: Hypothesis, design: Design) -> list[Operator]:
    hypothesis.require_values("Simulation needs every parameter")
    operators = hypothesis.operators(design.order, design.season)
    if None in operators:
        raise InarregError(f"{hypothesis.label} cannot be simulated: name a family in place of free")
    return [operator for operator in operators if operator]


def check_means(law: Operator, means: ArrayLike, what: str) -> None:
    for mean in np.atleast_1d(means)[~law.range.contains(np.atleast_1d(means))]:
        raise InarregError(f"{what} is {mean:g}, but {law.label} needs {law.range.describe('mu')}")
    _check_level(np.max(means))


def law_at(law: Operator, what: str, mean: float) -> Operator:
    """`law`, unless it cannot have a mean that a path has come to."""
    if not max(law.range.low, 0) < mean < min(law.range.high, limits.MAX_COUNT):
        check_means(law, mean, what)
    return law


def default_burn_in(coefficients: Floats, longest_lag: int, intercept: float, feedback: float = 0.0) -> int:
    """The steps to drop, for a model that is stationary and within the limits. `feedback` is memory + gain."""
    persistence = sum(map(abs, coefficients))
    if not persistence < 1 - 1e-12:
        raise InarregError(
            f"the lag means sum to {persistence:g} in size, which is not stationary: keep that below 1"
        )
    _check_level(intercept / (1 - persistence))
    steps = steps_to_forget(persistence, longest_lag)
    if 0 < feedback < 1 - 1e-12:
        steps += steps_to_forget(feedback, 1)
    return min(max(steps, _SHORTEST_BURN_IN), _LONGEST_BURN_IN)


def checked_shape(n: int, paths: int) -> tuple[int, int]:
    most = limits.MAX_VALUES_IN_MEMORY
    n, paths = limits.whole_number("n", n, 1, most), limits.whole_number("paths", paths, 1, most)
    limits.check_size("simulated counts", n * paths, most, "simulate fewer paths at a time")
    return n, paths


def checked_burn_in(burn_in: int | None) -> int | None:
    return None if burn_in is None else limits.whole_number("burn_in", burn_in, 0, _LONGEST_BURN_IN)


def _check_level(mean: float) -> None:
    limits.check_size("as the mean count", int(np.fmin(mean, 1e30)), limits.MAX_COUNT, "lower the means")
