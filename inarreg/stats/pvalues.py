"""Running any test on a sample, so that every cell ends with a p-value or a flag that says why not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.linalg import total
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import VOID, Status, flag_where, is_negative
from inarreg.stats.types import TWO_SIDED, Component, Components, Floats, Ints, Outcome

# A test with its hypothesis filled in.
BoundTest = Callable[[Sample], Outcome]


class Cells(NamedTuple):
    """One value for each series."""

    statistic: Floats
    df: Ints
    pvalue: Floats
    status: Ints


def evaluate(test: BoundTest, sample: Sample) -> Cells:
    """A cell with a flag that voids it has NaN for its statistic and p-value, and no other cell has."""
    shape = sample.unfitted.shape
    with np.errstate(all="ignore"):
        outcome = test(sample)
        if outcome.signed is not None and sample.alternative != TWO_SIDED:
            outcome = _one_sided(outcome, sample.alternative)
        statistic = np.full(shape, outcome.statistic, float)
        pvalue = upper_tail(statistic, outcome.df) if outcome.pvalue is None else np.asarray(outcome.pvalue)
    status = np.where(sample.unfitted, sample.unfitted, np.asarray(outcome.status, dtype=np.int32))
    usable = (pvalue >= 0) & (pvalue <= 1) & (statistic == statistic)
    status |= flag_where(~usable & (status & VOID == 0), Status.NO_STATISTIC)
    blank = np.where(status & VOID, np.nan, 0.0)
    return Cells(statistic + blank, np.full(shape, outcome.df), pvalue + blank, status)


def _one_sided(outcome: Outcome, alternative: str) -> Outcome:
    """The statistic is the score toward the alternative."""
    from scipy.special import ndtr

    toward = np.asarray(outcome.signed, dtype=float) * (1 if alternative == "greater" else -1)
    return Outcome(statistic=toward, df=1, pvalue=ndtr(-toward), status=outcome.status)


def cautions(sample: Sample, components: Components) -> Ints:
    """The flags that qualify every test of this hypothesis."""
    flags = sample.once(_nonstationary)
    for i, law in enumerate(components):
        if law and not law.unset:
            flags = flags | sample.once_for(_at_odds, i, law)
    return flags


def _nonstationary(sample: Sample) -> Ints:
    # At a root of 1 the sum is 1 only up to rounding.
    return flag_where(total(sample.fit.mu[: sample.design.order]) >= 1 - 1e-9, Status.NONSTATIONARY)


def _at_odds(sample: Sample, i: int, law: Component) -> Ints:
    """The flags for estimates of component i that the law cannot have."""
    outside = ~law.range.contains(sample.fit.mu[i]) & (sample.unfitted == 0)
    negative = is_negative(sample.fit.sigma2[i])
    return flag_where(outside, Status.MEAN_OUT_OF_RANGE) | flag_where(negative, Status.NEGATIVE_VARIANCE)
