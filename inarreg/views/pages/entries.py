"""What a scan's page says of each series."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import xarray as xr

from inarreg.archive.selection import series_blocks
from inarreg.jobs.scan.verdicts import confidence_sets, surviving, verdict_test
from inarreg.stats.status import IN_DOUBT, UNFITTED, in_words
from inarreg.views.pages.page import Picture
from inarreg.views.text.advice import Advice, series_advice, verdict_in_words
from inarreg.views.text.baseline import coefficients_table
from inarreg.views.text.layout import Table, estimate_text, printable, pvalue_text
from inarreg.views.text.scan import (
    LEAST_GRID_SHOWN,
    MOST_SURVIVORS_NAMED,
    cell_notes,
    survivors_in_words,
    verdict_details,
)
from inarreg.views.text.sizes import shapes_in_words

_FEW_SURVIVORS_NAMED = 3
_ESTIMATES = ("mu", "mu_se", "sigma2", "sigma2_se")

Rows = list[list[str]]


@dataclass
class Entry:
    name: str
    verdict: str
    sentences: list[str]
    advice: list[Advice]
    flags: list[str]
    estimates: Rows = field(default_factory=list)
    coefficients: Table | None = None
    hypotheses: Rows = field(default_factory=list)
    confidence_sets: Rows = field(default_factory=list)
    opening: Picture | None = None
    pictures: list[Picture] = field(default_factory=list)


def entries(cube: xr.Dataset, level: float, *, tables: bool, adjusted: bool) -> Iterator[Entry]:
    """An entry for each series. `adjusted` gives the tables a column of adjusted p-values."""
    cube = cube.drop_vars(["counts", "statistic", "df", "time"], errors="ignore")
    for block in series_blocks(cube, cube.sizes["hypothesis"] * cube.sizes["test"]):
        names = block.series.values
        block = block.assign_coords(series=np.arange(len(names)))  # names may repeat after a concat
        found = list(_in_words(block, names, level, MOST_SURVIVORS_NAMED if tables else _FEW_SURVIVORS_NAMED))
        if tables:
            _add_estimates(found, block)
            _add_hypotheses(found, block, level, adjusted)
            _add_confidence_sets(found, block, level)
        yield from found


def _in_words(block: xr.Dataset, names: np.ndarray, level: float, most_named: int) -> Iterator[Entry]:
    ruling = block.sel(test=verdict_test(block))
    flagged = np.bitwise_or.reduce(block.status.values, axis=(1, 2)).tolist()
    used, baselines = (
        [layout.format(each) for each in block[name].values] if name in block else [""] * len(names)
        for name, layout in (("nobs", "{:,} rows used."), ("baseline", "Baseline: {}."))
    )
    cells = zip(ruling.pvalue_adjusted.values, ruling.status.values, strict=True)
    facts = zip(
        names,
        flagged,
        surviving(block, level=level).values(),
        used,
        series_advice(block, level),
        baselines,
        strict=True,
    )
    for (p, status), (name, flags, kept, rows, caution, baseline) in zip(cells, facts, strict=True):
        sentences = [*filter(None, [printable(baseline)]), rows]
        if kept:
            sentences.insert(0, survivors_in_words(kept, most_named))
        verdict = _verdict(p, status, flags, level)
        yield Entry(printable(name), verdict, sentences, caution, in_words(flags))


def _verdict(p: np.ndarray, status: np.ndarray, flags: int, level: float) -> str:
    if flags & UNFITTED:
        return f"no test is possible: {in_words(flags & UNFITTED)[0]}"
    if len(p) == 1:
        return verdict_in_words(p[0], level, status[0])
    doubted = (p <= level) & (status & IN_DOUBT != 0)
    counts = {
        "not rejected": p > level,
        "rejected": (p <= level) & ~doubted,
        "rejected but in doubt": doubted,
        "with no verdict": np.isnan(p),
    }
    return ", ".join(f"{chosen.sum():,} {words}" for words, chosen in counts.items() if chosen.any())


def _add_estimates(found: list[Entry], block: xr.Dataset) -> None:
    if not all(name in block and "component" in block[name].dims for name in _ESTIMATES):
        return
    components = block.component.values
    for entry, values in zip(found, np.stack([block[name].values for name in _ESTIMATES], -1), strict=True):
        entry.estimates = [
            [name, estimate_text(mu, mu_se), estimate_text(sigma2, sigma2_se)]
            for name, (mu, mu_se, sigma2, sigma2_se) in zip(components, values.tolist(), strict=True)
            if not np.isnan(mu)
        ]


def add_details(entry: Entry, one: xr.Dataset, level: float) -> None:
    """What only the page of a few series says."""
    entry.sentences[-1:-1] = map(printable, verdict_details(one, level))
    for h, row in enumerate(entry.hypotheses):
        row[-1] = "; ".join(filter(None, [shapes_in_words(one.isel(series=0, hypothesis=h)), row[-1]]))
    entry.coefficients = coefficients_table(one.isel(series=0))


def ruling_first(cube: xr.Dataset) -> list[str]:
    """The tests in the order of their columns: a phone shows only the first."""
    return sorted(cube.test.values.tolist(), key=lambda test: test != verdict_test(cube))


def _add_hypotheses(found: list[Entry], block: xr.Dataset, level: float, adjusted: bool) -> None:
    tests, labels = block.test.values.tolist(), block.hypothesis.values
    ruling = block.pvalue_adjusted.sel(test=verdict_test(block)).values
    at = tests.index(verdict_test(block))
    shown = block.pvalue.values[..., list(map(tests.index, ruling_first(block)))]
    if adjusted:
        shown = np.dstack([ruling, shown])
    notes = cache(lambda status: cell_notes(tests, np.array(status)))
    for entry, verdicts, pvalues, status in zip(found, ruling, shown, block.status.values, strict=True):
        if not (status & UNFITTED).any():
            entry.hypotheses = [
                [
                    label,
                    verdict_in_words(verdict, level, flags[at]),
                    *map(pvalue_text, p),
                    notes(tuple(flags)),
                ]
                for label, verdict, p, flags in zip(
                    labels, verdicts, pvalues.tolist(), status.tolist(), strict=True
                )
            ]


def _add_confidence_sets(found: list[Entry], block: xr.Dataset, level: float) -> None:
    for row in confidence_sets(block, level=level).reset_index().itertuples():
        if len(row.not_rejected) + len(row.rejected) >= LEAST_GRID_SHOWN:
            parts = (row.not_rejected, row.rejected, row.untested)
            listed = [", ".join(f"{value:g}" for value in part) or "none" for part in parts]
            found[row.series].confidence_sets.append([row.model, row.parameter, *listed])
