"""The model to recommend: the best by AIC that neither the verdict nor a check speaks against."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.hypotheses.baseline_terms import Baseline, parse_baseline
from inarreg.jobs.analysis.setting import Setting
from inarreg.jobs.analysis.thinning import (
    ABSENT,
    ADEQUATE,
    ANY_BINOMIAL,
    BINOMIAL,
    CONFOUNDED,
    DOUBLED,
    REJECTED,
    score_rejects,
)
from inarreg.jobs.scan.verdicts import terms
from inarreg.stats.status import VOID, Status
from inarreg.stats.types import Bools, Floats, Ints

# Differences in AIC: about as well supported, less well, and hardly at all.
CLOSE, CLEAR, DECISIVE = 2, 4, 10
# The features that a model can have.
FEEDBACK, TERMS, THINNING, WIDE_THINNING, INNOVATION = (
    "feedback",
    "terms",
    "thinning",
    "wide thinning",
    "innovation",
)
# The checks that it can fail.
RESIDUALS, SCORE = "residuals", "score test"


class Model(NamedTuple):
    """At order 0 there is nothing to thin, and `thinning` is the binomial only as a placeholder."""

    thinning: str
    innovation: str
    order: int
    baseline: Baseline

    @property
    def hypothesis(self) -> str:
        return f"{self.thinning}/{self.innovation}"

    @property
    def has_feedback(self) -> bool:
        return self.baseline.feedback is not None

    @property
    def without_feedback(self) -> "Model":
        return self._replace(baseline=replace(self.baseline, feedback=None))

    @property
    def is_wide(self) -> bool:
        return self.order > 0 and self.thinning != BINOMIAL

    def special_cases(self) -> Iterator["Model"]:
        """Those with one parameter or term less."""
        if self.has_feedback:
            yield self.without_feedback
        if self.baseline.auto:
            yield self._replace(baseline=replace(self.baseline, auto=False))
        if self.innovation != "poisson":
            yield self._replace(innovation="poisson")
        if self.thinning in ("zj", "betabinomial"):
            yield self._replace(thinning=BINOMIAL)
        if self.order:
            yield self._replace(order=self.order - 1, thinning=self.thinning if self.order > 1 else BINOMIAL)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The arrays are by (unit, model). A unit is a series, or a whole panel.

    aic: infinite for a model that has no fit or is no candidate.
    misfit: the share of the unit's series whose residuals fail the checks.
    rejected: by the score test. cells: the models' flat positions in the fit.
    """

    models: list[Model]
    cells: Ints
    aic: Floats
    misfit: Floats
    rejected: Bools

    @classmethod
    def of(cls, fits: xr.Dataset, setting: Setting) -> "Ranking":
        """For each series. If the user's baseline has feedback, only models with that feedback are ranked."""
        baselines = [parse_baseline(text, setting.given.covariates) for text in fits.baseline.values]
        first: dict[Model, int] = {}
        for cell, (label, order, baseline) in enumerate(
            product(fits.hypothesis.values, fits.order.values.tolist(), baselines)
        ):
            thinning, innovation = terms(label)
            is_wanted = setting.given.feedback in (None, baseline.feedback)
            if is_wanted and thinning != DOUBLED and (order or thinning == BINOMIAL):
                first[Model(thinning, innovation, order, baseline)] = cell
        models, cells = list(first), np.array(list(first.values()))
        status, aic = (each.values.reshape(len(each), -1)[:, cells] for each in (fits.status, fits.aic))
        misfit = (status & Status.MISFIT != 0).astype(float)
        return cls(
            models, cells, np.where(status & VOID, np.inf, aic), misfit, np.zeros(aic.shape, dtype=bool)
        )

    def contenders(self, fixed: str) -> list[str]:
        """The hypotheses worth a score test: those of thinning models with a fixed level that may be recommended."""
        testable = self.where(lambda model: model.order > 0 and str(model.baseline) == fixed)
        near = np.zeros(self.aic.shape, dtype=bool)
        for kind in (self.is_wide, ~self.is_wide):
            near |= kind & (self.aic < self.least(kind)[:, None] + CLEAR)
        near &= testable & ~self.is_needless & (self.aic < self.aic.min(axis=1, keepdims=True) + DECISIVE)
        return list(dict.fromkeys(self.models[each].hypothesis for each in np.flatnonzero(near.any(axis=0))))

    def tested(self, scanned: xr.Dataset, fixed: str, level: float) -> "Ranking":
        """With the score test's rejections. One of `bernoulli/free` falls on every model that it contains.

        Less variance than the binomial's does not count against binomial thinning, since no thinning has less.
        """
        rejects = dict(
            zip(scanned.hypothesis.values, level >= scanned.pvalue_adjusted.values[..., 0].T, strict=True)
        )
        is_narrow, rejected = score_rejects(scanned, level, side=-1), np.zeros(self.aic.shape, dtype=bool)
        for position, model in enumerate(self.models):
            if model.order and str(model.baseline) == fixed:
                own = rejects.get(model.hypothesis, False)
                rejected[:, position] = own if model.is_wide else (own | rejects[ANY_BINOMIAL]) & ~is_narrow
        return replace(self, rejected=rejected)

    def summed(self) -> "Ranking":
        """For the whole panel. A model that fits under half of the series is no candidate."""
        fitted = np.isfinite(self.aic)
        some, total = fitted.any(axis=1), int(fitted.any(axis=1).sum())
        aic = np.where(fitted.sum(axis=0) > total / 2, self.filled[some].sum(axis=0), np.inf)
        misfit = (self.misfit * fitted).sum(axis=0) / np.maximum(fitted.sum(axis=0), 1)
        return replace(
            self, aic=aic[None], misfit=misfit[None], rejected=self.rejected.mean(axis=0)[None] > 0.5
        )

    @cached_property
    def filled(self) -> Floats:
        """The AIC, where a series too sparse for feedback does without it, and any other gap counts as its worst."""
        aic = np.where(np.isfinite(self.aic), self.aic, np.nan)
        for position, model in enumerate(self.models):
            twin = self._positions.get(model.without_feedback, position)
            aic[:, position] = np.where(np.isnan(aic[:, position]), aic[:, twin], aic[:, position])
        return np.where(np.isnan(aic), np.fmax.reduce(aic, axis=1, keepdims=True), aic)

    @cached_property
    def _positions(self) -> dict[Model, int]:
        return {model: position for position, model in enumerate(self.models)}

    def where(self, has: Callable[[Model], bool]) -> Bools:
        return np.array(list(map(has, self.models)))

    @cached_property
    def is_wide(self) -> Bools:
        return self.where(lambda model: model.is_wide)

    @cached_property
    def has_feedback(self) -> Bools:
        return self.where(lambda model: model.has_feedback)

    def least(self, among: Bools) -> Floats:
        return np.asarray(np.where(among, self.aic, np.inf).min(axis=1))

    @cached_property
    def passes(self) -> Bools:
        return (self.misfit <= 0.5) & ~self.rejected

    @cached_property
    def is_needless(self) -> Bools:
        """Whether a special case of the model is as good by AIC."""
        found = np.zeros(self.aic.shape, dtype=bool)
        for position, model in enumerate(self.models):
            for case in filter(self._positions.__contains__, model.special_cases()):
                found[:, position] |= self.aic[:, self._positions[case]] <= self.aic[:, position]
        return found

    @property
    def wide_leads(self) -> Bools:
        """By unit: whether some wide thinning is clearly better than every other model."""
        return self.least(self.is_wide) + CLEAR < self.least(~self.is_wide)

    def agrees(self, verdicts: np.ndarray) -> Bools:
        """Whether each model is in keeping with its unit's verdict on the thinning."""
        allowed = {
            REJECTED: self.is_wide,
            CONFOUNDED: self.is_wide | self.has_feedback,
            ADEQUATE: ~self.is_wide,
            ABSENT: ~self.is_wide,
        }
        anything = np.ones(len(self.models), dtype=bool)
        return np.array([allowed.get(verdict, anything) for verdict in verdicts]) & np.isfinite(self.aic)

    def recommended(self, verdicts: np.ndarray) -> Ints:
        """By unit, or -1 if no model has a fit. One that passes the checks goes before a slightly better one."""
        agrees = self.agrees(verdicts)
        agrees = np.where(agrees.any(axis=1, keepdims=True), agrees, np.isfinite(self.aic))
        sound = agrees & self.passes & ~self.is_needless
        best = self._best(sound, self._best(agrees), CLEAR)
        # A wide thinning is the stronger claim, so it has to lead by more than chance.
        best = self._best(sound & ~self.is_wide & self.is_wide[best][:, None], best, CLOSE)
        # `auto` searched for its terms without the feedback, which can follow the same movements.
        plain = sound & self.where(lambda model: model.has_feedback and not model.baseline.auto)
        has_both = self.where(lambda model: model.has_feedback and model.baseline.auto)[best]
        return np.where(agrees.any(axis=1), self._best(plain & has_both[:, None], best, DECISIVE), -1)

    def _best(self, among: Bools, otherwise: Ints | None = None, reach: float = np.inf) -> Ints:
        """By unit, the least AIC of these models, unless it is more than `reach` above that of `otherwise`."""
        least = self.least(among)
        # Models that coincide on a bound differ only by rounding: there the one listed first wins.
        best = (np.where(among, self.aic, np.inf) <= least[:, None] + 1e-4).argmax(axis=1)
        if otherwise is None:
            return np.asarray(best)
        return np.where(least < self.aic[np.arange(len(best)), otherwise] + reach, best, otherwise)

    def failed_checks(self, chosen: Ints) -> np.ndarray:
        """By unit, the check that its chosen model fails, or an empty string."""
        cells = np.arange(len(chosen)), chosen
        return np.select(
            [chosen < 0, self.misfit[cells] > 0.5, self.rejected[cells]], ["", RESIDUALS, SCORE], ""
        )

    def failures(self, model: int) -> tuple[int, int]:
        """The number of series in which the model fails the residual checks, and the number that it fits."""
        fitted = np.isfinite(self.aic[:, model])
        return int(self.misfit[fitted, model].sum()), int(fitted.sum())

    def shortlist(self, unit: int, chosen: int) -> list[int]:
        """By AIC: the chosen model, the usual one, and the best with and without feedback and with each thinning."""
        aic, thins = self.aic[unit], self.where(lambda model: model.order > 0)
        kinds = self.has_feedback, ~self.has_feedback, ~thins, thins & ~self.is_wide, self.is_wide
        usual = self.where(lambda model: model[:3] == (BINOMIAL, "poisson", 1)) & ~self.has_feedback
        listed = {chosen, *np.flatnonzero(usual)[-1:].tolist()}
        listed |= {int(np.where(kind, aic, np.inf).argmin()) for kind in kinds if kind.any()}
        return sorted((each for each in listed if np.isfinite(aic[each])), key=lambda each: (aic[each], each))

    def worth(self, unit: int, chosen: int) -> dict[str, float]:
        """For each feature of the model: by how much AIC it beats the best model that lacks the feature."""
        model = self.models[chosen]
        features: dict[str, Callable[[Model], bool]] = {
            FEEDBACK: lambda each: each.has_feedback,
            TERMS: lambda each: each.baseline.auto,
            THINNING: lambda each: each.order > 0,
            WIDE_THINNING: lambda each: each.is_wide,
            INNOVATION: lambda each: (
                each.innovation == "zip" if model.innovation == "zip" else each.innovation != "poisson"
            ),
        }
        # A model that was preferred for having no searched terms is compared with others that have none.
        aic = np.where(
            self.where(lambda each: each.baseline.auto <= model.baseline.auto), self.aic[unit], np.inf
        )
        gains = {
            name: float(aic[~self.where(has)].min(initial=np.inf) - aic[chosen])
            for name, has in features.items()
            if has(model)
        }
        gains = {name: gain for name, gain in gains.items() if CLOSE <= gain < np.inf}
        return {name: gain for name, gain in gains.items() if name != THINNING or WIDE_THINNING not in gains}

    def passed_over(self, unit: int, chosen: int) -> int | None:
        """The model with the least AIC, if it is notably better than the chosen one."""
        best = int(self.aic[unit].argmin())
        return best if self.aic[unit, best] + CLOSE <= self.aic[unit, chosen] else None

    def rival(self, unit: int, chosen: int, verdict: str) -> int | None:
        """The best sound model that explains the dependence in another way, if it is about as good."""
        model, agrees = self.models[chosen], self.agrees(np.full(len(self.aic), verdict))[unit]
        differs = self.where(lambda each: _kind(each) != _kind(model)) & ~self.is_needless[unit]
        differs &= self.where(lambda each: each.baseline.auto <= model.baseline.auto)
        gaps = np.where(differs & agrees & self.passes[unit], self.aic[unit] - self.aic[unit, chosen], np.inf)
        return int(gaps.argmin()) if gaps.min() < CLOSE else None


def _kind(model: Model) -> tuple[bool, bool, bool]:
    return model.order > 0, model.is_wide, model.has_feedback
