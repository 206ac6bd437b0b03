"""The page of a pooled panel."""

import xarray as xr

from inarreg.jobs.pool.cube import POOL
from inarreg.views.text.pool import findings, method_in_words, pool_table


def build(cube: xr.Dataset, level: float) -> dict[str, object]:
    cube = POOL.whole(cube)
    return {
        "method": method_in_words(cube, level),
        "findings": findings(cube, level),
        "verdicts": pool_table(cube, level),
    }
