"""The page of a fit: each series' ranking, and the estimates and checks of its best model."""

from collections import Counter
from typing import Any

import xarray as xr

from inarreg.errors import InarregError
from inarreg.jobs.fit.cube import FIT, cube_of, ranking
from inarreg.jobs.fit.diagnose import diagnose
from inarreg.stats.status import VOID, in_words
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import picture
from inarreg.views.plots.predictions import diagnostics
from inarreg.views.text import fit as fit_text
from inarreg.views.text.layout import MOST_SERIES_IN_FULL, printable

_MOST_SERIES_LISTED, _MOST_TABLE_ROWS = 3000, 40_000

_CHECKS = (
    "Under a right model the residuals scatter evenly with variance 1, about 19 in 20 autocorrelations stay "
    "between the dashed lines, and the histogram is flat. A U shape means that the counts vary more than the "
    "model allows, and a hump that they vary less."
)


def build(cube: xr.Dataset, _level: float) -> dict[str, Any]:
    cube = cube_of(cube, FIT)
    total, models = cube.sizes["series"], len(fit_text.model_names(cube))
    few = total <= MOST_SERIES_IN_FULL
    listed = total if few else min(total, _MOST_SERIES_LISTED, max(_MOST_TABLE_ROWS // models, 1))
    shown = cube.isel(series=slice(listed)).compute(scheduler="synchronous")
    checked, unchecked = _checked(shown)
    return {
        "method": fit_text.method_in_words(cube),
        "total": total,
        "models": models,
        "few": few,
        "summary": fit_text.summary_table(cube),
        "entries": _entries(shown, checked, pictured=few),
        "unchecked": unchecked,
        "flags": flag_rows({"series": Counter(fit_text.flag_counts(cube))}),
    }


def _checked(cube: xr.Dataset) -> tuple[xr.Dataset | None, str]:
    """The diagnostics, or why there are none: the counts or a plugin may be missing."""
    try:
        return diagnose(cube), ""
    except InarregError as error:
        return None, str(error)


def _entries(cube: xr.Dataset, checked: xr.Dataset | None, *, pictured: bool) -> list[dict[str, Any]]:
    names, entries = fit_text.model_names(cube), []
    checks = None if checked is None else fit_text.checks_table(checked)
    for position, best in enumerate(ranking(cube)[:, 0]):
        one = cube.isel(series=[position])
        failure = int(one.status.values.flat[best]) & VOID
        entry: dict[str, Any] = {
            "name": printable(one.series.item()),
            "verdict": f"no fit ({in_words(failure)[0]})" if failure else f"{names[best]} has the least AIC",
            "ranking": None if failure else fit_text.ranking_table(one),
            "estimates": None if failure else fit_text.estimates_table(one),
            "checks": checks and checks._replace(header=checks.header[2:], rows=[checks.rows[position][2:]]),
            "pictures": [],
        }
        if pictured and checked is not None and not failure:
            entry["pictures"] = [picture("Checks", _CHECKS, diagnostics, checked.isel(series=[position]))]
        entries.append(entry)
    return entries
