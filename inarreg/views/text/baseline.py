"""A baseline's terms and coefficients, for scans and fits alike."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr

from inarreg.hypotheses.baseline_terms import CONSTANT, Term, parse_baseline
from inarreg.jobs.baselines.record import collinear_terms
from inarreg.jobs.scan.doubts import Rescan
from inarreg.views.text.layout import Table, estimate_text, joined, number_text, printable

_CYCLES = dict.fromkeys([(4, "quarter"), (12, "month"), (52, "week"), (365, "day")], "yearly") | {
    (7, "day"): "weekly",
    (168, "hour"): "weekly",
    (24, "hour"): "daily",
}
_KINDS = {
    "trend": "a trend",
    "harmonics": "a cycle",
    "step": "a step",
    "start": "a late start",
    "outlier": "an outlier",
    CONSTANT: "only a constant",
}


def term_in_words(term: Term, period: str = "period") -> str:
    """A covariate, or any other term that only a user gives, goes by its name."""
    if term.kind == "trend":
        return "a trend" if term.size == 1 else "a slow rise and fall"
    if term.kind == "harmonics" and term.period is not None:
        if cycle := _CYCLES.get((round(term.period), period)):
            return f"a {cycle} cycle"
        return f"a cycle of {term.period:.4g} {period}s"
    dated = {
        "step": "a shift near",
        "pulse": "a spike at",
        "start": "only zeros before",
        "outlier": "an outlier at",
    }
    return f"{dated[term.kind]} {term.of}" if term.kind in dated else str(term)


def baseline_in_words(cell: xr.Dataset) -> str:
    """Of one series, and in a fit of one model. Empty without a baseline."""
    if "baseline" not in cell:
        return ""
    lost = collinear_terms(cell.expand_dims("series")) if "time" in cell.dims else {}
    left_out = f" Left out as collinear: {', '.join(lost)}." if lost else ""
    return printable(f"Baseline: {cell.baseline.item()}.{left_out}")


def coefficients_table(cell: xr.Dataset) -> Table | None:
    """Of one series, and in a fit of one model. None unless the baseline has more than a constant."""
    if not {"coefficient", "term"} <= set(cell.variables):
        return None
    errors = cell.coefficient_se if "coefficient_se" in cell else cell.coefficient * np.nan
    columns = (np.atleast_1d(each.values).tolist() for each in (cell.term, cell.coefficient, errors))
    rows = [
        [printable(term), number_text(b) if np.isnan(error) else estimate_text(b, error)]
        for term, b, error in zip(*columns, strict=True)
        if not np.isnan(b)
    ]
    return Table(["term", "coefficient (s.e.)"], rows, "<>") if len(rows) > 1 else None


def chosen_terms_in_words(cube: xr.Dataset) -> str:
    """What `auto` chose for a panel, by kind of term. Empty without `auto`."""
    if "baseline" not in cube or not Rescan.like(cube).baseline.auto:
        return ""
    series = kinds_counted(cube.baseline.values.tolist())
    found = [f"{words} in {count:,}" for words, count in series.items()]
    return f"The baselines have {joined(found)} series." if found else ""


def kinds_counted(baselines: Iterable[str], *, with_constant: bool = True) -> dict[str, int]:
    """How many baselines have each kind of term that `auto` can choose, by the kind's name in words."""
    series: Counter[str] = Counter()
    for text, count in Counter(baselines).items():
        kinds = {term.kind for term in parse_baseline(text or CONSTANT).terms} or {CONSTANT}
        series.update(dict.fromkeys(kinds, count))
    return {
        words: series[kind]
        for kind, words in _KINDS.items()
        if series[kind] and (with_constant or kind != CONSTANT)
    }
