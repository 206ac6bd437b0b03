"""The tests that see more than variances. Both need the bootstrap.

Each imports its numerics when it runs, so that listing or parsing families does not load numba.
"""

from typing import TYPE_CHECKING

from inarreg import Outcome, Test

if TYPE_CHECKING:
    from inarreg import Hypothesis, Sample


def names_every_law(sample: "Sample", hypothesis: "Hypothesis") -> bool:
    """With a pgf or with probabilities."""
    return all(each and (each.has_pgf or each.has_pmf) for each in hypothesis.operators(len(sample.lags)))


def run_lr(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.jobs.fit.likelihood_ratio_test import likelihood_ratio

    return likelihood_ratio(sample, hypothesis)


def run_pgf(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.pgf_test import pgf_test

    return pgf_test(sample, hypothesis.operators(len(sample.lags), sample.season))


TESTS = [
    Test(
        name="lr",
        run=run_lr,
        applies=names_every_law,
        handles=("baseline", "shapes", "dependence", "sides"),
        needs_bootstrap=True,
        description="the likelihood ratio against models with more and with less variance",
    ),
    Test(
        name="pgf",
        run=run_pgf,
        applies=names_every_law,
        handles=("baseline", "shapes", "dependence"),
        needs_bootstrap=True,
        description="the whole conditional law, through its pgf",
    ),
]
