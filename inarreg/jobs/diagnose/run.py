"""A fit cube -> checks of each series' model."""

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.layout import with_counts
from inarreg.archive.output import files_behind
from inarreg.jobs.diagnose.cube import DIAGNOSTICS
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.model_selection import ModelSelection, candidates, derived_attributes
from inarreg.stats.baseline.regressors import level_of
from inarreg.stats.diagnostics.ljung_box import AUTOCORRELATED_AT, EXTRA_LAGS, ljung_box
from inarreg.stats.inversion import TooWide
from inarreg.stats.likelihood.rows import windows
from inarreg.stats.prediction import calibration
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Values

_MOST_BINS = 1000


def diagnose(
    cube: xr.Dataset,
    hypothesis: str | None = None,
    *,
    order: int | None = None,
    baseline: str | None = None,
    bins: int = 10,
    max_lag: int | None = None,
) -> xr.Dataset:
    """Check each series' model against the counts that it was fitted to.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube from `fit` or `load`, with its counts.
    hypothesis : str, optional
        The model to check, such as "bernoulli/nb". By default each series takes its best by AIC.
    order : int, optional
        The order to check, among those that were fitted.
    baseline : str, optional
        The baseline to check, among those that were fitted.
    bins : int, default 10
        The number of bins in the histogram of the probability integral transform (PIT).
    max_lag : int, optional
        The longest lag of the autocorrelation. By default it is 12 more than the order.

    Returns
    -------
    xarray.Dataset
        - `fitted`, `residual` (series, time): the conditional mean and the Pearson residual.
        - `baseline_level` (series, time): the mean count that a baseline or a season implies, if there is one.
        - `residual_mean`, `residual_variance`, `ljung_box_pvalue` (series), and `acf` (series, lag).
        - `pit` (series, bin): the non-randomised PIT histogram, which is flat under a right model.
        - `log_score`, `ranked_probability_score` (series): mean scores, of which lower is better.
        - `model`, `model_order`, `nobs`, `status` (series). The flags say whether the model fits poorly, and
          why a series has NaN.

    Examples
    --------
    The Poisson innovation has too little variance for these counts:

    >>> import inarreg
    >>> checks = inarreg.diagnose(inarreg.fit(inarreg.example("strikes"), "bernoulli/poisson"))
    >>> round(checks.residual_variance.item(), 1)
    2.3
    """
    fits = candidates(cube, hypothesis, order, baseline)
    selection, counts = ModelSelection.best_of(fits), fits["counts"]
    bins = limits.whole_number("bins", bins, 2, _MOST_BINS)
    lags = selection.longest.order + EXTRA_LAGS if max_lag is None else max_lag
    lags = limits.whole_number("max_lag", lags, 1, limits.MAX_LAG)
    sizes = {"series": len(counts), "time": counts.shape[1], "lag": lags, "bin": bins}
    arrays = (
        DIAGNOSTICS.blank(sizes) | selection.arrays() | {"nobs": selection.used.sum(axis=1, dtype=np.int32)}
    )
    if selection.baselines or selection.longest.season > 1:
        arrays["baseline_level"] = np.full(counts.shape, np.nan)

    def check(chosen: FittedModel) -> None:
        for name, value in _checks(chosen, bins, lags).items():
            arrays[name][chosen.position] = value
        if chosen.fits_poorly(chosen.counts):
            arrays["status"][chosen.position] |= Status.MISFIT
        if "baseline_level" in arrays:
            design, times = chosen.model.design, np.arange(len(chosen.counts))
            arrays["baseline_level"][chosen.position] = level_of(
                chosen.counts,
                design.lags,
                chosen.parameters.lags[0],
                chosen.predictor.arrivals(times).ravel(),
            )

    with progress.stage("checking the fits"):
        selection.for_each(check, selection.fitted())
    arrays["status"] |= flag_where(arrays["ljung_box_pvalue"] < AUTOCORRELATED_AT, Status.AUTOCORRELATED)
    too_wide = np.isnan(arrays["ranked_probability_score"]) & ~np.isnan(arrays["log_score"])
    selection.warn_of(
        np.flatnonzero(too_wide).tolist(), "the model's tail is too long for a PIT or a ranked score"
    )
    labels = {
        "series": counts.series.values,
        "lag": np.arange(1, lags + 1, dtype=np.int32),
        "bin": (np.arange(bins) + 0.5) / bins,
    }
    attributes = derived_attributes(
        fits, "diagnostics", "Checks of fitted INAR models", {"bins": bins, "max_lag": lags}, method="checks"
    )
    checks = with_counts(DIAGNOSTICS.assemble(arrays, labels, attributes), counts)
    checks.encoding["sources"] = files_behind(cube)
    return checks


def _checks(chosen: FittedModel, bins: int, lags: int) -> dict[str, Values]:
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
