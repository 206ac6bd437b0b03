"""A pooled panel as text for a terminal."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.pool.cube import POOL
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.stats.status import IN_DOUBT, VOID, Status, in_words
from inarreg.views.text.advice import verdict_in_words
from inarreg.views.text.layout import NONE, paragraph, printable, pvalue_text, table
from inarreg.views.text.scan import model_in_words
from inarreg.views.text.sizes import sizes_in_words, times

_MOST_COLUMNS = 3


def pool_text(cube: xr.Dataset, *, level: float = 0.05) -> str:
    cube, level = POOL.whole(cube), checked_level(level)
    count, seed = options_of(cube).get("series", int(cube.nseries.max())), cube.attrs.get("seed", "unknown")
    lines = paragraph(
        f"{model_in_words(cube)}. One verdict for {count:,} series at level {level:g}, seed {seed}."
    )
    cells = [cube.isel(hypothesis=h) for h in range(cube.sizes["hypothesis"])]
    components = cube.component.values.tolist()[:_MOST_COLUMNS]
    header = [
        "hypothesis",
        "series",
        "p",
        "verdict",
        *(f"{name} variance ratio" for name in components),
        "agree",
    ]
    lines += ["", *table(header, [_row(cell, level) for cell in cells], "<>><" + "<" * (len(components) + 1))]
    sentences = [
        f"For {cell.hypothesis.item()}, {words}." for cell in cells[:1] if (words := sizes_in_words(cell))
    ]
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
    return "\n".join([*lines, *(line for each in sentences for line in ["", *paragraph(printable(each))])])


def _row(cell: xr.Dataset, level: float) -> list[str]:
    status, agreement = int(cell.status), float(cell.agreement_pvalue)
    ends = (cell[f"variance_ratio{end}"].values[:_MOST_COLUMNS].tolist() for end in ("", "_low", "_high"))
    ratios = [
        NONE if np.isnan(r) else f"{r:.2f} ({times(low, high)})" for r, low, high in zip(*ends, strict=True)
    ]
    reason = "too few series" if status & Status.TOO_SHORT else "nothing to test"
    return [
        cell.hypothesis.item(),
        f"{int(cell.nseries):,}",
        pvalue_text(float(cell.pvalue)),
        reason if status & VOID else verdict_in_words(float(cell.pvalue), level, status),
        *ratios,
        NONE if np.isnan(agreement) else "yes" if agreement > level else "no",
    ]
