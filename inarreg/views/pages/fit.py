"""The page of a fit: each series' ranking, and the estimates and checks of its best model."""

import xarray as xr

from inarreg import progress
from inarreg.errors import InarregError
from inarreg.jobs.diagnose.run import diagnose
from inarreg.jobs.fit.cube import FIT, cube_of, ranking
from inarreg.stats.status import VOID, Status, in_words
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import picture, series_listed
from inarreg.views.plots.predictions import checks_panels, fitted_series
from inarreg.views.text import fit as fit_text
from inarreg.views.text.baseline import baseline_in_words, coefficients_table
from inarreg.views.text.layout import MOST_SERIES_IN_FULL, Table, printable

_CHECKS = (
    "Under a right model the residuals scatter evenly with variance 1, about 19 in 20 autocorrelations stay "
    "between the dashed lines, and the histogram is flat. A U shape means that the counts vary more than the "
    "model allows, and a hump that they vary less."
)
_SERIES = (
    "The counts, the mean that the model gives each from those before it, and the level that any baseline or "
    "season implies."
)
_PICTURES = (("The series", _SERIES, fitted_series), ("Checks", _CHECKS, checks_panels))


def build(cube: xr.Dataset, _level: float) -> dict[str, object]:
    cube = cube_of(cube, FIT)
    total, models = cube.sizes["series"], len(set(fit_text.model_names(cube)))
    few = total <= MOST_SERIES_IN_FULL
    listed = series_listed(total, models)
    shown = cube.isel(series=slice(listed)).compute(scheduler="synchronous")
    (checked, unchecked), best = _checked(shown), fit_text.best_status(cube)
    return {
        "method": fit_text.method_in_words(cube),
        "total": total,
        "models": models,
        "few": few,
        "summary": fit_text.summary_table(cube),
        "entries": entries(shown, checked, pictured=few),
        "unchecked": unchecked,
        "cautions": fit_text.caution_sentences(cube.series.values, best),
        "flags": flag_rows(
            {"some": fit_text.flag_counts(cube.status.values), "best": fit_text.flag_counts(best)}
        ),
    }


def _checked(cube: xr.Dataset) -> tuple[xr.Dataset | None, str]:
    """The diagnostics, or why there are none: the counts or a plugin may be missing."""
    try:
        return diagnose(cube), ""
    except InarregError as error:
        return None, str(error)


def _criteria_first(ranking: Table) -> Table:
    """A phone shows only the first columns."""
    first = [ranking.header.index(name) for name in ("model", "AIC", "above best")]
    order = list(dict.fromkeys([*first, *range(len(ranking.header))]))
    header, *rows = ([row[i] for i in order] for row in (ranking.header, *ranking.rows))
    return Table(list(map(str, header)), rows, "".join(ranking.align[i] for i in order))


def entries(cube: xr.Dataset, checked: xr.Dataset | None, *, pictured: bool) -> list[dict[str, object]]:
    names, found = fit_text.model_names(cube), []
    checks = None if checked is None else fit_text.checks_table(checked)
    for position, best in enumerate(progress.through(ranking(cube)[:, 0].tolist())):
        one = cube.isel(series=[position])
        failure = int(one.status.values.flat[best]) & VOID
        verdict = f"{names[best]} has the least AIC"
        if (
            one.status.values.flat[best] | (0 if checked is None else checked.status.values[position])
        ) & Status.MISFIT:
            verdict += ", but fits poorly"
        cell = fit_text.best_cell(one)
        entry: dict[str, object] = {
            "name": printable(one.series.item()),
            "verdict": f"no fit ({in_words(failure)[0]})" if failure else verdict,
            "ranking": None if failure else _criteria_first(fit_text.ranking_table(one)),
            "estimates": None if failure else fit_text.estimates_table(one),
            "baseline": baseline_in_words(cell),
            "coefficients": coefficients_table(cell),
            "checks": checks and checks._replace(header=checks.header[2:], rows=[checks.rows[position][2:]]),
            "pictures": [],
        }
        if pictured and checked is not None and not failure:
            entry["pictures"] = [
                picture(title, caption, plot, checked.isel(series=[position]))
                for title, caption, plot in _PICTURES
            ]
        found.append(entry)
    return found
