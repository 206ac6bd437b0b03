"""The page of an analysis: the answer and the series, then what they rest on."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from inarreg.jobs.analysis.binomial import binomial_pvalue
from inarreg.jobs.analysis.run import Cubes
from inarreg.jobs.fit.cube import FIT, cube_of, ranking
from inarreg.stats.status import VOID, Status
from inarreg.views.pages import fit, scan
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import Picture, picture
from inarreg.views.plots.series import panel_of_series
from inarreg.views.text.advice import verdict_in_words
from inarreg.views.text.analysis import effort_in_words, panel_table, series_tables
from inarreg.views.text.answer import answers
from inarreg.views.text.fit import best_status, flag_counts, model_names
from inarreg.views.text.layout import printable
from inarreg.views.text.pool import ratios_table

_MOST_LISTED = 5000
_PANEL = (
    "The mean count over the panel, then three series from the busiest down. Each orange line is the level that "
    "the series' baseline and lags lead to."
)


def build(cubes: Cubes, level: float, commands: Sequence[str]) -> dict[str, Any]:
    fits, source = cube_of(cubes.fit, FIT), cubes.scan.attrs.get("source")
    entries, panel = list(islice(_entries(cubes, fits, level), _MOST_LISTED)), None
    openings: list[list[Picture]] = []
    if cubes.pool is not None:
        openings.append([picture("The series", _PANEL, panel_of_series, cubes.scan)])
        panel = {
            "table": panel_table(cubes, level),
            "ratios": ratios_table(cubes.pool, level),
            "map": scan.map_picture(cubes.scan, level),
        }
    else:
        for i, fitted in enumerate(fit.entries(fits, cubes.diagnostics, pictured=True)):
            one = cubes.scan.isel(series=[i])
            openings.append([scan.series_picture(one)])
            entries[i] |= {"variance": scan.variance_picture(one, level), "fit": fitted}
    return {
        "title": f"Analysis of {printable(source)}" if source else "Analysis",
        "answers": answers(cubes, level),
        "openings": openings,
        "effort": effort_in_words(cubes, level),
        "panel": panel,
        "total": cubes.scan.sizes["series"],
        "entries": entries,
        "flags": flag_rows(
            {"tests": flag_counts(cubes.scan.status.values), "fit": flag_counts(best_status(fits))}
        ),
        "commands": commands,
    }


def _entries(cubes: Cubes, fits: xr.Dataset, level: float) -> Iterator[dict[str, Any]]:
    scanned, models = cubes.scan, np.array(model_names(fits))[ranking(fits)[:, 0]]
    pvalues = binomial_pvalue(scanned.hypothesis.values, scanned.pvalue_adjusted.values[..., 0])
    columns = scanned.series.values, scanned.baseline.values, pvalues, models, best_status(fits)
    for name, baseline, p, model, status, table in zip(*columns, series_tables(cubes, level), strict=True):
        thinning = "no test is possible" if np.isnan(p) else f"binomial thinning {verdict_in_words(p, level)}"
        best = "no fit" if status & VOID else f"best fit {model}" + " (poor)" * bool(status & Status.MISFIT)
        yield {
            "name": printable(name),
            "baseline": printable(baseline),
            "verdict": f"{thinning}; {best}",
            "table": table,
        }
