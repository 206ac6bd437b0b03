"""A fit cube -> the predictive distribution of each series' next counts."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.layout import with_counts
from inarreg.archive.output import files_behind
from inarreg.archive.selection import select
from inarreg.errors import InarregError
from inarreg.inputs.formats.frames import as_pandas
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.axis import clock_of, clock_options
from inarreg.jobs.baselines.covariates import (
    Future,
    carried_covariates,
    forecast_covariates,
    with_own_covariates,
)
from inarreg.jobs.comparison.refit import best_fits
from inarreg.jobs.fit.cube import with_options
from inarreg.jobs.fit.model_selection import ModelSelection, candidates, derived_attributes
from inarreg.jobs.fit.run import fit
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.jobs.forecast.newer_counts import brought_up_to_date
from inarreg.jobs.forecast.panel import MOST_PROBABILITIES, PanelForecast
from inarreg.jobs.forecast.series import Request, each_forecast
from inarreg.stats.sampling.streams import Seed, seed_from
from inarreg.stats.types import Floats

MAX_STEPS = 1000
_HIGHEST_LEVEL = 0.999999


def forecast(
    cube: xr.Dataset,
    hypothesis: str | None = None,
    *,
    steps: int = 1,
    levels: float | Iterable[float] = 0.9,
    order: int | None = None,
    baseline: str | None = None,
    total: bool = False,
    uncertainty: bool = False,
    paths: int | None = None,
    rng: Seed = None,
    counts: CountsLike | None = None,
    covariates: Covariates | None = None,
) -> xr.Dataset:
    """Give the whole distribution of each series' count at 1 to `steps` periods after the last.

    Parameters
    ----------
    cube : xarray.Dataset or counts
        A cube from `fit` or `backtest`, or counts, which are fitted first. From a backtest, the model that scored
        best is fitted again to all the counts.
    hypothesis : str, optional
        The model to use, such as "bernoulli/nb". By default each series takes its best by AIC.
    steps : int, default 1
        How many periods to look ahead.
    levels : float or list of float, default 0.9
        The levels of the equal-tailed intervals. Counts are whole, so an interval usually holds more.
    order : int, optional
        The order to use, among those that were fitted.
    baseline : str, optional
        The baseline to use, among those that were fitted.
    total : bool, default False
        Forecast the sum of steps 1 to h, such as the demand over a lead time, in place of step h.
    uncertainty : bool, default False
        Allow for the error of the estimates. Without it, a short series' intervals are too narrow.
    paths : int, optional
        Simulate this many futures as well.
    rng : int or numpy.random.Generator, optional
        The seed of the paths.
    counts : counts, optional
        Newer counts to forecast from, with the estimates as they are.
    covariates : mapping, DataFrame or Dataset, optional
        The values that the baseline's covariates take in the periods ahead, by name.

    Returns
    -------
    xarray.Dataset
        - `predicted_median`, `predicted_mean` (series, step).
        - `lower`, `upper` (series, step, level): the interval; `coverage` is its probability.
        - `probability` (series, step, value): the distribution; `beyond` (series, step) is the tail left out.
        - `paths` (series, step, path), if they were asked for.
        - `model`, `model_order`, `status` (series): the model that was used. The flags say why a series has
          no forecast, and whether its model fits poorly or is a simpler one.

    Examples
    --------
    >>> import inarreg
    >>> fits = inarreg.fit(inarreg.example("discoveries"), "bernoulli/nb")
    >>> ahead = inarreg.forecast(fits, steps=2).sel(series="discoveries", step=2, level=0.9)
    >>> int(ahead.lower), int(ahead.upper)
    (0, 7)
    """
    request = checked_options(steps, levels, total, uncertainty, paths, rng)
    covariates = as_pandas(covariates)
    fits = candidates(_fits(cube, hypothesis, order, baseline, covariates), hypothesis, order, baseline)
    history = fits["counts"]
    if _is_backtest(cube) and carried_covariates(cube["counts"]) and not carried_covariates(history):
        covariates = None  # the best model does without those of the others
    newer = None if counts is None else with_own_covariates(counts, list(carried_covariates(history)))
    if newer is not None:
        fits = _for_series(fits, newer.series.values)
        history = brought_up_to_date(fits["counts"], newer)
    times = Timeline.of(history)
    if times.zone:  # the clocks may have changed since the fit, or change in the steps ahead
        fits = with_options(fits, **clock_options(clock_of(times.extended(request.steps) or times)))
    selection = ModelSelection.best_of(fits)
    cells = len(history) * request.steps * max(len(request.levels), request.paths)
    limits.check_size("cells", cells, MOST_PROBABILITIES, "forecast fewer series, steps or paths")
    future = times.following(request.steps)
    known = _covariates(fits, selection, Future(history, newer, request.steps, covariates))
    panel = PanelForecast(request, selection.arrays())
    with progress.stage("forecasting"):
        each_forecast(panel.add, selection, request, history.values.astype(float), known)
    for trouble, positions in panel.troubles.items():
        selection.warn_of(positions, trouble)
    ahead = _cube(fits, request, panel.arrays(), history, future)
    ahead.encoding["sources"] = files_behind(cube, counts, covariates)
    return ahead


def checked_options(
    steps: int, levels: float | Iterable[float], total: bool, uncertainty: bool, paths: int | None, rng: Seed
) -> Request:
    listed = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    if not listed or not all(isinstance(each, Real) and 0 < float(each) <= _HIGHEST_LEVEL for each in listed):
        raise InarregError(
            f"an interval's level lies between 0 and {_HIGHEST_LEVEL}, such as 0.9, not {levels!r}"
        )
    for name, value in {"total": total, "uncertainty": uncertainty}.items():
        if not isinstance(value, bool | np.bool_):
            raise InarregError(f"{name} must be True or False, not {value!r}")
    steps = limits.whole_number("steps", steps, 1, MAX_STEPS)
    paths = 0 if paths is None else limits.whole_number("paths", paths, 1, MOST_PROBABILITIES)
    seed = seed_from(rng) if paths else None
    return Request(steps, sorted(set(map(float, listed))), bool(total), bool(uncertainty), paths, seed)


def _fits(
    cube: xr.Dataset,
    hypothesis: str | None,
    order: int | None,
    baseline: str | None,
    covariates: Covariates | None,
) -> xr.Dataset:
    if type(cube).__module__.startswith("inarreg.models"):
        raise InarregError(
            "a model from inarreg.models gives a mean and a variance, and a forecast needs a whole law: "
            "use forecast(fit(counts, 'bernoulli/nb', baseline=...)), where a baseline takes the covariates"
        )
    if _is_backtest(cube):
        named: list[Any] = [None if each is None else [each] for each in (hypothesis, order, baseline)]
        return best_fits(cube, *named)
    if isinstance(cube, xr.Dataset) and ("inarreg_cube" in cube.attrs or "hypothesis" in cube.coords):
        return cube
    given = None if baseline is None else covariates
    return fit(cube, hypothesis, order=1 if order is None else order, baseline=baseline, covariates=given)


def _is_backtest(cube: object) -> bool:
    return isinstance(cube, xr.Dataset) and cube.attrs.get("inarreg_cube") == "backtest"


def _for_series(cube: xr.Dataset, names: np.ndarray) -> xr.Dataset:
    """Series without names go by position."""
    is_unnamed = np.array_equal(names, np.arange(cube.sizes["series"]))
    is_known = set(map(str, names)) <= set(map(str, cube.series.values))
    return cube if is_unnamed and not is_known else select(cube, series=names.tolist())


def _covariates(fits: xr.Dataset, selection: ModelSelection, future: Future) -> dict[str, Floats]:
    """By coordinate name and (series, period), from the fit's first period to the last that is needed."""
    if future.covariates is not None and not selection.block.covariates:
        raise InarregError("covariates are given, but the fit uses none: name them in the fit's baseline")
    if not (selection.baselines and selection.chosen_baselines):
        return {}
    stored, wanted = selection.baselines.joint.coordinates, selection.chosen_baselines.joint.coordinates
    known = forecast_covariates({name: fits[stored[name]] for name in wanted}, future) if wanted else {}
    history, fitted = future.history, len(selection.block.time)
    for name, values in known.items() if any(each.feedback for each in selection.plans) else ():
        unknown = np.isnan(values[:, fitted : history.shape[1]]) & ~np.isnan(history.values[:, fitted:])
        if unknown.any():
            first = time_text(history.time.values[fitted + unknown.any(axis=0).argmax()])
            raise InarregError(
                f"the covariate {name!r} has no value for {first}, "
                "and feedback needs it beside each of the newer counts: add it"
            )
    return {wanted[name]: values for name, values in known.items()}


def _cube(
    fits: xr.Dataset,
    request: Request,
    arrays: dict[str, np.ndarray],
    history: xr.DataArray,
    future: np.ndarray | None,
) -> xr.Dataset:
    labels = {
        "series": history.series.values,
        "step": np.arange(1, request.steps + 1, dtype=np.int32),
        "level": np.array(request.levels),
        "value": np.arange(arrays["probability"].shape[-1], dtype=np.int32),
    } | ({"path": np.arange(request.paths, dtype=np.int32)} if request.paths else {})
    options = {name: value for name, value in request._asdict().items() if name != "seed"}
    attributes = derived_attributes(
        fits, "forecast", "Forecasts from INAR models", options, method="forecast", seed=request.seed
    )
    cube = FORECAST.assemble(arrays | ({} if future is None else {"target_time": future}), labels, attributes)
    if future is not None and future.dtype.kind == "M":
        cube["target_time"].attrs["units_metadata"] = "leap_seconds: none"
    return with_counts(cube, history)
