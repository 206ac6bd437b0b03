"""From a backtest to a forecast: the models that scored best, fitted again to all the counts."""

import numpy as np
import xarray as xr

from inarreg.archive.output import files_behind
from inarreg.archive.provenance import options_of
from inarreg.archive.selection import not_empty, select
from inarreg.errors import InarregError
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.comparison.cube import BACKTEST, RIVALS
from inarreg.jobs.comparison.ranking import Ranking
from inarreg.jobs.fit.run import fit

# Taken off the AIC of each series' chosen model. The others remain for a series in which that one fails.
_PREFERENCE = 1e9


def counts_of(cube: xr.Dataset) -> xr.DataArray:
    """With their covariates as coordinates."""
    if "counts" not in cube:
        raise InarregError("the backtest has lost its counts, which this needs: keep its variables")
    return cube["counts"].assign_attrs(source=cube.attrs.get("source"))


def best_fits(
    cube: xr.Dataset, hypotheses: list[str] | None, orders: list[int] | None, baselines: list[str] | None
) -> xr.Dataset:
    """A fit cube in which each series' first choice is the backtest's, among the models named. It is for forecasts."""
    cube, options = not_empty(BACKTEST.whole(cube)), options_of(cube)
    counts, cube = counts_of(cube), _only(cube, hypotheses, orders, baselines)
    ranking = Ranking.of(cube)
    if not ranking.models:
        raise InarregError("no model of the backtest has a score: try fewer origins, or forecast from a fit")
    chosen = cube.sel(model=xr.Variable("series", ranking.choices(counts)))
    own = {name: chosen[f"model_{name}"].values.tolist() for name in ("hypothesis", "order", "baseline")}
    listed = {name: list(dict.fromkeys(values)) for name, values in own.items()}
    fits = fit(
        counts,
        listed["hypothesis"],
        order=listed["order"],
        lags=options["lags"],
        season=options["season"],
        baseline=listed["baseline"] if options["baselines"] else None,
    )
    is_chosen = xr.Variable((), np.True_)
    for name in own.keys() & fits.aic.dims:
        is_chosen = is_chosen & (xr.Variable("series", own[name]) == fits[name].variable)
    fits["aic"] = fits.aic - _PREFERENCE * is_chosen
    fits.attrs["history"] = "\n".join([str(cube.attrs.get("history", "")), fits.attrs["history"]]).strip()
    fits.encoding["sources"] = files_behind(cube)
    return fits


def _only(
    cube: xr.Dataset, hypotheses: list[str] | None, orders: list[int] | None, baselines: list[str] | None
) -> xr.Dataset:
    """The models that have these hypotheses, orders and baselines. None allows any."""
    kept = ~np.isin(cube.model.values, RIVALS)
    if not kept.any():
        raise InarregError(
            "the backtest holds only the plain rivals, which forecast cannot use: keep a model"
        )
    labels = None if hypotheses is None else [parse(each).label for each in hypotheses]
    for name, wanted in (("hypothesis", labels), ("order", orders), ("baseline", baselines)):
        values = cube[f"model_{name}"].values
        known = xr.Dataset(coords={name: list(dict.fromkeys(values[kept].tolist()))})
        kept &= np.isin(values, select(known, **{name: wanted})[name].values)
    return cube.isel(model=np.flatnonzero(kept))
