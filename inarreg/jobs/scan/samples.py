"""A block's series as samples to test: one, or with a baseline one for each group, and their cautions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from inarreg import progress
from inarreg.jobs.baselines.axis import Axis
from inarreg.jobs.baselines.groups import Group, groups_of
from inarreg.jobs.baselines.plan import Plan
from inarreg.jobs.scan.testing import Testing
from inarreg.registry.baseline import Term
from inarreg.registry.hypothesis import Hypothesis
from inarreg.runner.job import Arrays, Block
from inarreg.stats.evaluate import cautions
from inarreg.stats.moments import signs
from inarreg.stats.moments.moving import MovingSample
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Floats, Ints

_USUAL_LEVEL = 0.05


@dataclass(frozen=True)
class Part:
    """Series that are tested together. `group` is None without a baseline."""

    testing: Testing
    sample: Sample
    axis: Axis
    group: Group | None = None
    flags: Ints | int = 0

    def test(self, hypothesis: Hypothesis) -> Arrays:
        """Each test of one hypothesis, as (test, series), with every caution in `status`."""
        design, cells = self.testing.design, self.testing.test(self.sample, hypothesis)
        status = cells["status"]
        status |= self._cautions | cautions(self.sample, hypothesis.operators(design.order, design.season))
        rejected = cells["pvalue"][:, self._with_outlier] <= _USUAL_LEVEL
        if rejected.any():
            without = np.array(
                [each.pvalue for each in self.testing.observed(self._without_outliers, hypothesis)]
            )
            status[:, self._with_outlier] |= flag_where(rejected & ~(without <= _USUAL_LEVEL), Status.OUTLIER)
        return cells

    def suspects(self) -> np.ndarray:
        """For each series, the terms that its residuals call for, as a baseline would write them."""
        found, axis = self._signs, self.axis
        terms = [
            "trend",
            "trend(3)",
            "",
            *(str(Term("harmonics", period=period)) for period in axis.cycles),
            "",
        ]
        texts = np.array(terms, dtype=object)[found.movement]
        for i in np.flatnonzero(found.movement == signs.SHIFT):
            texts[i] = str(Term("step", axis.text(found.shift[i])))
        for i in np.flatnonzero(found.start):
            texts[i] = str(Term("start", axis.text(found.start[i])))
        for i in self._with_outlier:
            texts[i] += " + " * bool(texts[i]) + str(Term("outlier", axis.text(found.outlier[i])))
        return texts

    def coefficients(self, terms: int) -> tuple[Floats, Floats]:
        """The baseline's, and their standard errors, by (term, series)."""
        assert self.group is not None
        sample = self.sample
        with np.errstate(all="ignore"):
            if isinstance(sample, MovingSample):
                b, covariance = sample.quasi.b[:, :-1] + 0 * sample.mu[:, :1], sample.covariance
            else:
                mean = np.where(sample.mu[:, -1:] > 0, sample.mu[:, -1:], np.nan)
                b, covariance = np.log(mean), (sample.fit.mu_se[-1, :, None] / mean)[..., None] ** 2
            values, errors = self.group.coefficients(b, covariance, terms)
        return values.T, (errors + 0 * values).T

    @cached_property
    def _signs(self) -> signs.Signs:
        return self.sample.signs(self.axis.cycles)

    @cached_property
    def _cautions(self) -> Ints:
        moving = flag_where(
            (self._signs.movement != signs.NOTHING) | (self._signs.start > 0), Status.MOVING_BASELINE
        )
        return self.flags | moving | flag_where(self._signs.autocorrelated, Status.AUTOCORRELATED)

    @cached_property
    def _with_outlier(self) -> Ints:
        return np.flatnonzero(self._signs.outlier >= 0)

    @cached_property
    def _without_outliers(self) -> Sample:
        counts = self.sample.counts[self._with_outlier]
        counts[np.arange(len(counts)), self._signs.outlier[self._with_outlier]] = np.nan
        return self.sample.replicated(counts, self._with_outlier)


def over_parts(
    testing: Testing,
    plan: Plan | None,
    block: Block,
    check: Callable[[Block], Any],
    work: Callable[[Part], Arrays],
) -> tuple[Arrays, Arrays]:
    """The arrays of `work`, with the series last; and those that describe the baselines, with the series first."""
    if plan is None:
        sample = Sample(block.counts, testing.design)
        if not sample.extent.valid.all():
            check(block)
        return work(Part(testing, sample, Axis(block.time))), {}
    check(block)
    grouped, whole = groups_of(plan, block, testing.design.lags), {}
    for group in progress.through(grouped.groups):
        design = testing.design
        sample = (
            Sample(group.counts, design)
            if group.is_flat
            else MovingSample(group.counts, design, group.regressors)
        )
        for name, array in work(
            Part(testing, sample, plan.axis, group, grouped.status[group.series])
        ).items():
            if name not in whole:
                whole[name] = np.empty((*array.shape[:-1], len(block.counts)), array.dtype)
            whole[name][..., group.series] = array
    return whole, grouped.arrays
