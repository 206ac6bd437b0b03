"""The kinds of cube, and what can be done with any of them."""

from collections.abc import Iterable

import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.archive.selection import not_empty
from inarreg.errors import InarregError
from inarreg.jobs.fit.cube import DIAGNOSTICS, FIT, FORECAST, merged_fits
from inarreg.jobs.pool.cube import POOL
from inarreg.jobs.scan.cube import SCAN, merged_scans
from inarreg.jobs.study.cube import STUDY

LAYOUTS = {layout.kind: layout for layout in (SCAN, STUDY, POOL, FIT, DIAGNOSTICS, FORECAST)}
_MERGERS = {"scan": merged_scans, "fit": merged_fits}


def in_full_layout(cube: xr.Dataset) -> xr.Dataset:
    """Any cube, with the dimensions that a selection has dropped."""
    return LAYOUTS[kind_of(cube, *LAYOUTS)].restored(not_empty(cube))


def merge(cubes: Iterable[xr.Dataset], *, adjust: str | None = None) -> xr.Dataset:
    """One cube with all the series, hypotheses and tests of `cubes`, which are all scans or all fits.

    They must share their options and seed, and agree wherever they overlap. A cell that none of them ran is
    flagged as not scanned. `pvalue_adjusted` is made afresh, by `adjust` or else as in the first cube.
    """
    if isinstance(cubes, xr.Dataset) or not (listed := list(cubes)):
        raise InarregError("merge takes a list of cubes, such as merge([archive, new])")
    kind = kind_of(listed[0], *_MERGERS)
    merged = _MERGERS[kind]([LAYOUTS[kind].whole(cube) for cube in listed], adjust)
    merged.encoding["sources"] = [file for cube in listed for file in cube.encoding.get("sources", ())]
    return merged
