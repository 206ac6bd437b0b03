"""Fits, their checks and their forecasts as tables, for a terminal and for the report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.inputs.validate import time_text
from inarreg.jobs.fit.cube import DIAGNOSTICS, FIT, FORECAST, cube_of, ranking
from inarreg.stats.status import UNFITTED, VOID, WORDS, Status, in_words
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    NONE,
    estimate_text,
    number_text,
    paragraph,
    printable,
    pvalue_text,
    table,
)
from inarreg.views.text.scan import model_in_words

_MOST_ROWS = 40
# A model within this much AIC of the best has about as much support.
_CLOSE = 2


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    align: str


def fit_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    """Each series' ranking, or a summary by model when there are many."""
    cube = cube_of(cube, FIT).drop_vars("counts", errors="ignore").compute()
    lines = paragraph(method_in_words(cube))
    if cube.sizes["series"] > MOST_SERIES_IN_FULL and not in_full:
        lines += ["", f"{cube.sizes['series']:,} series, counted by model", *table(*summary_table(cube))]
        flags = [
            (WORDS[f], "no fit" if f & VOID else "caution", f"{n:,}") for f, n in flag_counts(cube).items()
        ]
        if flags:
            lines += ["", "Series with a flag", *table(["flag", "effect", "under some model"], flags, "<<>")]
        return "\n".join(lines)
    for position in range(cube.sizes["series"]):
        lines += ["", *_series(cube.isel(series=[position]))]
    return "\n".join(lines)


def method_in_words(cube: xr.Dataset) -> str:
    options, orders = options_of(cube), cube.order.values.tolist()
    model = model_in_words(cube)
    if len(options["orders"]) > 1:
        listed = f"Order{'s' * (len(orders) > 1)} {', '.join(map(str, orders))}"
        model = model.replace(
            f"Order {len(options['lags'])}", f"{listed}, on the rows of order {len(options['lags'])}"
        )
    return f"{model}. Conditional maximum likelihood, ranked by AIC."


def model_names(cube: xr.Dataset) -> list[str]:
    """In the order of `ranking`'s positions."""
    orders = [f", order {order}" if cube.sizes["order"] > 1 else "" for order in cube.order.values]
    return [printable(label) + order for label in cube.hypothesis.values for order in orders]


def _series(one: xr.Dataset) -> list[str]:
    title = f"{printable(one.series.item())} ({int(one.nobs.item()):,} rows used)"
    if (one.status.values & UNFITTED).all():
        return [f"{title}: no fit is possible: {in_words(one.status.values.flat[0])[0]}."]
    lines, best = [title, *table(*ranking_table(one))], ranking(one)[0, 0]
    if one.status.values.flat[best] & VOID:
        return lines
    return [*lines, "", f"  Estimates of {model_names(one)[best]}", *table(*estimates_table(one))]


def ranking_table(one: xr.Dataset) -> Table:
    """Of a cube with one series."""
    loglik, aic, bic, nparams, status = (
        one[n].values.ravel() for n in ("loglik", "aic", "bic", "nparams", "status")
    )
    names, order = model_names(one), ranking(one)[0]
    rows = [
        (
            names[i],
            nparams[i],
            *(
                [NONE] * 4
                if status[i] & VOID
                else [f"{x:.2f}" for x in (loglik[i], aic[i], max(aic[i] - aic[order[0]], 0), bic[i])]
            ),
            "; ".join(in_words(status[i])),
        )
        for i in order
    ]
    return Table(["model", "parameters", "log-likelihood", "AIC", "above best", "BIC", ""], rows, "<>>>>><")


def estimates_table(one: xr.Dataset) -> Table:
    """Of the best model of a cube with one series."""
    h, o = divmod(int(ranking(one)[0, 0]), one.sizes["order"])
    cell, rows = one.isel(series=0, hypothesis=h, order=o), []
    for position in np.flatnonzero(~np.isnan(cell.mu.values)):
        part = cell.isel(component=position)
        columns = [part[name].values for name in ("parameter", "shape_value", "shape_se") if name in part]
        shapes = [
            f"{n} = {estimate_text(x, se)}" for n, x, se in zip(*columns, strict=True) if not np.isnan(x)
        ]
        rows.append(
            (part.component.item(), estimate_text(part.mu.item(), part.mu_se.item()), ", ".join(shapes))
        )
    return Table(["component", "mean (s.e.)", "shape (s.e.)" * any(row[2] for row in rows)], rows, "<><")


