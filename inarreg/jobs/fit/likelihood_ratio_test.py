"""The likelihood ratio of a hypothesis against ones that nest it. Its p-value only ranks the bootstrap's replicates."""

from functools import cache

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.nesting_alternatives import (
    WIDENING,
    less_variance,
    more_in_innovation,
    more_in_thinning,
)
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.jobs.fit.parameters import Parameters
from inarreg.jobs.fit.starting_values import guess_from, quasi_guesses
from inarreg.stats.chisquare import upper_tail
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.moments.baseline_sample import BaselineSample
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import VOID, Status
from inarreg.stats.types import Bools, Floats, Ints, Outcome

_FIRST_WIDENING = 0.05
# The share of the level that goes to too little variance, which is the rarer fault. Set on pilot simulations.
_SHARE_FOR_LESS = 0.25


def likelihood_ratio(sample: Sample, hypothesis: Hypothesis) -> Outcome:
    series, rows = np.flatnonzero(sample.unfitted == 0), sample.once(_rows)
    ratios, pvalues = np.zeros((3, len(sample.counts))), np.ones((3, len(sample.counts)))
    status = np.zeros(len(sample.counts), np.int32)
    if not len(series):
        return Outcome(statistic=np.nan)
    model = _candidate(hypothesis, sample.design)
    feedback = rows.recursion.feedback if rows.recursion else None
    search = MaximumLikelihood(model, rows, series, sample.once(_guesses))
    # Feedback brings several maxima, and a null fit on a lower one would inflate the ratio.
    null = search.run() if feedback else search.run(followed=1)
    status[series], is_impossible = null.status & VOID, null.status & Status.IMPOSSIBLE > 0
    fitted = np.flatnonzero(null.status & VOID == 0)
    for side, alternative, members in _sides(sample, hypothesis, series[fitted]):
        if alternative is not None and members.any():
            chosen, nesting = fitted[members], _candidate(alternative, sample.design)
            start = _nested_start(nesting, Parameters.split(null.values[chosen], model, feedback))
            reached = MaximumLikelihood(nesting, rows, series[chosen]).run(start).loglik
            ratio, extra = (
                np.fmax(2 * (reached - null.loglik[chosen]), 0),
                len(nesting.shapes) - len(model.shapes),
            )
            ratios[side, series[chosen]], pvalues[side, series[chosen]] = ratio, _chi_bar_tail(ratio, extra)
    weighed = pvalues / _shares(sample)
    statistic = np.take_along_axis(ratios, weighed.argmin(axis=0)[None], axis=0)[0]
    # Counts that the hypothesis cannot give refute it outright.
    refuted = series[is_impossible]
    statistic[refuted], weighed[:, refuted], status[refuted] = np.inf, 0, 0
    return Outcome(statistic=statistic, pvalue=-np.expm1(-weighed.min(axis=0)), status=status)


def _shares(sample: Sample) -> Floats:
    """Of the level, by side. The weaker the dependence, the less the thinning can show."""
    less = {"greater": 0.0, "less": 1.0}.get(sample.alternative, _SHARE_FOR_LESS)
    innovation = (1 - np.clip(sample.mu[:, : sample.design.order].sum(axis=1), 0.1, 0.55)) ** 4
    return np.array([(1 - less) * (1 - innovation), (1 - less) * innovation, less + 0 * innovation])


def _sides(
    sample: Sample, hypothesis: Hypothesis, series: Ints
) -> list[tuple[int, Hypothesis | None, Bools]]:
    """More variance in the thinning, more in the innovation, or less in either; with the series that take each."""
    everyone, more = np.ones(len(series), dtype=bool), [more_in_thinning, more_in_innovation]
    sides = [
        (side, widen(hypothesis), everyone) for side, widen in enumerate(more) if sample.alternative != "less"
    ]
    if sample.alternative == "greater":
        return sides
    # The innovation is never above the count, so its mean is not above these trials.
    peak = (
        np.nanmean(sample.counts[series], axis=1)
        if sample.baseline is None and sample.season == 1
        else np.nanmax(sample.counts[series], axis=1)
    )
    trials = 2 ** np.ceil(np.log2(1.2 * peak + 1)).astype(int)
    return sides + [(2, less_variance(hypothesis, int(each)), trials == each) for each in np.unique(trials)]


def _nested_start(nesting: Candidate, null: Parameters) -> Floats:
    """Where the search under the alternative starts: at the null's estimates, with each added shape near 0."""
    estimated, added = iter(null.shapes.T), np.full(len(null.shapes), _FIRST_WIDENING)
    shapes = [added if shape.name == WIDENING else next(estimated) for shape in nesting.shapes]
    return np.column_stack([null._replace(shapes=null.shapes[:, :0]).flat, *shapes])


def _chi_bar_tail(ratio: Floats, extra: int) -> Floats:
    """As if each added shape were independent, and so on its bound half the time."""
    from scipy.special import comb

    tail = sum(comb(extra, df) * upper_tail(ratio, df) for df in range(1, extra + 1)) / 2**extra
    return np.where(ratio > 1e-6, tail, 1)


def _guesses(sample: Sample) -> Floats:
    """For the series that can be fitted."""
    series = np.flatnonzero(sample.unfitted == 0)
    if not isinstance(sample, BaselineSample):
        return sample.mu[None, series, : sample.design.order]
    if not sample.regressors.feedback:
        return guess_from(sample.quasi)[:, series]
    return quasi_guesses(
        sample.counts[series], sample.lags, sample.regressors.take(series), sample.used[series]
    )


def _rows(sample: Sample) -> Rows:
    regressors = sample.regressors if isinstance(sample, BaselineSample) else None
    return Rows.of(sample.counts, sample.design, regressors=regressors)


@cache
def _candidate(hypothesis: Hypothesis, design: Design) -> Candidate:
    return Candidate(hypothesis, design)
