"""The score test: the paper's contrast, judged by the variance that the hypothesis itself implies.

This test is inarreg's, not the paper's. docs/method.md derives it with the names used here.
"""

from functools import cache

import numpy as np

from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null import Null
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.shapes import shapes_of
from inarreg.stats.moments.wald import tested
from inarreg.stats.status import Status
from inarreg.stats.types import Components, Floats, Ints, Outcome

# Set on pilot simulations, and checked by the studies on other truths.
_TAIL_BEGINS_AT_LEVEL = 0.06
_TAIL_WEIGHT = 1.5
_GREATEST_STRETCH = 2.0
MOST_MOVES = 2
# A move is skipped if it changes the variances by less than this share, or if the verdict is beyond doubt.
_LEAST_UNREST, _BEYOND_DOUBT = 0.05, 50.0


def score(sample: Sample, components: Components) -> Outcome:
    most = len(tested(components))
    if len(shapes_of(components, sample.design.order)) >= most:  # which leaves a variance test nothing
        return Outcome(statistic=np.nan, df=0, status=Status.NOT_APPLICABLE)
    T, df = sample.by_table(lambda table, part: _statistic(Null.near(sample.frame(table, part), components)))
    return Outcome(statistic=T, df=df.astype(int) if df.min() < most else most)


def _statistic(null: Null, moves: int = MOST_MOVES) -> Floats:
    """T and its degrees of freedom, at means that are moved until the hypothesis' variances agree with them."""
    contrast = Contrast(null)
    found = np.array([_straighten(contrast.T, contrast.skewness, contrast.df), contrast.df])
    if moves and (unsettled := _is_unsettled(contrast)).any():
        found[:, unsettled] = _statistic(contrast.restricted(unsettled), moves - 1)
    return found


def _is_unsettled(contrast: Contrast) -> np.ndarray:
    T, unrest = contrast.T, contrast.unrest
    growth = (1 + unrest) ** 6
    return (unrest > _LEAST_UNREST) & (T * growth > 2 * contrast.df) & (_BEYOND_DOUBT * growth > T)


def _straighten(T: Floats, skewness: Floats, df: Ints) -> Floats:
    """Bring T nearer to chi-square: draw in the long tail of too much variance, stretch the short one."""
    root, edge = np.sqrt(T), _critical_roots(int(df.max(initial=1)))[df]
    half_skew = np.maximum(_TAIL_WEIGHT * skewness / 2, 1e-7)

    def gamma_deviance(x: Floats) -> Floats:
        return 2 * (half_skew * x - np.log1p(half_skew * x)) / half_skew**2

    drawn_in = np.where(root > edge, edge**2 + gamma_deviance(root) - gamma_deviance(edge), T)
    return drawn_in * np.minimum(1 + np.maximum(-skewness, 0) * root / 3, _GREATEST_STRETCH)


@cache
def _critical_roots(most: int) -> Floats:
    """By degrees of freedom, from 0."""
    from scipy.special import chdtri

    return np.sqrt(chdtri(np.maximum(np.arange(most + 1), 1), _TAIL_BEGINS_AT_LEVEL))
