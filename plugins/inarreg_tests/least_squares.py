"""The tests that rest on closed-form least squares.

Each imports its numerics when it runs, so that listing or parsing families does not load numba.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from inarreg import Outcome, Status, Test

if TYPE_CHECKING:
    from inarreg import Hypothesis, Sample
    from inarreg.stats.moments.least_squares import Estimates

WALD = ("baseline", "shapes", "sides")
SCORE = (*WALD, "dependence")


def wald_on(
    estimates: "Callable[[Sample], Estimates]", sample: "Sample", hypothesis: "Hypothesis"
) -> Outcome:
    """A component with a shape to estimate is free, as far as its variance goes. With a baseline, which only
    `wald` handles, the sample's own fit takes the place of `estimates`.
    """
    from inarreg.stats.moments.baseline_sample import BaselineSample
    from inarreg.stats.moments.wald_test import wald

    operators = hypothesis.operators(len(sample.lags), sample.season)
    components = tuple(None if each is None or each.unset else each for each in operators)
    if not any(components):
        return Outcome(statistic=float("nan"), df=0, status=Status.NOT_APPLICABLE)
    if isinstance(sample, BaselineSample):
        return sample.wald(components)
    return wald(sample.once(estimates), components, sample.alternative != "two-sided")


def plain_fit(sample: "Sample") -> "Estimates":
    return sample.fit


def robust_fit(sample: "Sample") -> "Estimates":
    from inarreg.stats.moments.least_squares import fit_cls

    return sample.by_table(lambda table, _: fit_cls(table, robust=True))


def run_score(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.score_test import score

    return score(sample, hypothesis.operators(len(sample.lags), sample.season))


def run_quadratic(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.score_test import quadratic

    return quadratic(sample, hypothesis.operators(len(sample.lags), sample.season))


TESTS = [
    Test(
        name="wald",
        run=partial(wald_on, plain_fit),
        handles=WALD,
        description="Goto and Fujimori's test, on least squares",
    ),
    Test(
        name="wald-robust",
        run=partial(wald_on, robust_fit),
        handles=("shapes", "sides"),
        revision=2,
        description="wald, with a covariance that is never indefinite",
    ),
    Test(
        name="score",
        run=run_score,
        handles=SCORE,
        revision=3,
        description="wald's contrast, with the variance that the hypothesis implies",
    ),
    Test(
        name="quadratic",
        run=run_quadratic,
        handles=SCORE,
        revision=2,
        description="whether the variance lacks a term in the square of a past count",
    ),
]
