"""Fits, their checks and their forecasts as tables, for a terminal and for the report."""

from collections import Counter
from itertools import product

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.inputs.validate import time_text
from inarreg.jobs.diagnose.cube import DIAGNOSTICS
from inarreg.jobs.fit.baselines import one_baseline
from inarreg.jobs.fit.cube import FIT, best_cells, cube_of, has_baselines, ranking
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.stats.status import UNFITTED, VOID, WORDS, Status, in_words
from inarreg.stats.types import Ints
from inarreg.views.text.baseline import baseline_in_words, coefficients_table
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    NONE,
    Table,
    estimate_text,
    joined,
    number_text,
    paragraph,
    printable,
    pvalue_text,
    table,
)
from inarreg.views.text.times import clock_times

_MOST_ROWS = 40
# A model within this much AIC of the best has about as much support.
_CLOSE = 2
_MOST_NAMED = 5
_CAUTIONS = {
    Status.MISFIT: "The model fits poorly for {}: its residuals are autocorrelated, or spread otherwise than it "
    "says, so its intervals may mislead. Try --baseline auto, more lags or other families; the report of the fit "
    "shows the checks.",
    Status.SIMPLER_MODEL: "The counts of {} are too few or too sparse for the models asked for. They are taken "
    "as independent, with the uncertainty of the estimates. A series of only zeros is forecast as zeros.",
    Status.TOO_LARGE: "Some count of {} is past the limit for a likelihood.",
}


def fit_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    """Each series' ranking, or a summary by model when there are many."""
    cube = cube_of(cube, FIT).drop_vars("counts", errors="ignore").compute()
    lines = paragraph(method_in_words(cube))
    if cube.sizes["series"] > MOST_SERIES_IN_FULL and not in_full:
        lines += ["", f"{cube.sizes['series']:,} series, counted by model", *table(*summary_table(cube))]
        best, header = (
            flag_counts(best_status(cube)),
            ["flag", "effect", "under some model", "under the best"],
        )
        flags = [
            (WORDS[f], "no fit" if f & VOID else "caution", f"{n:,}", f"{best[f]:,}")
            for f, n in flag_counts(cube.status.values).items()
        ]
        if flags:
            lines += ["", "Series with a flag", *table(header, flags, "<<>>")]
    else:
        for position in range(cube.sizes["series"]):
            lines += ["", *_series(cube.isel(series=[position]))]
    return "\n".join(lines + cautions(cube.series.values, best_status(cube)))


def best_status(cube: xr.Dataset) -> Ints:
    return best_cells(cube.drop_vars("counts", errors="ignore")).status.values


def caution_sentences(series: np.ndarray, status: Ints) -> list[str]:
    """On the flags that a reader must not miss, from those of each series' model."""
    sentences = []
    for flag, sentence in _CAUTIONS.items():
        if names := [printable(name) for name in series[status & flag != 0]]:
            listed = joined(names, _MOST_NAMED)
            sentences.append(
                sentence.format(f"{len(names):,} series ({listed})" if names[1:] else f"series {listed}")
            )
    return sentences


def cautions(series: np.ndarray, status: Ints) -> list[str]:
    return [line for sentence in caution_sentences(series, status) for line in ("", *paragraph(sentence))]


def method_in_words(cube: xr.Dataset) -> str:
    options, orders = options_of(cube), cube.order.values.tolist()
    lags, several = options["lags"], len(options["orders"]) > 1
    model = (
        f"Order {len(lags)}" if lags == list(range(1, len(lags) + 1)) else f"Lags {', '.join(map(str, lags))}"
    )
    if several:
        model = f"Order{'s' if len(orders) > 1 else ''} {', '.join(map(str, orders))}, on the rows of order {len(lags)}"
    if options["season"] > 1:
        model += f", innovation with a season of {options['season']}"
    if isinstance(options.get("baseline"), dict):
        model += f", baselines {printable('; '.join(np.atleast_1d(cube.baseline.values)))}"
    elif "baseline" in options:
        model += f", baseline {printable(options['baseline'])}"
    return f"{model}. Conditional maximum likelihood, ranked by AIC."


def model_names(cube: xr.Dataset) -> list[str]:
    """In the order of `ranking`'s positions. At order 0 a name recurs, for each thinning with that innovation."""
    several = cube.sizes["order"] > 1
    names = [
        _name(label, order, several) for label, order in product(cube.hypothesis.values, cube.order.values)
    ]
    if not has_baselines(cube):
        return names
    return [f"{name}, {printable(baseline)}" for name, baseline in product(names, cube.baseline.values)]


def _name(label: str, order: int, says_order: bool) -> str:
    if order == 0 and "/" in label:
        return f"{printable(label.rpartition('/')[2])}, order 0"
    return printable(f"{label}, order {order}" if says_order else label)


def _each_once(names: list[str], order: Ints) -> list[int]:
    first: dict[str, int] = {}
    for position in order.tolist():
        first.setdefault(names[position], position)
    return list(first.values())


def _series(one: xr.Dataset) -> list[str]:
    title = f"{printable(one.series.item())} ({int(one.nobs.item()):,} rows used)"
    if (one.status.values & (UNFITTED | Status.TOO_LARGE)).all():
        return [f"{title}: no fit is possible: {in_words(one.status.values.flat[0])[0]}."]
    lines, best = [title, *table(*ranking_table(one))], ranking(one)[0, 0]
    if one.status.values.flat[best] & VOID:
        return lines
    lines += ["", f"  Estimates of {model_names(one)[best]}", *table(*estimates_table(one))]
    if coefficients := coefficients_table(cell := best_cell(one)):
        lines += ["", *paragraph(baseline_in_words(cell), 2), *table(*coefficients)]
    elif "baseline" in cell:
        lines += ["", *paragraph(baseline_in_words(cell), 2)]
    return lines


