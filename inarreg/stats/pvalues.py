"""Running any test on a sample, so that every cell ends with a p-value or a flag that says why not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.linalg import total
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import VOID, Status, flag_where, is_negative
from inarreg.stats.types import TWO_SIDED, Components, Floats, Ints, Outcome

# A test with its hypothesis filled in.
BoundTest = Callable[[Sample], Outcome]


class Cells(NamedTuple):
    """One value for each series."""

    statistic: Floats
    df: Ints
    pvalue: Floats
    status: Ints


def evaluate(test: BoundTest, sample: Sample) -> Cells:
    shape = sample.unfitted.shape
    with np.errstate(all="ignore"):
        outcome = test(sample)
        if outcome.signed is not None and sample.alternative != TWO_SIDED:
            outcome = _one_sided(outcome, sample.alternative)
        statistic = np.broadcast_to(np.asarray(outcome.statistic, dtype=float), shape)
        pvalue = upper_tail(statistic, outcome.df) if outcome.pvalue is None else np.asarray(outcome.pvalue)
    status = np.where(sample.unfitted, sample.unfitted, np.asarray(outcome.status, dtype=np.int32))
    usable = (pvalue >= 0) & (pvalue <= 1) & (statistic == statistic)
    status |= flag_where(~usable & (status & VOID == 0), Status.NO_STATISTIC)
    blank = np.where(status & VOID, np.nan, 0.0)
    return Cells(statistic + blank, np.broadcast_to(outcome.df, shape), pvalue + blank, status)


def _one_sided(outcome: Outcome, alternative: str) -> Outcome:
    """The statistic is the score toward the alternative."""
    from scipy.special import ndtr

    toward = np.asarray(outcome.signed, dtype=float) * (1 if alternative == "greater" else -1)
    return Outcome(statistic=toward, df=1, pvalue=ndtr(-toward), status=outcome.status)


def cautions(sample: Sample, components: Components) -> Ints:
    """The flags that qualify every test of this hypothesis."""
    outside, negative = np.zeros((2, len(sample.counts)), dtype=bool)
    for component, mu, sigma2 in zip(components, sample.fit.mu, sample.fit.sigma2, strict=True):
        if component is not None and not component.unset:
            outside |= ~component.range.contains(mu)
            negative |= is_negative(sigma2)
    outside &= sample.unfitted == 0
    # At a root of 1 the sum is 1 only up to rounding.
    explosive = total(sample.fit.mu[: sample.design.order]) >= 1 - 1e-9
    return (
        flag_where(explosive, Status.NONSTATIONARY)
        | flag_where(outside, Status.MEAN_OUT_OF_RANGE)
        | flag_where(negative, Status.NEGATIVE_VARIANCE)
    )
