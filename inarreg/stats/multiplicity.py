"""P-values adjusted for testing many series."""

import numpy as np

from inarreg.errors import unknown
from inarreg.stats.types import Floats

# For the cautions and choices that are made before any level is asked for.
USUAL_LEVEL = 0.05
METHODS = {"bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli", "holm": "Holm", "none": "none"}


def method_named(name: str | None) -> str:
    key = str(name).lower()
    if key not in METHODS:
        raise unknown("adjustment", name, METHODS)
    return key


def adjust(pvalues: Floats, method: str) -> Floats:
    """Along the first axis. NaN stays NaN and is not counted."""
    columns = pvalues.reshape(len(pvalues), -1).T
    adjusted = np.full(columns.shape, np.nan)
    for column, result in zip(columns, adjusted, strict=True):
        present = np.flatnonzero(column == column)
        values = column[present]
        order = np.argsort(values)
        result[present[order]] = np.minimum(_adjust_sorted(values[order], method), 1)
    return adjusted.T.reshape(pvalues.shape)


def _adjust_sorted(p: Floats, method: str) -> Floats:
    m, rank = len(p), np.arange(1, len(p) + 1)
    if method == "none":
        return p
    if method == "holm":
        return np.maximum.accumulate(p * rank[::-1])
    inflation = np.sum(1 / rank) if method == "by" else 1
    return np.minimum.accumulate((p * (inflation * m / rank))[::-1])[::-1]


def replicates_needed(series: int, method: str, level: float) -> int:
    """The fewest with which one series could be a discovery on its own."""
    smallest_first = np.concatenate([[1e-300], np.ones(series - 1)])
    factor = _adjust_sorted(smallest_first, method)[0] / 1e-300
    return int(np.ceil(factor / level - 1e-9)) - 1
