"""What each flag means, for a reader who has only the page."""

from collections import Counter
from collections.abc import Mapping

from inarreg.stats.status import VOID, WORDS, Status

_MEANINGS = {
    Status.TOO_SHORT: "Too few periods have all their lags observed to fit the model. Try a lower order.",
    Status.CONSTANT: "Every count is the same, so there is no variance to test.",
    Status.SINGULAR_DESIGN: "The past counts or seasons do not vary enough to tell the components apart.",
    Status.INDEFINITE_W: "The estimated covariance of the contrast is not a valid one, as is common for the "
    "wald test on short or sparse series. Use the score test.",
    Status.MEAN_OUT_OF_RANGE: "An estimated mean is one that the family cannot have, such as a negative "
    "thinning mean. The dependence may be weak, or of a kind that INAR models lack.",
    Status.NEGATIVE_VARIANCE: "Least squares put a tested component's variance below 0. The estimate is noisy, "
    "or the variance is not linear in the past counts.",
    Status.NONSTATIONARY: "The thinning means add up to 1 or more, and the tests assume less. Look for a trend.",
    Status.AUTOCORRELATED: "The model leaves dependence unexplained, which can reject a right operator. "
    "Try more lags or a season.",
    Status.NOT_CONVERGED: "The search for the estimates stopped before it found them.",
    Status.ON_BOUND: "An estimate lies at the end of its range, where the usual approximations are poor. "
    "A Wald test then has no p-value.",
    Status.NOT_APPLICABLE: "This test is not defined for this hypothesis or model.",
    Status.NO_STATISTIC: "The test gave no usable number for this series.",
    Status.NO_REPLICATES: "No series simulated from the hypothesis gave a statistic to compare with.",
    Status.IMPOSSIBLE: "The model gives some observed step a probability of 0.",
    Status.NOT_SCANNED: "None of the merged scans ran this series with this hypothesis and test.",
    Status.MOVING_BASELINE: "The counts show a trend, a cycle or a shift that the model lacks, which can reject "
    "a right operator. Try the baseline auto.",
    Status.OUTLIER: "One count stands far out, and without it the hypothesis is not rejected.",
    Status.COLLINEAR_TERM: "Over this series' periods a term of the baseline repeats the others, so it has no "
    "coefficient. The results stand without it.",
    Status.TOO_LARGE: "Some count is past the limit for a likelihood.",
    Status.SIMPLER_MODEL: "The counts are too few or too sparse for the models asked for, so a simpler one is used.",
    Status.MISFIT: "The residuals are autocorrelated, or not spread as the model says, so intervals may mislead.",
}


def flag_rows(flagged: Mapping[str, Counter[Status]]) -> list[dict[str, object]]:
    """The flags that occur, each with its count in every column of `flagged`."""
    return [
        {
            "name": WORDS[flag],
            "effect": "no result" if flag & VOID else "caution",
            "meaning": _MEANINGS.get(flag, ""),
            "counts": [column[flag] for column in flagged.values()],
        }
        for flag in Status
        if any(column[flag] for column in flagged.values())
    ]
