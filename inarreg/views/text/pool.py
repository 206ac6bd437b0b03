"""A pooled panel as text for a terminal."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.pool.cube import POOL
from inarreg.jobs.scan.doubts import could_be_wandering
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.stats.status import IN_DOUBT, VOID, Status, in_words
from inarreg.views.text.advice import WANDERING, verdict_in_words
from inarreg.views.text.layout import NONE, Table, paragraph, printable, pvalue_text, table
from inarreg.views.text.scan import model_in_words
from inarreg.views.text.sizes import sizes_in_words, times

_MOST_COLUMNS = 3


def pool_text(cube: xr.Dataset, *, level: float = 0.05) -> str:
    cube, level = POOL.whole(cube), checked_level(level)
    lines = [*paragraph(method_in_words(cube, level)), "", *table(*pool_table(cube, level))]
    return "\n".join([*lines, *(line for each in findings(cube, level) for line in ["", *paragraph(each)])])


def method_in_words(cube: xr.Dataset, level: float) -> str:
    count, seed = options_of(cube).get("series", int(cube.nseries.max())), cube.attrs.get("seed", "unknown")
    return f"{model_in_words(cube)}. One verdict for {count:,} series at level {level:g}, seed {seed}."


def pool_table(cube: xr.Dataset, level: float) -> Table:
    components = cube.component.values.tolist()[:_MOST_COLUMNS]
    header = [
        "hypothesis",
        "verdict",
        "p",
        "series",
        *(f"{name} variance ratio" for name in components),
        "agree",
    ]
    rows = [_row(cube.isel(hypothesis=h), level) for h in range(cube.sizes["hypothesis"])]
    return Table(header, rows, "<<>>" + "<" * (len(components) + 1))


def findings(cube: xr.Dataset, level: float) -> list[str]:
    words = sizes_in_words(cube.isel(hypothesis=0))
    sentences = [f"For {cube.hypothesis.values[0]}, {words}."] if words else []
    if (cube.agreement_pvalue <= level).any():
        sentences.append(
            "Where the series do not agree, the ratio is an average of different ones: see the scan."
        )
    if flags := int(np.bitwise_or.reduce(cube.status.values)) & IN_DOUBT:
        remedy = "more lags" if "auto" in options_of(cube).get("baseline", "") else "--baseline auto"
        sentences.append(
            f"In doubt: {int(cube.doubted):,} series have signs of a wrong mean ({'; '.join(in_words(flags))}), "
            f"which can reject a right operator. Scan with {remedy}, and pool again."
        )
    if could_be_wandering(cube, level):
        sentences.append(f"A rejection {WANDERING} Scan with it, and pool again.")
    return list(map(printable, sentences))


def _row(cell: xr.Dataset, level: float) -> list[str]:
    status, agreement = int(cell.status), float(cell.agreement_pvalue)
    ends = (cell[f"variance_ratio{end}"].values[:_MOST_COLUMNS].tolist() for end in ("", "_low", "_high"))
    ratios = [
        NONE if np.isnan(r) else f"{r:.2f} ({times(low, high)})" for r, low, high in zip(*ends, strict=True)
    ]
    reason = "too few series" if status & Status.TOO_SHORT else "nothing to test"
    return [
        cell.hypothesis.item(),
        reason if status & VOID else verdict_in_words(float(cell.pvalue), level, status),
        pvalue_text(float(cell.pvalue)),
        f"{int(cell.nseries):,}",
        *ratios,
        NONE if np.isnan(agreement) else "yes" if agreement > level else "no",
    ]
