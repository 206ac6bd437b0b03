"""The kinds of cube, and what can be done with any of them."""

from collections.abc import Iterable

import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.archive.selection import not_empty
from inarreg.errors import InarregError
from inarreg.jobs.comparison.cube import BACKTEST
from inarreg.jobs.diagnose.cube import DIAGNOSTICS
from inarreg.jobs.fit.cube import FIT, merged_fits
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.jobs.pool.cube import POOL
from inarreg.jobs.scan.cube import SCAN, merged_scans
from inarreg.jobs.study.cube import STUDY

LAYOUTS = {layout.kind: layout for layout in (SCAN, STUDY, POOL, FIT, DIAGNOSTICS, FORECAST, BACKTEST)}
_MERGERS = {"scan": merged_scans, "fit": merged_fits}


def in_full_layout(cube: xr.Dataset) -> xr.Dataset:
    """Any cube, with the dimensions that a selection has dropped."""
    return LAYOUTS[kind_of(cube, *LAYOUTS)].restored(not_empty(cube))


def merge(cubes: Iterable[xr.Dataset], *, adjust: str | None = None) -> xr.Dataset:
    """Join scans, or fits, of other series, hypotheses or tests into one cube.

    Unlike `xarray.concat`, it adjusts the p-values afresh for the new number of series.

    Parameters
    ----------
    cubes
        All scans or all fits. They must share their options and seed, and agree wherever they overlap.
    adjust
        For scans, "bh", "by", "holm" or "none". By default, the method of the first cube.

    Returns
    -------
    xarray.Dataset
        A cube of the same kind, with the labels of all the cubes along `series`, `hypothesis` and `test`.
        A cell that none of them ran has the flag `NOT_SCANNED`.

    Examples
    --------
    >>> import inarreg
    >>> cubes = [inarreg.scan(inarreg.example(name), "bernoulli/poisson") for name in ("coal", "discoveries")]
    >>> inarreg.merge(cubes).series.values.tolist()
    ['coal', 'discoveries']
    """
    if isinstance(cubes, xr.Dataset) or not (listed := list(cubes)):
        raise InarregError("merge takes a list of cubes, such as merge([archive, new])")
    kind = kind_of(listed[0], *_MERGERS)
    merged = _MERGERS[kind]([LAYOUTS[kind].whole(cube) for cube in listed], adjust)
    merged.encoding["sources"] = [file for cube in listed for file in cube.encoding.get("sources", ())]
    return merged
