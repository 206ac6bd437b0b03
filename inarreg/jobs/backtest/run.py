"""Counts x models x origins -> a cube of the scores of their forecasts."""

from collections.abc import Iterable

import xarray as xr

from inarreg import limits
from inarreg.archive.output import PathLike, files_behind
from inarreg.hypotheses.catalogs import catalog
from inarreg.hypotheses.parsing import parse_all
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.backtest.job import BacktestJob
from inarreg.jobs.fit.baselines import prepared_baselines
from inarreg.jobs.fit.run import checked_designs
from inarreg.jobs.forecast.run import checked_options
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Scheduler, Workers

_MOST_PERIODS = 1_000_000


def backtest(
    counts: CountsLike,
    hypotheses: str | Iterable[str] | None = None,
    *,
    steps: int = 1,
    origins: int = 10,
    spacing: int = 1,
    levels: float | Iterable[float] = 0.9,
    order: int | Iterable[int] = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | Iterable[str | None] | None = None,
    covariates: Covariates | None = None,
    workers: int = 1,
    scheduler: Scheduler | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Score the forecasts that each model would have made in the past.

    At each origin, every model is fitted to the counts up to it and forecasts the next `steps`. Two plain
    rivals, "mean" and "recent counts", stand beside the models. `forecast` takes the result, and uses the model
    that scored best.

    Parameters
    ----------
    counts : array, Series, DataFrame, DataArray or mapping
        As for `scan`.
    hypotheses : str or list of str, optional
        Models such as "bernoulli/nb", as for `fit`. The default is the `models` catalog.
    steps : int, default 1
        How many periods each forecast looks ahead.
    origins : int, default 10
        How many periods to forecast from. They are the last that have `steps` periods after them.
    spacing : int, default 1
        The periods from one origin to the next.
    levels : float or list of float, default 0.9
        The levels of the forecasts' intervals.
    order, lags, season, baseline, covariates
        As for `fit`. Every hypothesis is tried with every order and baseline. The covariates after an origin
        are taken as known.
    workers, scheduler, output, overwrite
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        - `ranked_probability_score`, `log_score` (series, model, origin, step): lower is better.
        - `predicted_mean`, and the `error`, which is the count less that mean, by the same.
        - `lower`, `upper`, `held` (series, model, origin, step, level): the interval, and 1 if it held the count.
        - `status` (series, model, origin): why there is no forecast, or what to bear in mind.
        - `model_hypothesis`, `model_order`, `model_baseline` (model): coordinates that describe each model.

    Examples
    --------
    >>> import inarreg
    >>> tried = inarreg.backtest(inarreg.example("strikes"), "bernoulli/nb", order=[0, 1], origins=20)
    >>> tried.model.values.tolist()
    ['bernoulli/nb, order 0', 'bernoulli/nb, order 1', 'mean', 'recent counts']
    >>> inarreg.forecast(tried, steps=3).model_order.item()
    1
    """
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts, covariates))
    request = checked_options(steps, levels, total=False, uncertainty=False, paths=None, rng=None)
    designs = checked_designs(order, lags, season)
    options = {
        "hypotheses": [
            each.label for each in parse_all(catalog("models") if hypotheses is None else hypotheses)
        ],
        "orders": [design.order for design in designs],
        "lags": None if lags is None else list(designs[0].lags),
        "season": designs[0].season,
        "steps": request.steps,
        "origins": limits.whole_number("origins", origins, 1, _MOST_PERIODS),
        "spacing": limits.whole_number("spacing", spacing, 1, _MOST_PERIODS),
        "levels": request.levels,
    }
    labelled, baselines = prepared_baselines(counts, baseline, covariates, season)
    options["baselines"] = None if baselines is None else list(baselines.plans)
    job = BacktestJob.of(options, baselines, labelled)
    return run_panel(job, labelled, Workers(workers, scheduler), checkpoint, keep_counts=True)
