"""For any hypothesis, wider ones that contain it: with more variance, and with less.

More: each unit that a draw gives becomes 1, 2, ... units, geometrically, which makes `zj` of `bernoulli`.
Less: part of the mean comes from a binomial count. Either way the new shape `widening` is 0 at the hypothesis.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NoReturn

import numpy as np
import sympy

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.laws.operator import Operator
from inarreg.laws.pgf_expansion import expansion
from inarreg.registry.family import Family
from inarreg.registry.ranges import Range
from inarreg.stats.types import Floats, Ints, Values
from inarreg.symbolic.formulas import MU, S

Widening = Callable[[Operator], Family | None]

WIDENING = "widening"
_W = sympy.Symbol(WIDENING)
_FURTHEST = Range(0, 0.95, closed="both")


def more_in_thinning(hypothesis: Hypothesis) -> Hypothesis | None:
    return _widened(hypothesis, _more, lambda _: None)


def more_in_innovation(hypothesis: Hypothesis) -> Hypothesis | None:
    return _widened(hypothesis, lambda _: None, _more)


def less_variance(hypothesis: Hypothesis, trials: int) -> Hypothesis | None:
    """The innovation's binomial has this many trials, and a thinning's one."""

    def thinning(operator: Operator) -> Family | None:
        # A draw that is 0 or 1 has the least variance there is.
        is_least = not operator.unset and operator.range.contains(0.5) and operator.variance(0.5) < 0.26
        return None if is_least else _less(operator.family, 1)

    return _widened(hypothesis, thinning, lambda operator: _less(operator.family, trials))


def _widened(hypothesis: Hypothesis, thinning: Widening, innovation: Widening) -> Hypothesis | None:
    """Dependent draws stay as they are. None if nothing is widened."""

    def wider(operator: Operator | None, widen: Widening) -> Operator | None:
        family = None if operator is None or operator.is_dependent else widen(operator)
        return operator if operator is None or family is None else Operator(family, (*operator.values, None))

    found = Hypothesis(
        tuple(wider(each, thinning) for each in hypothesis.thinning), wider(hypothesis.innovation, innovation)
    )
    return None if found == hypothesis else found


def _more(operator: Operator) -> Family:
    return _clustered(operator.family)


@cache
def _clustered(family: Family) -> Family:
    share = 1 - _W
    if expansion(family) is None:
        # Probabilities alone cannot be compounded at a bearable cost, so two means are mixed.
        return _derived(family, "more", family.mean, log_pmf=partial(_two_means, family))
    assert family.pgf is not None
    pgf = family.pgf.xreplace({MU: MU * share, S: share * S / (1 - _W * S)})
    return _derived(family, "more", replace(family.mean, low=family.mean.low / share), pgf=pgf)


@cache
def _less(family: Family, trials: int) -> Family:
    # The variance falls with the square of the binomial's share, so the shape is that square.
    part = sympy.sqrt(_W)
    high = trials if family.mean.high == np.inf else sympy.Min(family.mean.high, trials)
    mean = replace(family.mean, low=family.mean.low / (1 - part), high=high)
    if expansion(family) is None:
        return _derived(family, "less", mean, log_pmf=partial(_with_binomial, family, trials))
    assert family.pgf is not None
    pgf = family.pgf.xreplace({MU: MU * (1 - part)}) * (1 - part * MU / trials * (1 - S)) ** trials
    return _derived(family, "less", mean, pgf=pgf)


def _two_means(family: Family, k: Ints, mu: Values, /, widening: Values, **shapes: Values) -> Floats:
    """Equally far below and above mu, and inside the range."""
    law = Operator.of(family, {}).with_shapes(shapes)
    apart = np.sqrt(widening) * np.minimum(mu - np.maximum(law.range.low, 0), law.range.high - mu)
    return np.logaddexp(law.log_pmf(k, mu - apart), law.log_pmf(k, mu + apart)) - np.log(2)


def _with_binomial(
    family: Family, trials: int, k: Ints, mu: Values, /, widening: Values, **shapes: Values
) -> Floats:
    from scipy import stats

    law, part = Operator.of(family, {}).with_shapes(shapes), np.sqrt(widening) * mu
    counts = np.arange(np.max(k) + 1).reshape(-1, *[1] * np.broadcast(k, part, *shapes.values()).ndim)
    rest = np.exp(law.log_pmf(counts, mu - part))
    total = np.zeros_like(rest)
    for j, binomial in enumerate(stats.binom.pmf(counts[: trials + 1], trials, part / trials)):
        total[j:] += binomial * rest[: len(rest) - j]
    return np.log(
        np.take_along_axis(total, np.reshape(k, (1,) * (total.ndim - np.ndim(k)) + np.shape(k)), axis=0)[0]
    )


def _derived(family: Family, side: str, mean: Range, **law: Any) -> Family:
    """It is only ever fitted, so it needs no variance and no sampler of its own."""
    if WIDENING in family.parameters:
        raise InarregError(f"lr adds a shape named {WIDENING}: give that of {family.name} another name")
    parameters = {**family.parameters, WIDENING: _FURTHEST}
    return Family(
        name=f"{family.name}_{side}", parameters=parameters, mean=mean, variance=MU, sample=_never, **law
    )


def _never(*_: object, **__: object) -> NoReturn:
    raise NotImplementedError
