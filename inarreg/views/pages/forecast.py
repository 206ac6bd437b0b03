"""The page of a forecast: each series' intervals, and for a few series their pictures."""

import xarray as xr

from inarreg import progress
from inarreg.jobs.fit.cube import cube_of
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.stats.status import VOID, in_words
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import picture, series_listed
from inarreg.views.plots.predictions import forecast
from inarreg.views.text import fit as fit_text
from inarreg.views.text.layout import MOST_SERIES_IN_FULL, printable

_CAPTION = "The medians and intervals ahead. Counts are whole, so an interval holds more than its level."


def build(cube: xr.Dataset, _level: float) -> dict[str, object]:
    """A forecast has its own levels."""
    cube = cube_of(cube, FORECAST)
    total = cube.sizes["series"]
    few = total <= MOST_SERIES_IN_FULL
    shown = cube.isel(series=slice(series_listed(total, cube.sizes["step"])))
    return {
        "method": fit_text.forecast_in_words(cube),
        "total": total,
        "few": few,
        "cautions": fit_text.caution_sentences(cube.series.values, cube.status.values),
        "entries": [
            _entry(shown.isel(series=[position]), model, pictured=few)
            for position, model in enumerate(progress.through(fit_text.chosen_names(shown)))
        ],
        "flags": flag_rows({"series": fit_text.flag_counts(cube.status.values)}),
    }


def _entry(one: xr.Dataset, model: str, *, pictured: bool) -> dict[str, object]:
    cells = one.isel(series=0)
    name, failure = printable(cells.series.item()), int(cells.status) & VOID
    if cells.predicted_mean.isnull().all():
        return {"name": name, "verdict": f"no forecast ({in_words(failure)[0]})", "table": None}
    baseline = f", baseline {printable(cells.baseline.compute().item())}" if "baseline" in cells else ""
    return {
        "name": name,
        "verdict": model + baseline,
        "table": fit_text.forecast_table(cells),
        "picture": picture("Forecast", _CAPTION, forecast, one) if pictured else None,
    }
