"""A block's series as samples to test: one, or with a baseline one for each group, and their cautions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg import progress
from inarreg.hypotheses.baseline_terms import Term
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.jobs.baselines.axis import Axis
from inarreg.jobs.baselines.groups import Group, groups_of
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.scan.cube import SIZES
from inarreg.jobs.scan.testing import Testing
from inarreg.runner.job import Arrays, Block
from inarreg.stats.diagnostics import residual_checks
from inarreg.stats.moments.baseline_sample import BaselineSample
from inarreg.stats.moments.feedback_sample import FeedbackSample
from inarreg.stats.moments.restricted_estimator import fitted_null
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.score_test import scores
from inarreg.stats.moments.variance_ratio import variance_ratios
from inarreg.stats.moments.wald_test import implied_moments
from inarreg.stats.multiplicity import USUAL_LEVEL
from inarreg.stats.pvalues import cautions
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Components, Floats, Ints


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
        rejected = cells["pvalue"][:, self._with_outlier] <= USUAL_LEVEL
        if rejected.any():
            without = np.array(
                [each.pvalue for each in self.testing.observed(self._without_outliers, hypothesis)]
            )
            status[:, self._with_outlier] |= flag_where(rejected & ~(without <= USUAL_LEVEL), Status.OUTLIER)
        return cells

    def sizes(self, hypothesis: Hypothesis, parameters: list[str]) -> Arrays:
        """What the hypothesis claims of each component, and with `score` how far off that is: (component, series)."""
        sample, design = self.sample, self.testing.design
        laws: Components = hypothesis.operators(design.order, design.season)
        components = laws
        blank, found = 0 * sample.fit.mu, {}
        if parameters:
            found["shape_value"] = np.full((len(laws), len(parameters), len(sample.counts)), np.nan)
        if any(law.unset for law in hypothesis.named):
            null = fitted_null(sample, laws)
            components = null.components(laws, slice(None))
            for i, law in enumerate(laws):
                if law and law.unset:
                    found["shape_value"][i, parameters.index(law.unset[0])] = null.shapes[i] + blank[i]
        with np.errstate(all="ignore"):
            found["kappa"] = implied_moments(sample.fit, components)[0] + blank
            if any(test.name == "score" for test in self.testing.tests):
                has_score = any(law and not law.unset for law in laws)
                values = [
                    *variance_ratios(sample, laws),
                    scores(sample, laws).signed if has_score else np.nan,
                ]
                found |= {
                    name: (each + blank).astype(np.float32) for name, each in zip(SIZES, values, strict=True)
                }
        return found

    def suspects(self) -> np.ndarray:
        """For each series, the terms that its residuals call for, as a baseline would write them."""
        found, axis = self._checks, self.axis
        terms = [
            "trend",
            "trend(3)",
            "",
            *(str(Term("harmonics", period=period)) for period in axis.cycles),
            "",
        ]
        texts = np.array(terms, dtype=object)[found.movement]
        for i in np.flatnonzero(found.movement == residual_checks.SHIFT):
            texts[i] = str(Term("step", axis.text(found.shift[i])))
        for i in np.flatnonzero(found.start):
            texts[i] = str(Term("start", axis.text(found.start[i])))
        for i in self._with_outlier:
            outlier = Term("outlier", axis.text(found.outlier[i]))
            texts[i] = f"{texts[i]} + {outlier}" if texts[i] else str(outlier)
        return texts

    def coefficients(self, terms: int) -> tuple[Floats, Floats]:
        """The baseline's, and their standard errors, by (term, series)."""
        assert self.group is not None
        sample = self.sample
        with np.errstate(all="ignore"):
            if isinstance(sample, BaselineSample):
                b, covariance = sample.coefficients + 0 * sample.mu[:, :1], sample.covariance
            else:
                mean = np.where(sample.mu[:, -1:] > 0, sample.mu[:, -1:], np.nan)
                b, covariance = np.log(mean), (sample.fit.mu_se[-1, :, None] / mean)[..., None] ** 2
            values, errors = self.group.coefficients(b, covariance, terms)
        return values.T, (errors + 0 * values).T

    @cached_property
    def _checks(self) -> residual_checks.ResidualChecks:
        return self.sample.residual_checks(self.axis.cycles)

    @cached_property
    def _cautions(self) -> Ints:
        moving = flag_where(
            (self._checks.movement != residual_checks.NOTHING) | (self._checks.start > 0),
            Status.MOVING_BASELINE,
        )
        return self.flags | moving | flag_where(self._checks.autocorrelated, Status.AUTOCORRELATED)

    @cached_property
    def _with_outlier(self) -> Ints:
        return np.flatnonzero(self._checks.outlier >= 0)

    @cached_property
    def _without_outliers(self) -> Sample:
        counts = self.sample.counts[self._with_outlier]
        counts[np.arange(len(counts)), self._checks.outlier[self._with_outlier]] = np.nan
        return self.sample.replicated(counts, self._with_outlier)


def parts_of(
    testing: Testing, plan: BaselinePlan | None, block: Block, check: Callable[[Block], object]
) -> tuple[list[Part], Arrays]:
    """And the arrays that describe the series' baselines. `check` refuses bad counts."""
    design, alternative = testing.design, testing.alternative
    if plan is None:
        sample = Sample(block.counts, design, alternative)
        if not sample.extent.valid.all():
            check(block)
        return [Part(testing, sample, Axis(block.time))], {}
    check(block)
    grouped, parts = groups_of(plan, block, design.lags), []
    for group in grouped.groups:
        if group.is_flat:
            sample = Sample(group.counts, design, alternative)
        else:
            kind = FeedbackSample if plan.feedback else BaselineSample
            sample = kind(group.counts, design, group.regressors, alternative)
        parts.append(Part(testing, sample, plan.axis, group, grouped.status[group.series]))
    return parts, grouped.arrays


def over_parts(parts: list[Part], work: Callable[[Part], Arrays]) -> Arrays:
    """The arrays of `work`, which have the series last, for all the series in their order."""
    found = [work(part) for part in progress.through(parts)]
    if parts[0].group is None:
        return found[0]
    order = np.argsort(np.concatenate([part.group.series for part in parts if part.group]))
    return {name: np.concatenate([each[name] for each in found], axis=-1)[..., order] for name in found[0]}
