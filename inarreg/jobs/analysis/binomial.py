"""One verdict on binomial thinning, from the hypotheses that have it."""

from collections.abc import Iterable

import numpy as np

from inarreg.jobs.analysis.effort import ANY_BINOMIAL
from inarreg.jobs.scan.verdicts import terms
from inarreg.stats.types import Floats


def is_binomial(hypothesis: str) -> bool:
    return set(terms(hypothesis)[:-1]) == {"bernoulli"}


def binomial_pvalue(hypotheses: Iterable[str], pvalues: Floats) -> Floats:
    """The largest along the last axis: binomial thinning falls only when every hypothesis that has it does.

    This intersection-union test needs no adjustment. It is NaN where `bernoulli/free` has no p-value.
    """
    labels = list(hypotheses)
    largest = np.fmax.reduce(pvalues[..., list(map(is_binomial, labels))], axis=-1)
    return np.where(np.isnan(pvalues[..., labels.index(ANY_BINOMIAL)]), np.nan, largest)
