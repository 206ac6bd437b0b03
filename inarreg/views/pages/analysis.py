"""The page of an analysis: the answer, the series, the models that matter, the checks, and then the details."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.jobs.analysis.findings import Findings
from inarreg.jobs.analysis.ranking import Model
from inarreg.jobs.diagnose.run import diagnose
from inarreg.views.pages.page import Picture, picture, series_listed
from inarreg.views.plots.predictions import checks_panels
from inarreg.views.plots.recommended import model_variance, panel_overview, series_and_forecast
from inarreg.views.text.advice import verdict_in_words
from inarreg.views.text.analysis import GLOSSARY, Commands
from inarreg.views.text.answer import VERDICT_WORDS, Answer
from inarreg.views.text.baseline import coefficients_table
from inarreg.views.text.fit import best_cell, estimates_table
from inarreg.views.text.layout import Table, printable, pvalue_text
from inarreg.views.text.model_names import capitalised, model_in_words

STEPS = 12
_SERIES_PICTURED = 3
_SERIES = "The fitted level is the mean that the counts return to, under the recommended model."
_PANEL = (
    "The panel's mean count, and the series to look at first, each with the level that its own model fits."
)
_RESIDUALS = (
    "Under a right model the residuals scatter evenly, about 19 in 20 autocorrelations stay between the dashed "
    "lines, and the histogram is flat."
)
_VARIANCE = (
    "Under a right model the line passes through most of the bars. A wider thinning gives a steeper line."
)


def build(findings: Findings, answers: Sequence[Answer], commands: Commands) -> dict[str, object]:
    source, ahead = findings.scan.attrs.get("source"), findings.forecast(STEPS)
    parts = []
    for unit, answer in enumerate(progress.through(answers)):
        part: dict[str, object] = {"answer": answer, "models": None}
        if findings.answered.chosen[unit] >= 0:
            part |= _models(findings, unit) | (
                _panel(findings) if findings.panel else _series(findings, unit, ahead)
            )
        parts.append(part)
    return {
        "title": f"Analysis of {printable(source)}" if source else "Analysis",
        "parts": parts,
        "glossary": GLOSSARY,
        "level": f"{findings.level:g}",
        "entries": _entries(findings) if findings.panel else [],
        "total": findings.scan.sizes["series"],
        "commands": commands,
    }


def _models(findings: Findings, unit: int) -> dict[str, object]:
    decisions = findings.answered
    ranking, chosen, row = decisions.ranking, decisions.chosen[unit], decisions.table.iloc[unit]
    aic, agrees = ranking.aic[unit], ranking.agrees(decisions.table.thinning.to_numpy())[unit]
    notes = np.select(
        [ranking.rejected[unit], ~ranking.passes[unit], ~agrees],
        ["rejected by the score test", "fails the residual checks", "at odds with the verdict"],
        "",
    ).tolist()
    notes[chosen] = f"the nearest, but {notes[chosen]}" if notes[chosen] else "recommended"

    def table(positions: Sequence[int], *, as_typed: bool) -> Table:
        models = [ranking.models[i] for i in positions]
        names = map(_as_typed, models) if as_typed else _in_words(models, ranking.models[chosen])
        rows = [
            (name, f"{round(aic[i] - aic[chosen], 1) + 0:+,.1f}", notes[i])
            for name, i in zip(names, positions, strict=True)
        ]
        return Table(["model", "AIC", ""], rows, "<><")

    tests = {
        "Binomial thinning, with a fixed level": row.pvalue_fixed,
        "Binomial thinning, with a level that may wander": row.pvalue_wandering,
        "Twice the binomial's variance, against less": row.pvalue_doubled,
    }
    return {
        "models": table(ranking.shortlist(unit, chosen), as_typed=False),
        "all_models": table(
            [i for i in np.argsort(aic, kind="stable") if np.isfinite(aic[i])], as_typed=True
        ),
        "tests": Table(["hypothesis", "p"], [(name, pvalue_text(p)) for name, p in tests.items()], "<>"),
    }


def _in_words(models: list[Model], chosen: Model) -> list[str]:
    """The terms that `auto` adds are mentioned where a model differs in them from the chosen one."""
    other = (
        ", and no trend, cycle or shift" if chosen.baseline.auto else ", and the trend, cycle or shift found"
    )
    return [
        capitalised(model_in_words(model)) + ("" if model.baseline.auto == chosen.baseline.auto else other)
        for model in models
    ]


def _as_typed(model: Model) -> str:
    return printable(f"{model.hypothesis}, order {model.order}, {model.baseline}")


def _series(findings: Findings, unit: int, ahead: xr.Dataset | None) -> dict[str, object]:
    assert findings.diagnostics is not None
    checks, fit = (cube.isel(series=[unit]) for cube in (findings.diagnostics, findings.recommended_fits))
    own = None if ahead is None else ahead.isel(series=[unit])
    cells = findings.scan.isel(series=unit, test=0)
    return {
        "opening": picture("The series", _SERIES, series_and_forecast, checks, ahead=own),
        "checks": [
            picture("Residuals", _RESIDUALS, checks_panels, checks, titled=False),
            picture("Variance", _VARIANCE, model_variance, checks),
        ],
        "estimates": list(filter(None, [estimates_table(fit), coefficients_table(best_cell(fit))])),
        "scores": _scores(cells, findings.level),
    }


def _panel(findings: Findings) -> dict[str, object]:
    assert findings.pool is not None
    return {
        "opening": _overview(findings),
        "checks": [],
        "estimates": [],
        "scores": _scores(findings.pool, findings.level),
    }


def _overview(findings: Findings) -> Picture:
    """The series that differ most, and then the busiest."""
    fitted = np.flatnonzero(findings.series.chosen >= 0)
    busiest = fitted[np.argsort(-findings.fit["counts"].sum("time").values[fitted], kind="stable")]
    shown = list(dict.fromkeys([*findings.outstanding, *busiest]))[:_SERIES_PICTURED]
    checks = diagnose(findings.recommended_fits.isel(series=shown))
    return picture("The series", _PANEL, panel_overview, findings.fit[["counts"]], checks=checks)


def _scores(cells: xr.Dataset, level: float) -> Table:
    columns = zip(cells.hypothesis.values, cells.pvalue.values, cells.status.values, strict=True)
    rows = [(label, verdict_in_words(p, level, flags), pvalue_text(p)) for label, p, flags in columns]
    return Table(["hypothesis", "verdict", "score p"], rows, "<<>")


def _entries(findings: Findings) -> list[dict[str, str]]:
    """A panel's series, those that differ from it first."""
    table, decisions = findings.verdicts, findings.series
    listed = list(dict.fromkeys([*findings.outstanding, *range(len(table))]))[: series_listed(len(table), 1)]
    entries = []
    for row, chosen in zip(table.iloc[listed].itertuples(), decisions.chosen[listed], strict=True):
        words = "No model can be fitted."
        if chosen >= 0:
            poorly = ", which fits poorly" if row.failed_check else ""
            words = (
                f"Its own model is {model_in_words(decisions.ranking.models[chosen])}{poorly}. "
                f"The baseline is {row.baseline}. "
                f"Beside the panel's model, its AIC is {round(-row.panel_model_behind, 1) + 0:+,.1f}."
            )
        entries.append(
            {"name": printable(row.Index), "verdict": VERDICT_WORDS[row.thinning], "words": printable(words)}
        )
    return entries
