"""The tests that rest on closed-form least squares.

Each imports its numerics when it runs, so that listing or parsing families does not load numba.
"""

from typing import TYPE_CHECKING

from inarreg import Outcome, Test

if TYPE_CHECKING:
    from inarreg import Hypothesis, Sample
    from inarreg.stats.moments.cls import Estimates


def run_wald(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.wald import wald

    return wald(sample.fit, hypothesis.operators(len(sample.lags), sample.season))


def robust_fit(sample: "Sample") -> "Estimates":
    from inarreg.stats.moments.cls import fit_cls

    return sample.by_table(lambda table, _: fit_cls(table, robust=True))


def run_robust_wald(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.wald import wald

    return wald(sample.once(robust_fit), hypothesis.operators(len(sample.lags), sample.season))


def run_score(sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
    from inarreg.stats.moments.score import score

    return score(sample, hypothesis.operators(len(sample.lags), sample.season))


TESTS = [
    Test(name="wald", run=run_wald, description="Goto and Fujimori's test, on least squares"),
    Test(
        name="wald-robust",
        run=run_robust_wald,
        description="wald, with a covariance that is never indefinite",
    ),
    Test(
        name="score",
        run=run_score,
        description="wald's contrast, with the variance that the hypothesis implies",
    ),
]
