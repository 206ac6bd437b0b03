"""The score test: the paper's contrast, judged by the variance that the hypothesis itself implies.

This test is inarreg's, not the paper's. docs/method.md derives it with the names used here.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from inarreg.stats.linalg import diagonal, total
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null_model import NullModel, dependent_lags, tested_directions
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.shapes import shapes_of
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.variance_ratio import unrestricted_model
from inarreg.stats.status import Status
from inarreg.stats.types import TWO_SIDED, Bools, Components, Floats, Ints, Outcome

# Set on pilot simulations, and checked by the studies on other truths.
_TAIL_BEGINS_AT_LEVEL = 0.06
_TAIL_WEIGHT = 1.5
_GREATEST_STRETCH = 2.0
MOST_STEPS = 2
# A move is skipped if it changes the variances by less than this share, or if the verdict is beyond doubt.
_LEAST_CHANGE, _CLEARLY_KEPT, _CLEARLY_REJECTED = 0.05, 2.0, 50.0

NOT_APPLICABLE = Outcome(statistic=np.nan, df=0, status=Status.NOT_APPLICABLE)


@dataclass(frozen=True)
class Scores:
    """By series. `signed` are standard normal, and positive for more variance than the hypothesis gives.

    signed: for each component on its own, (component, series). overall: for all in proportion, if asked for.
    """

    T: Floats
    df: Ints
    signed: Floats
    overall: Floats


def score(sample: Sample, components: Components) -> Outcome:
    order = sample.design.order
    most = len(tested_directions(components, order))
    if len(shapes_of(components, order)) >= most:  # which leaves a variance test nothing
        return NOT_APPLICABLE
    if sample.alternative != TWO_SIDED and not any(law and not law.unset for law in components):
        return NOT_APPLICABLE
    return _outcome(scores(sample, components), most, sample)


def quadratic(sample: Sample, components: Components) -> Outcome:
    """Whether the variance has a term in the square of a past count, whatever else it has."""
    if dependent_lags(components, sample.design.order):
        return NOT_APPLICABLE
    return _outcome(sample.once(_square_scores), sample.design.order, sample)


def scores(sample: Sample, components: Components) -> Scores:
    def of_table(table: Table, part: slice) -> Scores:
        return _scores(
            NullModel.initial(sample.conditional_mean(table, part), components),
            sample.alternative != TWO_SIDED,
            MOST_STEPS,
        )

    return sample.once_per_hypothesis(components, scores, lambda: sample.by_table(of_table))


def _square_scores(sample: Sample) -> Scores:
    def of_table(table: Table, part: slice) -> Scores:
        return _scores(
            replace(unrestricted_model(sample, table, part), tests_squares=True),
            sample.alternative != TWO_SIDED,
            0,
        )

    return sample.by_table(of_table)


def _outcome(found: Scores, most: int, sample: Sample) -> Outcome:
    signed = None if sample.alternative == TWO_SIDED else found.overall
    return Outcome(statistic=found.T, df=found.df if found.df.min() < most else most, signed=signed)


def _scores(null: NullModel, one_sided: bool, moves: int) -> Scores:
    """At means that are moved until the hypothesis' variances agree with them."""
    contrast = Contrast(null)
    T = _skewness_corrected(contrast.T, contrast.skewness(contrast.direction), contrast.df)
    found = Scores(T, contrast.df, _signed(contrast), _overall(contrast) if one_sided else T * np.nan)
    if moves and (unsettled := _is_unsettled(contrast) | one_sided).any():
        later = _scores(contrast.restricted(unsettled), one_sided, moves - 1)
        for field in fields(found):
            getattr(found, field.name)[..., unsettled] = getattr(later, field.name)
    return found


def _is_unsettled(contrast: Contrast) -> Bools:
    T, relative_change = contrast.T, contrast.relative_change
    growth = (1 + relative_change) ** 6
    return (
        (relative_change > _LEAST_CHANGE)
        & (T * growth > _CLEARLY_KEPT * contrast.df)
        & (_CLEARLY_REJECTED * growth > T)
    )


def _signed(contrast: Contrast) -> Floats:
    null, signed = contrast.null, np.full(contrast.null.k2.shape, np.nan)
    for i, d, variance in zip(null.tested, contrast.d, diagonal(contrast.W), strict=True):
        if i in null.given:
            signed[i] = -d / np.sqrt(variance)
    return signed


def _overall(contrast: Contrast) -> Floats:
    direction = contrast.toward_more_variance
    root = -total(direction * contrast.d)
    side = np.sign(root)
    T = _skewness_corrected(root * root, contrast.skewness(-side * direction), np.ones(len(root), np.int64))
    return side * np.sqrt(T)


def _skewness_corrected(T: Floats, skewness: Floats, df: Ints) -> Floats:
    """Bring T nearer to chi-square: draw in the long tail of too much variance, stretch the short one."""
    from scipy.special import chdtri

    critical = chdtri(np.maximum(np.arange(df.max(initial=1) + 1), 1), _TAIL_BEGINS_AT_LEVEL)
    root, edge = np.sqrt(T), np.sqrt(critical)[df]
    half_skew = np.maximum(_TAIL_WEIGHT * skewness / 2, 1e-7)

    def gamma_deviance(x: Floats) -> Floats:
        return 2 * (half_skew * x - np.log1p(half_skew * x)) / half_skew**2

    drawn_in = np.where(root > edge, edge**2 + gamma_deviance(root) - gamma_deviance(edge), T)
    return drawn_in * np.minimum(1 + np.maximum(-skewness, 0) * root / 3, _GREATEST_STRETCH)