def ranking_table(one: xr.Dataset) -> Table:
    """Of a cube with one series."""
    loglik, aic, bic, nparams, status = (
        one[n].values.ravel() for n in ("loglik", "aic", "bic", "nparams", "status")
    )
    names = model_names(one)
    order = _each_once(names, ranking(one)[0])
    rows = [
        (
            names[i],
            nparams[i]
            if status[i] & VOID
            else round(aic[i] / 2 + loglik[i]),  # with the terms that auto added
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
    cell, rows = best_cell(one), []
    for position in np.flatnonzero(~np.isnan(cell.mu.values)):
        part = cell.isel(component=position)
        columns = [part[name].values for name in ("parameter", "shape_value", "shape_se") if name in part]
        shapes = [
            f"{n} = {estimate_text(x, se)}" for n, x, se in zip(*columns, strict=True) if not np.isnan(x)
        ]
        rows.append(
            (part.component.item(), estimate_text(part.mu.item(), part.mu_se.item()), ", ".join(shapes))
        )
    return Table(
        ["component", "mean (s.e.)", "shape (s.e.)" if any(row[2] for row in rows) else ""], rows, "<><"
    )


def best_cell(one: xr.Dataset) -> xr.Dataset:
    """As a cube with only the best model's baseline would have it."""
    if has_baselines(one):
        one = one_baseline(one, best_cells(one).baseline_label.item())
    return best_cells(one).isel(series=0)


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
        (names[i], *(f"{column[i]:,}" for column in columns))
        for i in _each_once(names, np.argsort(-wins[0], kind="stable"))
    ]
    return Table(["model", "best by AIC", f"within {_CLOSE} of it", "best by BIC", "no fit"], rows, "<>>>>")


def flag_counts(status: Ints) -> Counter[Status]:
    """How many series, along the first axis, have each flag somewhere."""
    flags = np.bitwise_or.reduce(status.reshape(len(status), -1), axis=1)
    return Counter({flag: count for flag in Status if (count := int(np.count_nonzero(flags & flag)))})


def chosen_names(cube: xr.Dataset) -> list[str]:
    """The model of each series of a diagnostics or forecast cube."""
    several = len(options_of(cube)["orders"]) > 1
    pairs = zip(cube.model.values, cube.model_order.values, strict=True)
    return [_name(label, order, several) for label, order in pairs]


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


def diagnostics_text(cube: xr.Dataset, *, in_full: bool = False, cautioned: bool = True) -> str:
    cube = cube_of(cube, DIAGNOSTICS)
    shown = cube if in_full else cube.isel(series=slice(_MOST_ROWS))
    title = "Checks of the Pearson residuals, and mean scores (lower is better)"
    lines = [title, *table(*checks_table(shown)), *_more(cube, shown)]
    return "\n".join(lines + (cautions(cube.series.values, cube.status.values) if cautioned else []))


def forecast_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    cube = cube_of(cube, FORECAST)
    shown = cube if in_full else cube.isel(series=slice(MOST_SERIES_IN_FULL))
    lines = paragraph(forecast_in_words(cube))
    for position, model in enumerate(chosen_names(shown)):
        one = shown.isel(series=position).compute()
        title, flags = printable(one.series.item()), "; ".join(in_words(one.status.item()))
        if one.predicted_mean.isnull().all():
            lines += ["", f"{title}: no forecast: {flags}."]
            continue
        baseline = f", baseline {printable(one.baseline.item())}" if "baseline" in one else ""
        lines += [
            "",
            f"{title}: {model}{baseline}" + (f" ({flags})" if flags else ""),
            *table(*forecast_table(one)),
        ]
    return "\n".join(lines + _more(cube, shown) + cautions(cube.series.values, cube.status.values))


def forecast_in_words(cube: xr.Dataset) -> str:
    options = options_of(cube)
    words = "Forecasts of the total from step 1 on," if options.get("total") else "Forecasts"
    if options.get("uncertainty") or (cube.status.values & Status.SIMPLER_MODEL).all():
        words += " with the uncertainty of the estimates."
    else:
        words += " at the estimates, whose own uncertainty is left out (--uncertainty adds it)."
    if "paths" in cube:
        words += (
            f" The cube holds {cube.sizes['path']:,} simulated paths, from seed {cube.attrs.get('seed')}."
        )
    return words


def forecast_table(one: xr.Dataset) -> Table:
    columns = {"step": one.step.values.tolist()}
    if "target_time" in one.coords:
        columns["time"] = list(map(time_text, clock_times(one, "target_time")))
    columns["median"] = [f"{median:,.0f}" for median in one.predicted_median.values]
    columns["mean"] = list(map(number_text, one.predicted_mean.values))
    for position, level in enumerate(one.level.values):
        ends = (one[name].isel(level=position).values for name in ("lower", "upper", "coverage"))
        columns[f"{100 * level:g}% interval (holds)"] = [
            f"{low:,.0f} to {high:,.0f} ({f'{share:.1%}' if share < 0.9995 else '>99.9%'})"
            for low, high, share in zip(*ends, strict=True)
        ]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), ">" * len(columns))


def _more(cube: xr.Dataset, shown: xr.Dataset) -> list[str]:
    left = cube.sizes["series"] - shown.sizes["series"]
    return (
        ["", f"And {left:,} more series: `inarreg show --format csv` prints all of a saved cube."]
        if left
        else []
    )
