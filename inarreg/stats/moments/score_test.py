"""The score test: the paper's contrast, judged by the variance that the hypothesis itself implies.

This test is inarreg's, not the paper's. docs/method.md derives it with the names used here.
"""

from dataclasses import dataclass, fields, replace
from functools import cache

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

# studies/score_constants.py shows what these are worth.
# The correction for a long tail begins at this level of chi-square, and takes this multiple of the skewness.
_TAIL_BEGINS_AT_LEVEL, _TAIL_WEIGHT = 0.06, 1.5
# Of the steps toward the restricted estimates.
MOST_STEPS = 2
# To save time, a step is skipped if it changes the variances by less than this share, or if T would stay below
# this multiple of its degrees of freedom, or above this value.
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
    """The score test of a hypothesis for each series, or NOT_APPLICABLE if the hypothesis leaves nothing to test."""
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
    """Found once for the test and for the cube's `signed_score`."""

    def of_table(table: Table, part: slice) -> Scores:
        return _scores(
            NullModel.initial(sample.conditional_mean(table, part), components),
            sample.alternative != TWO_SIDED,
            MOST_STEPS,
        )

    return sample.once_per_hypothesis(components, scores, lambda: sample.by_table(of_table))


def _square_scores(sample: Sample) -> Scores:
    """Each series' scores for a z² term in every lag, in the model that restricts no variance."""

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


def _scores(null: NullModel, one_sided: bool, steps: int) -> Scores:
    """At this null model, or after at most so many steps toward the restricted estimates."""
    contrast = Contrast(null)
    T = _skewness_corrected(contrast.T, contrast.skewness(contrast.direction), contrast.df)
    found = Scores(T, contrast.df, _signed(contrast), _overall(contrast) if one_sided else T * np.nan)
    if steps and (again := _needs_a_step(contrast) | one_sided).any():
        later = _scores(contrast.restricted(again), one_sided, steps - 1)
        places = np.flatnonzero(again)
        for field in fields(found):
            getattr(found, field.name)[..., places] = getattr(later, field.name)
    return found


def _needs_a_step(contrast: Contrast) -> Bools:
    """By series, whether a step toward the restricted estimates is large enough that it might change the verdict."""
    T, change = contrast.T, contrast.relative_change
    growth = (1 + change) ** 6  # a generous bound on the factor by which the step could change T
    return (
        (change > _LEAST_CHANGE)
        & (T * growth > _CLEARLY_KEPT * contrast.df)
        & (_CLEARLY_REJECTED * growth > T)
    )


def _signed(contrast: Contrast) -> Floats:
    """By (component, series); NaN unless the hypothesis gives the component's variance outright."""
    null, signed = contrast.null, np.full(contrast.null.k2.shape, np.nan)
    for i, d, variance in zip(null.tested, contrast.d, diagonal(contrast.W), strict=True):
        if i in null.given:
            signed[i] = -d / np.sqrt(variance)
    return signed


def _overall(contrast: Contrast) -> Floats:
    """The one-sided score, by series."""
    direction = contrast.toward_more_variance
    root = -total(direction * contrast.d)
    side = np.sign(root)
    T = _skewness_corrected(root * root, contrast.skewness(-side * direction), np.ones(len(root), np.int64))
    return side * np.sqrt(T)


def _skewness_corrected(T: Floats, skewness: Floats, df: Ints) -> Floats:
    """Bring T nearer to chi-square: draw in the long tail of too much variance, stretch the short one."""
    root, edge = np.sqrt(T), _critical_roots(int(df.max(initial=1)), _TAIL_BEGINS_AT_LEVEL)[df]
    half_skew = _TAIL_WEIGHT * skewness / 2

    def gamma_deviance(x: Floats) -> Floats:
        return 2 * (half_skew * x - np.log1p(half_skew * x)) / half_skew**2

    is_long = (root > edge) & (half_skew > 1e-7)  # nearer to 0, the deviance would lose its digits
    drawn_in = np.where(is_long, edge**2 + gamma_deviance(root) - gamma_deviance(edge), T)
    return drawn_in * (1 + np.maximum(-skewness, 0) * root / 3)


@cache
def _critical_roots(most: int, level: float) -> Floats:
    """Of chi-square, by degrees of freedom from 0."""
    from scipy.special import chdtri

    return np.sqrt(chdtri(np.maximum(np.arange(most + 1), 1), level))
