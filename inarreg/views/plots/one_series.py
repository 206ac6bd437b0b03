"""The part of a cube that a plot of one series shows."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from inarreg.archive.selection import not_empty, select
from inarreg.errors import InarregError
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.verdicts import verdict_test
from inarreg.stats.status import UNFITTED, in_words


def only_series(cube: xr.Dataset, series: object) -> xr.Dataset:
    if series is None and cube.sizes["series"] > 1:
        (first,) = cube.series.values[:1].tolist()
        raise InarregError(f"the cube has {cube.sizes['series']:,} series: name one, as in series={first!r}")
    return select(cube, series=None if series is None else [series])


def one_series(
    cube: xr.Dataset, series: object, hypotheses: str | Iterable[str] | None, needs: Iterable[str]
) -> xr.Dataset:
    """A fitted series, loaded, under the verdict's test and with the variables that the plot `needs`."""
    cube = only_series(not_empty(SCAN.whole(cube)), series)
    for name in needs:
        if name not in cube.variables:
            remedy = "scan again, keeping the counts" if name == "counts" else "keep all its variables"
            raise InarregError(f"the cube has no {name}, which this plot needs: {remedy}")
    cube = select(cube, hypothesis=listed(hypotheses))
    one = cube.isel(series=0).sel(test=verdict_test(cube)).compute(scheduler="synchronous")
    if np.isnan(one.mu.values).all():
        flags = int(np.bitwise_or.reduce(one.status.values))
        reason = ", ".join(in_words(flags & UNFITTED or flags))
        raise InarregError(
            f"series {one.series.item()!r} has no estimates to plot ({reason}): choose another"
        )
    return one


def listed(names: str | Iterable[str] | None) -> list[str] | None:
    if names is None:
        return None
    if not (names := [names] if isinstance(names, str) else list(names)):
        raise InarregError("an empty list leaves nothing to plot: name something, or leave the option out")
    return names


def best_first(one: xr.Dataset) -> np.ndarray:
    """The hypotheses' positions from the largest p-value down, those without one last."""
    return np.argsort(-one.pvalue.values, kind="stable")
