"""A block's series with their baselines' columns, in groups that have equally many."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.baseline_terms import Baseline
from inarreg.jobs.baselines.designs import DesignMatrix, design_matrices
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.selection import chosen_terms
from inarreg.runner.job import Block
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.status import Status
from inarreg.stats.types import Floats, Ints


class Group(NamedTuple):
    """Some of a block's series, by position. All else is by these series.

    counts: with a gap where a covariate is missing or a term leaves the count out.
    regressors: standardised, without the columns that repeat others.
    places: each column's position among the plan's `terms`.
    back: (series, column, column), which turns the regressors' coefficients into those of the terms.
    """

    series: Ints
    counts: Floats
    regressors: Regressors
    places: Ints
    back: Floats

    @property
    def is_flat(self) -> bool:
        """Whether the innovation's mean is one constant, as without a baseline."""
        return self.places.shape[1] == 1 and not self.regressors.offset.any() and not self.regressors.feedback

    def coefficients(self, b: Floats, covariance: Floats, terms: int) -> tuple[Floats, Floats]:
        """The values and standard errors by (series, term), NaN for a term that a series lacks.

        `b` is (series, column) and `covariance` (series, column, column), of the regressors' coefficients.
        With feedback, both end with the memory and the gain.
        """
        values, errors = np.full((2, len(b), terms), np.nan)
        back, each = self.back, np.arange(len(b))[:, None]
        if self.regressors.feedback:
            variances = np.diagonal(covariance, axis1=1, axis2=2)[:, -2:]
            values[:, -2:], errors[:, -2:] = b[:, -2:], np.sqrt(np.where(variances > 0, variances, np.nan))
            b, covariance = b[:, :-2], covariance[:, :-2, :-2]
        values[each, self.places] = np.where(back != 0, back * b[:, None], 0).sum(axis=2)
        for j in range(b.shape[1]):
            pairs = back[:, j, :, None] * back[:, j, None]
            variance = np.where(pairs != 0, pairs * covariance, 0).reshape(len(b), -1).sum(axis=1)
            errors[each[:, 0], self.places[:, j]] = np.sqrt(np.where(variance > 0, variance, np.nan))
        return values, errors


class Grouped(NamedTuple):
    """`arrays` are the cube's variables that describe each series' baseline, and `status` its flags."""

    groups: list[Group]
    arrays: dict[str, np.ndarray]
    status: Ints


def groups_of(plan: BaselinePlan, block: Block, lags: tuple[int, ...]) -> Grouped:
    """`lags` are the model's, which may be none. The block's counts must have been checked."""
    counts, given = block.counts.astype(float), plan.baseline.terms
    counts[:, plan.left_out(given, counts.shape[1])] = np.nan
    counts[plan.missing(block.covariates, counts.shape)] = np.nan
    terms = (
        chosen_terms(plan, counts, block.covariates, lags) if plan.baseline.auto else [given] * len(counts)
    )
    for i, own in enumerate(terms):
        if own != given:
            counts[i, plan.left_out(own, counts.shape[1])] = np.nan
    texts, spans = np.empty(len(counts), dtype=object), np.empty((len(counts), 2), np.int32)
    status, alike = np.zeros(len(counts), np.int32), defaultdict(list)
    for series, design in design_matrices(plan, counts, block.covariates, lags, terms):
        own = terms[series[0]]
        texts[series], spans[series] = str(Baseline(own, feedback=plan.baseline.feedback)), design.span
        status[series] = 0 if design.kept.all() else Status.COLLINEAR_TERM
        places = [
            plan.terms.index(name) for name, kept in zip(plan.names(own), design.kept, strict=True) if kept
        ]
        alike[len(places), bool(design.offset.any())].append((series, design, places))
    groups = [_group(plan, counts, members) for members in alike.values()]
    return Grouped(groups, {"baseline": texts, "baseline_span": spans}, status)


def _group(
    plan: BaselinePlan, counts: Floats, members: list[tuple[list[int], DesignMatrix, list[int]]]
) -> Group:
    lists, designs, places = zip(*members, strict=True)
    series, owner = np.concatenate(lists), np.repeat(np.arange(len(lists)), list(map(len, lists)))
    x, offset = np.array([d.x[d.kept] for d in designs]), np.array([d.offset for d in designs])
    back = np.array([d.back[np.ix_(d.kept, d.kept)] for d in designs])
    return Group(
        series,
        counts[series],
        Regressors(x, offset, owner, plan.feedback),
        np.array(places)[owner],
        back[owner],
    )
