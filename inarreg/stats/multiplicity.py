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
    """P-values by (series, ...), adjusted along the first axis. NaN stays NaN and is not counted."""
    adjusted = pvalues.reshape(len(pvalues), -1).T.astype(float, order="C")
    for column in adjusted:
        present = ~np.isnan(column)
        if method != "none" and present.sum() > 1:
            column[present] = _adjusted(np.minimum(column[present], 1), method)
    return adjusted.T.reshape(pvalues.shape)


def _adjusted(p: Floats, method: str) -> Floats:
    """One family of p-values, (series,), with no NaN, adjusted by `method`. `p` may be overwritten."""
    if method == "holm":  # which scipy lacks
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
        return np.minimum(p, 1)
    # Imported late: it takes about half a second, which a scan of one series is spared.
    from scipy.stats import false_discovery_control

    return false_discovery_control(p, method=method)


def replicates_needed(series: int, method: str, level: float) -> int:
    """The fewest with which one series could be a discovery on its own."""
    one_small = np.concatenate([[1e-300], np.ones(series - 1)])
    factor = adjust(one_small, method)[0] / 1e-300
    return int(np.ceil(factor / level - 1e-9)) - 1
