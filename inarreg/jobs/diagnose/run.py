"""A fit cube -> checks of each series' model."""

from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.archive.layout import with_counts
from inarreg.jobs.fit.cube import DIAGNOSTICS
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.model_selection import ModelSelection
from inarreg.stats.baseline.regressors import level_of
from inarreg.stats.diagnostics.ljung_box import AUTOCORRELATED_AT, EXTRA_LAGS, ljung_box
from inarreg.stats.likelihood.inversion import TooWide
from inarreg.stats.likelihood.rows import windows
from inarreg.stats.prediction import calibration
from inarreg.stats.status import Status, flag_where

_MOST_BINS = 1000


def diagnose(
    cube: xr.Dataset,
    hypothesis: str | None = None,
    *,
    order: int | None = None,
    bins: int = 10,
    max_lag: int | None = None,
) -> xr.Dataset:
    """Check each series' model against the counts that it was fitted to.

    cube: from `fit`, or `load`. hypothesis, order: the model; each series' best by AIC by default.
    bins: of the PIT histogram. max_lag: of the autocorrelation; 12 more than the order by default.

    Returns a cube with the Pearson `residual` and the `fitted` mean by (series, time), their `acf`, the
    non-randomised `pit` histogram, and the mean `log_score` and `ranked_probability_score` (lower is better).
    With a baseline or a season, `baseline_level` is the mean count that it implies. `status` says whether the
    model fits poorly, and why a series has NaN.
    """
    choice = ModelSelection.of(cube, hypothesis, order)
    counts = choice.cube["counts"]
    bins = limits.whole_number("bins", bins, 2, _MOST_BINS)
    lags = choice.widest.order + EXTRA_LAGS if max_lag is None else max_lag
    lags = limits.whole_number("max_lag", lags, 1, limits.MAX_LAG)
    sizes = {"series": len(counts), "time": counts.shape[1], "lag": lags, "bin": bins}
    arrays = DIAGNOSTICS.blank(sizes) | choice.arrays() | {"nobs": choice.used.sum(axis=1, dtype=np.int32)}
    if choice.plan is not None or choice.widest.season > 1:
        arrays["baseline_level"] = np.full(counts.shape, np.nan)

    def check(chosen: FittedModel) -> None:
        for name, value in _checks(chosen, bins, lags).items():
            arrays[name][chosen.position] = value
        arrays["status"][chosen.position] |= Status.MISFIT * chosen.fits_poorly(chosen.counts)
        if "baseline_level" in arrays:
            design, times = chosen.model.design, np.arange(len(chosen.counts))
            arrays["baseline_level"][chosen.position] = level_of(
                chosen.counts,
                design.lags,
                chosen.values[: design.order],
                chosen.predictor.arrivals(times).ravel(),
            )

    choice.for_each(check, choice.fitted())
    arrays["status"] |= flag_where(arrays["ljung_box_pvalue"] < AUTOCORRELATED_AT, Status.AUTOCORRELATED)
    too_wide = np.isnan(arrays["ranked_probability_score"]) & ~np.isnan(arrays["log_score"])
    choice.warn_of(
        np.flatnonzero(too_wide).tolist(), "the model's tail is too long for a PIT or a ranked score"
    )
    labels = {
        "series": counts.series.values,
        "lag": np.arange(1, lags + 1, dtype=np.int32),
        "bin": (np.arange(bins) + 0.5) / bins,
    }
    attributes = choice.attributes(
        "diagnostics", "Checks of fitted INAR models", {"bins": bins, "max_lag": lags}, "checks"
    )
    return with_counts(DIAGNOSTICS.assemble(arrays, labels, attributes), counts)


def _checks(chosen: FittedModel, bins: int, lags: int) -> dict[str, Any]:
    design, used = chosen.model.design, chosen.used
    if not used.any():
        return {}
    rows, times = windows(chosen.counts[None], design, used[None]), np.flatnonzero(used)
    fitted, variance = chosen.moments(chosen.counts, used)
    residual = (chosen.counts - fitted) / np.sqrt(variance)
    found = {
        "fitted": fitted,
        "residual": residual,
        "residual_mean": residual[used].mean(),
        "residual_variance": residual[used].var(),
        "acf": calibration.autocorrelation(residual, lags),
        "ljung_box_pvalue": ljung_box(chosen.counts - fitted, variance, design.order, lags),
        "log_score": -chosen.predictor.log_probabilities(rows, times).mean(),
    }
    try:
        below, up_to, ranked = calibration.calibration(chosen.predictor, rows, times)
    except TooWide:
        return found
    return found | {
        "pit": calibration.pit_histogram(below, up_to, bins),
        "ranked_probability_score": ranked.mean(),
    }