def summary_table(cube: xr.Dataset) -> Table:
    names, fitted = model_names(cube), cube.status.values.reshape(cube.sizes["series"], -1) & VOID == 0
    aic = np.where(fitted, cube.aic.values.reshape(fitted.shape), np.nan)
    wins = [
        np.bincount(ranking(cube, criterion)[fitted.any(axis=1), 0], minlength=len(names))
        for criterion in ("aic", "bic")
    ]
    # A shape on its bound costs exactly 2, so rounding must not decide.
    close = (aic <= np.fmin.reduce(aic, axis=1, keepdims=True) + _CLOSE + 1e-3).sum(axis=0)
    columns = wins[0], close, wins[1], (~fitted).sum(axis=0)
    rows = [
        (names[i], *(f"{column[i]:,}" for column in columns)) for i in np.argsort(-wins[0], kind="stable")
    ]
    return Table(["model", "best by AIC", f"within {_CLOSE} of it", "best by BIC", "no fit"], rows, "<>>>>")


def flag_counts(cube: xr.Dataset) -> dict[Status, int]:
    flags = np.bitwise_or.reduce(cube.status.values.reshape(cube.sizes["series"], -1), axis=1)
    return {flag: count for flag in Status if (count := int(np.count_nonzero(flags & flag)))}


def chosen_names(cube: xr.Dataset) -> list[str]:
    """The model of each series of a diagnostics or forecast cube."""
    several = len(options_of(cube)["orders"]) > 1
    pairs = zip(cube.model.values, cube.model_order.values, strict=True)
    return [printable(label) + f", order {order}" * several for label, order in pairs]


def checks_table(cube: xr.Dataset) -> Table:
    columns = {
        "series": cube.series.values,
        "model": chosen_names(cube),
        "residual variance": map(number_text, cube.residual_variance.values),
        "Ljung-Box p": map(pvalue_text, cube.ljung_box_pvalue.values),
        "log score": map(number_text, cube.log_score.values),
        "RPS": map(number_text, cube.ranked_probability_score.values),
        "": ["; ".join(in_words(status)) for status in cube.status.values],
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)), "<<>>>><")


def diagnostics_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    cube = cube_of(cube, DIAGNOSTICS)
    shown = cube if in_full else cube.isel(series=slice(_MOST_ROWS))
    title = "Checks of the Pearson residuals, and mean scores (lower is better)"
    return "\n".join([title, *table(*checks_table(shown)), *_more(cube, shown)])


def forecast_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    cube = cube_of(cube, FORECAST)
    shown = cube if in_full else cube.isel(series=slice(MOST_SERIES_IN_FULL))
    lines = ["Forecasts at the estimates, whose own uncertainty is left out."]
    for position, model in enumerate(chosen_names(shown)):
        one = shown.isel(series=position).compute()
        title, flags = printable(one.series.item()), "; ".join(in_words(one.status.item()))
        if one.status.item() & VOID:
            lines += ["", f"{title}: no forecast: {flags}."]
        else:
            lines += ["", f"{title}: {model}" + f" ({flags})" * bool(flags), *table(*_forecast_table(one))]
    return "\n".join(lines + _more(cube, shown))


def _forecast_table(one: xr.Dataset) -> Table:
    columns = {"step": one.step.values.tolist()}
    if "target_time" in one.coords:
        columns["time"] = list(map(time_text, one.target_time.values))
    columns["median"] = [f"{median:,.0f}" for median in one.predicted_median.values]
    columns["mean"] = list(map(number_text, one.predicted_mean.values))
    for position, level in enumerate(one.level.values):
        ends = (one[name].isel(level=position).values for name in ("lower", "upper", "coverage"))
        columns[f"{100 * level:g}% interval (holds)"] = [
            f"{low:,.0f} to {high:,.0f} ({share:.1%})" for low, high, share in zip(*ends, strict=True)
        ]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), ">" * len(columns))


def _more(cube: xr.Dataset, shown: xr.Dataset) -> list[str]:
    left = cube.sizes["series"] - shown.sizes["series"]
    return ["", f"And {left:,} more series: `inarreg show --format csv` prints all of a saved cube."] * (
        left > 0
    )
