"""The page of a scan. The more series there are, the less it says of each, so that its size is bounded."""

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.selection import series_blocks
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.verdicts import Summary, summarise, verdict_test
from inarreg.views.pages.entries import Entry, add_details, entries, ruling_first
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import Picture, picture
from inarreg.views.plots.moments import mean_variance
from inarreg.views.plots.pvalues import MOST_HYPOTHESES_NAMED, pvalue_map
from inarreg.views.plots.series import baseline
from inarreg.views.plots.variance import conditional_variance
from inarreg.views.text.advice import panel_advice
from inarreg.views.text.baseline import chosen_terms_in_words
from inarreg.views.text.layout import MOST_SERIES_IN_FULL
from inarreg.views.text.scan import method_in_words

_MOST_TABLE_ROWS = 60_000
_MOST_SERIES_LISTED = 10_000
_SERIES_LISTED_OF_MORE = 1000

_MAP = "Orange cells are rejected and blue ones are not. Hatched grey cells have no p-value: see the flags."
_SERIES = "The line is the level that the fitted baseline and lags lead to. The tests take it as right."
_VARIANCE = (
    "Points are mean squared residuals, with neighbouring counts pooled. Each line is the variance that a "
    "hypothesis implies for the same rows; a free component takes the variance that fits best. "
    "Heavy-tailed families allow much scatter, so a line far above the points may still not be rejected."
)
_MOMENTS = (
    "A family ties the variance to the mean, so a right family's curve should pass near the estimate. The "
    "regions are large-sample ones, for one component at a time, and need not agree with the verdicts."
)


def build(cube: xr.Dataset, level: float) -> dict[str, object]:
    cube = SCAN.whole(cube)
    total, test = cube.sizes["series"], verdict_test(cube)
    few = total <= MOST_SERIES_IN_FULL
    listed = cube if total <= _MOST_SERIES_LISTED else _worst_fitted(cube, test)
    adjusted = not few or not np.array_equal(cube.pvalue, cube.pvalue_adjusted, equal_nan=True)
    rows = listed.sizes["series"] * (cube.sizes["hypothesis"] + cube.sizes.get("component", 0))
    tables = few or rows <= _MOST_TABLE_ROWS
    found = list(entries(listed, level, tables=tables, adjusted=adjusted))
    if few:
        _add_pictures(found, cube, level)
    summary = summarise(cube, level, test)
    return {
        "method": method_in_words(cube, level, adjusted=adjusted),
        "sizes": dict(cube.sizes),
        "tests": cube.test.values.tolist(),
        "columns": ([f"{test} p, adjusted"] if adjusted else [])
        + [f"{name} p" for name in ruling_first(cube)],
        "confidence": f"{100 * (1 - level):g}%",
        "few": few,
        "tables": tables,
        "map": map_picture(cube, level),
        "tally": _tally(cube, summary, test),
        "advice": []
        if few
        else list(filter(None, [chosen_terms_in_words(cube), *panel_advice(cube, summary, level)])),
        "entries": found,
        "flags": flag_rows(summary.flagged),
    }


def _worst_fitted(cube: xr.Dataset, test: str) -> xr.Dataset:
    """The series whose largest p-value is smallest, in the cube's order."""
    blocks = series_blocks(cube[["pvalue"]].sel(test=test), cube.sizes["hypothesis"])
    largest = np.concatenate([np.fmax.reduce(block.pvalue.values, axis=1) for block in blocks])
    return cube.isel(series=np.sort(np.argsort(largest, kind="stable")[:_SERIES_LISTED_OF_MORE]))


def _add_pictures(found: list[Entry], cube: xr.Dataset, level: float) -> None:
    own_map = len(found) > 1 and cube.sizes["hypothesis"] > MOST_HYPOTHESES_NAMED
    for position, entry in enumerate(progress.through(found)):
        if entry.hypotheses:
            one = cube.isel(series=[position]).compute(scheduler="synchronous")
            add_details(entry, one, level)
            entry.opening = series_picture(one)
            entry.pictures = [map_picture(one, level)] if own_map else []
            entry.pictures += [
                variance_picture(one, level),
                picture("Means and variances", _MOMENTS, mean_variance, one, stacks=False, level=level),
            ]


def map_picture(cube: xr.Dataset, level: float) -> Picture:
    return picture("P-values", _MAP, pvalue_map, cube, stacks=False, level=level)


def series_picture(one: xr.Dataset) -> Picture:
    return picture("The series", _SERIES, baseline, one)


def variance_picture(one: xr.Dataset, level: float) -> Picture:
    return picture("Conditional variance", _VARIANCE, conditional_variance, one, level=level)


def _tally(cube: xr.Dataset, summary: Summary, test: str) -> list[dict[str, object]]:
    """Series counted for each hypothesis, the one that survives most often first."""
    column, total = cube.test.values.tolist().index(test), cube.sizes["series"]
    counted = zip(
        summary.tested[:, column].tolist(), summary.rejected_adjusted[:, column].tolist(), strict=True
    )
    rows = [
        {"label": label, "kept": tested - rejected, "rejected": rejected, "void": total - tested}
        for label, (tested, rejected) in zip(cube.hypothesis.values, counted, strict=True)
    ]
    return sorted(rows, key=lambda row: -row["kept"])
