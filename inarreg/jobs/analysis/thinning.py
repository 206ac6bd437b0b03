"""The verdict on binomial thinning. docs/analyze.md gives the rules in words.

Three thinnings are compared by likelihood, with a fixed level and with one that may wander: the binomial, one
with twice its variance, and one whose variance is estimated. The last two are of the family `zj`, which has
(1 + gamma) / (1 - gamma) times the binomial's variance.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, stdtr

from inarreg.jobs.analysis.setting import Setting
from inarreg.stats.multiplicity import adjust
from inarreg.stats.status import VOID, Status
from inarreg.stats.types import Bools, Floats

REJECTED, CONFOUNDED, ADEQUATE, UNDECIDED, ABSENT = VERDICTS = (
    "rejected",
    "confounded",
    "adequate",
    "undecided",
    "absent",
)
# Why a verdict is undecided.
NO_TEST, SHORT, MISFIT, WEAK, OPEN = (
    "no test",
    "too short",
    "no model fits",
    "weak dependence",
    "little power",
)

BINOMIAL, DOUBLED = "bernoulli", "zj(gamma=0.3333)"
THINNINGS = BINOMIAL, DOUBLED, "zj"
ANY_BINOMIAL, USUAL = f"{BINOMIAL}/free", f"{BINOMIAL}/poisson"
SCREENED = [f"{BINOMIAL}/nb", f"{BINOMIAL}/zip"]
LEAST_ROWS, LEAST_SERIES = 30, 5
# Below the first lag mean, a wide thinning only serves as a heavy tail. Below the second, the past counts
# explain under a tenth of the variance.
_NEGLIGIBLE_MEAN, _SMALL_MEAN = 0.1, 0.3
_STANDARD_ERRORS, _ONE_SIDED = 2.0, 1.645
# Feedback only approximates a hidden level. That makes a likelihood ratio too large, so it is divided by this.
# `python studies/analysis.py pilot` shows how it trades wrong rejections for power.
INFLATION = 1.25
# Past this shape, a negative binomial law is Poisson.
_POISSON_SHAPE = 1e4


class Evidence(NamedTuple):
    """What a verdict rests on, by series, or once for a panel.

    pvalue_fixed, pvalue_wandering: for binomial thinning against more variance.
    pvalue_doubled: for twice the binomial's variance against less; the larger under the two baselines.
    score_rejects: whether the score test finds too much variance, with a fixed level.
    ratio_fixed, ratio_wandering: the thinning's estimated variance over the binomial's.
    lag_mean, lag_mean_se, misfit: of the best by AIC of the models compared. The lags' means are summed.
    """

    is_long_enough: Bools
    pvalue_fixed: Floats
    pvalue_wandering: Floats
    pvalue_doubled: Floats
    score_rejects: Bools
    ratio_fixed: Floats
    ratio_wandering: Floats
    lag_mean: Floats
    lag_mean_se: Floats
    misfit: Bools


def decide(evidence: Evidence, level: float) -> pd.DataFrame:
    """The columns `thinning` and `reason`, which says why a verdict is undecided, and then the evidence."""
    mean, error = evidence.lag_mean, evidence.lag_mean_se
    is_weak = ~(mean > np.maximum(_NEGLIGIBLE_MEAN, _STANDARD_ERRORS * error))
    fails_fixed, fails_wandering = evidence.pvalue_fixed <= level, evidence.pvalue_wandering <= level
    high = mean + _ONE_SIDED * error
    rules = [
        (np.isnan(evidence.pvalue_fixed), UNDECIDED, NO_TEST),
        (~evidence.is_long_enough, UNDECIDED, SHORT),
        (evidence.misfit, UNDECIDED, MISFIT),
        (is_weak & (high < _SMALL_MEAN), ABSENT, ""),
        (is_weak & (fails_wandering | ~fails_fixed), UNDECIDED, WEAK),
        (fails_fixed & fails_wandering, REJECTED, ""),
        ((fails_fixed | evidence.score_rejects) & ~fails_wandering, CONFOUNDED, ""),
        ((evidence.pvalue_doubled <= level) & ~fails_wandering, ADEQUATE, ""),
    ]
    conditions, verdicts, reasons = map(list, zip(*rules, strict=True))
    found = {
        "thinning": np.select(conditions, verdicts, UNDECIDED),
        "reason": np.select(conditions, reasons, OPEN),
    }
    return pd.DataFrame(found | evidence._asdict() | {"lag_mean_high": high})


def innovations_of(screened: xr.Dataset, *, is_panel: bool) -> np.ndarray:
    """By series, the innovation's family for its verdict, lest the thinning be blamed for a wrong one.

    It is `nb`, unless extra zeros fit clearly better, or the counts vary too little for it.
    `screened` is a fit of `SCREENED` with a fixed level.
    """
    nb, with_zeros = (screened.sel(hypothesis=label).isel(order=-1) for label in SCREENED)
    gain = with_zeros.loglik.values - nb.loglik.values
    shape = nb["shape_value"].sel(component="innovation", parameter="r").values
    is_narrow = (nb.status.values & Status.MISFIT != 0) & (shape > _POISSON_SHAPE)
    if is_panel:
        gain, is_narrow = np.full(len(gain), np.nansum(gain)), np.full(len(gain), is_narrow.mean() > 0.5)
    return np.select([gain > 1, is_narrow], ["zip", "cmp"], "nb")


def compared(innovations: Iterable[str]) -> list[str]:
    """The models that the verdicts of series with these innovations need."""
    return [f"{thinning}/{each}" for each in sorted(set(innovations)) for thinning in THINNINGS]


@dataclass(frozen=True)
class Comparison:
    """The fits that are compared, by (series, thinning, baseline), with NaN where there is none.

    The thinnings are `THINNINGS`, and the baselines are the fixed and the wandering one.
    """

    loglik: Floats
    aic: Floats
    lag_mean: Floats
    lag_mean_se: Floats
    gamma: Floats
    misfit: Bools
    rows: np.ndarray

    @classmethod
    def of(cls, fits: xr.Dataset, innovations: np.ndarray) -> "Comparison":
        """At the highest order of `fits`, whose first two baselines are those compared."""
        labels = np.array([[f"{thinning}/{each}" for thinning in THINNINGS] for each in innovations])
        places = fits.indexes["hypothesis"].get_indexer(labels.ravel()).reshape(labels.shape)

        def cells(variable: xr.DataArray) -> np.ndarray:
            return variable.values[np.arange(len(places))[:, None], places, -1, :2]

        status, rows = cells(fits.status), fits.nobs.values
        # An estimate on a bound has no standard error. That of an autocorrelation stands in.
        errors = cells(fits.mu_se)[..., :-1]
        errors = np.where(np.isnan(errors), 1 / np.sqrt(np.maximum(rows, 1))[:, None, None, None], errors)
        numbers = (
            cells(fits.loglik),
            cells(fits.aic),
            cells(fits.mu)[..., :-1].sum(axis=-1),
            np.sqrt((errors**2).sum(axis=-1)),
            cells(fits["shape_value"].sel(component="lag1", parameter="gamma")),
        )
        loglik, aic, mean, error, gamma = (np.where(status & VOID, np.nan, each) for each in numbers)
        return cls(loglik, aic, mean, error, gamma, status & Status.MISFIT != 0, rows)

    @property
    def _ratios(self) -> Floats:
        """By (series, baseline)."""
        with np.errstate(divide="ignore"):
            return (1 + self.gamma[:, 2]) / (1 - self.gamma[:, 2])

    def of_each_series(
        self, score_rejects: Bools, *, adjusted: bool, inflation: float = INFLATION
    ) -> Evidence:
        """One-sided likelihood-ratio tests. `adjusted` allows for the number of series."""
        binomial, doubled, wide = self.loglik.transpose(1, 0, 2)
        pvalues = _one_sided((np.fmax(wide, doubled) - binomial) / [1, inflation])
        if adjusted:
            pvalues = adjust(pvalues, "bh")
        below_double = np.where(
            self._ratios < 2, _one_sided(wide - doubled), np.where(np.isnan(doubled), np.nan, 1)
        )
        aic = np.nan_to_num(self.aic[:, ::2], nan=np.inf).reshape(len(self.aic), -1)
        thinning, baseline = np.divmod(aic.argmin(axis=1), 2)
        best = np.arange(len(aic)), 2 * thinning, baseline
        return Evidence(
            self.rows >= LEAST_ROWS,
            pvalues[:, 0],
            pvalues[:, 1],
            np.fmax.reduce(below_double, axis=1),
            score_rejects,
            self._ratios[:, 0],
            self._ratios[:, 1],
            self.lag_mean[best],
            self.lag_mean_se[best],
            self.misfit[best],
        )

    def of_the_panel(self, score_rejects: bool) -> Evidence:
        """t-tests, across the series, of whether twice the binomial's variance fits better or worse than once.

        The two fit equally well at a ratio of about 1.5, so this test has the margin that a panel needs.
        """
        gains = self.loglik[:, 1] - self.loglik[:, 0]
        pvalues = np.array([_above_zero(gain[~np.isnan(gain)]) for gain in gains.T])
        # Each baseline is judged on the series that it fits, by what it gains over the fixed binomial model.
        lead = np.nansum(self.aic[:, :1, :1] - self.aic[:, :2], axis=0)
        best = (slice(None), *np.unravel_index(lead.argmax(), lead.shape))
        fitted = ~np.isnan(self.lag_mean[best])
        means, count = self.lag_mean[best][fitted], max(int(fitted.sum()), 1)
        found = (
            True,
            *pvalues,
            np.fmax.reduce(1 - pvalues),
            score_rejects,
            *(_median(ratios) for ratios in self._ratios.T),
            # The bound at 0 lifts the mean of the estimates, but not their median.
            _median(means),
            # Each estimate is too low by about 1 / rows, however many there are.
            np.sqrt(np.pi / 2 * means.var() / count + np.median(self.rows[fitted]) ** -2)
            if len(means)
            else np.nan,
            self.misfit[best][fitted].sum() > count / 2,
        )
        return Evidence(*(np.array([each]) for each in found))


def score_rejects(scanned: xr.Dataset, level: float, side: int = 1) -> Bools:
    """By series of a scan, or once for a pool: whether `bernoulli/free` is rejected for too much variance.

    With a `side` of -1, it is whether it is rejected for too little.
    """
    cells = scanned.sel(hypothesis=ANY_BINOMIAL)
    pvalues = cells.pvalue_adjusted.isel(test=0) if "test" in cells.dims else cells.pvalue
    return np.asarray((pvalues <= level) & (side * cells.signed_score.sum("component") > 0))


def comparison(setting: Setting, order: int, innovations: np.ndarray) -> Comparison:
    """With only the fits that the verdict needs."""
    return Comparison.of(setting.fit(compared(innovations), [order], setting.baselines[:2]), innovations)


def _one_sided(gain: Floats) -> Floats:
    """The p-value of a gain in log-likelihood, for one parameter that may move to one side only."""
    return np.asarray(ndtr(-np.sqrt(2 * np.maximum(gain, 0))))


def _above_zero(values: Floats) -> float:
    if len(values) < LEAST_SERIES:
        return np.nan
    error = values.std(ddof=1) / np.sqrt(len(values))
    return float(stdtr(len(values) - 1, -values.mean() / error)) if error > 1e-9 else 0.5


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
