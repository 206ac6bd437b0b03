"""The forecast of each series from its model, on plain arrays."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.model_selection import ModelSelection
from inarreg.jobs.forecast.fallback_model import FEWEST_ARRIVALS, independent_models, unsupported
from inarreg.limits import MAX_COUNT
from inarreg.stats.inversion import Distributions, TooWide
from inarreg.stats.prediction.origin import filtered, last_whole_window
from inarreg.stats.sampling.streams import stream
from inarreg.stats.status import VOID, Status
from inarreg.stats.types import Floats, Ints

_NO_ORIGIN = "no forecast, for want of as many counts in a row as the longest lag"
_NO_BASELINE = (
    "no forecast, because a covariate is missing or an offset is 0 after the last count: fill it in"
)
_TOO_WIDE = "no forecast, because the distribution spreads too wide: try fewer steps"
_EARLY = "the last counts stand among too many gaps to use, so the forecast starts before them"


class Request(NamedTuple):
    """The arguments of `forecast`, checked. There is a `seed` if there are `paths`."""

    steps: int
    levels: list[float]
    total: bool = False
    uncertainty: bool = False
    paths: int = 0
    seed: int | None = None

    @property
    def interval_ends(self) -> list[float]:
        """As shares of the law: the lower end at each level, and then the upper ones."""
        tails = [(1 - level) / 2 for level in self.levels]
        return [*tails, *(1 - tail for tail in tails)]


class SeriesForecast(NamedTuple):
    """`laws` and `mean` are by step, and `paths` by (step, path). They are None where there is no forecast.

    trouble: what to warn of. fallback: the label of the simpler model that stood in, if one did.
    """

    position: int
    status: int
    laws: Distributions | None = None
    mean: Floats | None = None
    paths: Ints | None = None
    trouble: str = ""
    fallback: str | None = None


def each_forecast(
    take: Callable[[SeriesForecast], object],
    selection: ModelSelection,
    request: Request,
    history: Floats,
    covariates: Mapping[str, Floats],
    *,
    checks_fit: bool = True,
) -> None:
    """Hand `take` the forecast of each series that has a model, in no fixed order.

    history: the counts to forecast from, by (series, time), from the fit's first period on.
    covariates: as the selection's own, but up to the last step. checks_fit: whether to look for `MISFIT` again.
    """
    fallbacks = {
        each.position: each for each in independent_models(selection, unsupported(selection), history)
    }
    counts, left_out = history.copy(), selection.left_out[:, : history.shape[1]]
    counts[:, : left_out.shape[1]][left_out] = np.nan

    def work(fitted: FittedModel) -> None:
        i, own, status = fitted.position, request, int(selection.best["status"][fitted.position])
        if i in fallbacks:  # so few counts leave an estimate too unsure to be taken as known
            counts[i], own, status = fitted.counts, request._replace(uncertainty=True), Status.SIMPLER_MODEL
        if checks_fit and fitted.fits_poorly(counts[i]):
            status |= Status.MISFIT
        found = _forecast(fitted, counts[i], own)
        fallback = fitted.model.hypothesis.label if i in fallbacks else None
        take(found._replace(status=int(status | found.status), fallback=fallback))

    periods = max(history.shape[1] + request.steps, selection.counts.shape[1])
    supported = (each for each in selection.fitted(periods, covariates) if each.position not in fallbacks)
    selection.for_each(work, chain(supported, fallbacks.values()))
    has_no_model = selection.best["status"] & VOID != 0
    for i in np.flatnonzero(has_no_model & (np.fmax.reduce(history, axis=1) == 0)).tolist():
        take(_zeros(i, request))


def _zeros(position: int, request: Request) -> SeriesForecast:
    """No model can be fitted to zeros alone, but the total of a panel needs every series."""
    steps, status = request.steps, int(Status.CONSTANT | Status.SIMPLER_MODEL)
    laws = Distributions(np.zeros(steps, np.int64), 1, np.ones((steps, 1)))
    paths = np.zeros((steps, request.paths), np.int64) if request.paths else None
    return SeriesForecast(position, status, laws, np.zeros(steps), paths, fallback="zeros")


def _forecast(fitted: FittedModel, counts: Floats, request: Request) -> SeriesForecast:
    position, design = fitted.position, fitted.model.design
    # Feedback depends on the last count even at order 0.
    origin = last_whole_window(counts, max(design.lags, default=1 if fitted.feedback else 0))
    if origin is None:
        return SeriesForecast(position, Status.TOO_SHORT, trouble=_NO_ORIGIN)
    at_estimates = fitted.following(counts)
    if np.isnan(at_estimates.arrivals(np.arange(origin.time + 1, len(counts) + request.steps))).any():
        return SeriesForecast(position, Status.NO_STATISTIC, trouble=_NO_BASELINE)
    with suppress(TooWide):
        origin = filtered(origin, counts, at_estimates)
    least = FEWEST_ARRIVALS * design.season / max(fitted.used.sum(), 1)
    if request.uncertainty:
        moves = fitted.regressors is not None or design.season > 1
        predictor = fitted.many_steps(counts, fitted.posterior_draws(), least if moves else 0)
    else:
        predictor = fitted.many_steps(counts, None, least)
    first, paths = len(counts) - origin.time, None
    steps = range(first, first + request.steps)
    try:
        if not predictor.expected(origin, steps).max() < 1000 * MAX_COUNT:
            raise TooWide
        laws = predictor.ahead(origin, steps, total=request.total)
        if request.seed is not None:
            rng = stream(request.seed, "forecast", np.nan_to_num(counts, nan=-1).astype("<f8").tobytes())
            paths = predictor.paths(origin, steps, request.paths, rng)
            paths = paths.cumsum(axis=0) if request.total else paths
    except TooWide:
        return SeriesForecast(position, Status.NO_STATISTIC, trouble=_TOO_WIDE)
    trouble = "" if np.isnan(counts[origin.time + 1 :]).all() else _EARLY
    return SeriesForecast(
        position, 0, laws, predictor.expected(origin, steps, total=request.total), paths, trouble
    )
