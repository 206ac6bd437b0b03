"""The counts of several cubes on one time axis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError


def joined_counts(cubes: Sequence[xr.Dataset], series: pd.Index, season: int) -> xr.DataArray:
    time, offsets = _shared_time([cube.time.values for cube in cubes], season)
    whole = np.full((len(series), len(time)), np.nan)
    filled = np.zeros(len(series), dtype=bool)
    for cube, offset in zip(cubes, offsets, strict=True):
        rows, values = series.get_indexer(cube.series.values), cube.counts.values.astype(float)
        present = ~np.isnan(values).all(axis=1)
        for own in np.flatnonzero(filled[rows] & present):
            if not np.array_equal(_trimmed(whole[rows[own]]), _trimmed(values[own]), equal_nan=True):
                raise InarregError(
                    f"the cubes hold different counts for series {series[rows[own]]!r}: rename one"
                )
        new = present & ~filled[rows]
        whole[rows[new], offset : offset + values.shape[1]] = values[new]
        filled[rows[new]] = True
    first, *others = (cube.counts.attrs.items() for cube in cubes)
    calendar = {name: value for name, value in first if all((name, value) in each for each in others)}
    return xr.DataArray(whole, dims=("series", "time"), coords={"time": time}, attrs=calendar)


def joined_covariates(cubes: Sequence[xr.Dataset], series: pd.Index) -> dict[str, xr.Variable]:
    """The times and covariates of cubes with one baseline, whose terms hold only on the same axis."""
    if not all("time" in cube.dims and cube.time.variable.equals(cubes[0].time.variable) for cube in cubes):
        raise InarregError("cubes with a baseline must have the same times: run the series together")
    joined = {"time": cubes[0].time.variable}
    for name in {name for cube in cubes for name, each in cube.coords.items() if "time" in each.dims} - {
        "time"
    }:
        if not all(name in cube.coords for cube in cubes):
            raise InarregError(f"a cube lacks {name}, which its baseline needs: keep its coordinates")
        first = cubes[0][name].variable
        if all(cube[name].dims == ("time",) and first.equals(cube[name].variable) for cube in cubes):
            joined[str(name)] = first
            continue
        whole = np.full((len(series), first.sizes["time"]), np.nan)
        for cube in cubes:
            whole[series.get_indexer(cube.series.values)] = cube[name].values
        joined[str(name)] = xr.Variable(("series", "time"), whole, first.attrs)
    return joined


def _shared_time(axes: list[np.ndarray], season: int) -> tuple[np.ndarray, list[int]]:
    """An axis in which each of `axes` is an unbroken run, and where each starts."""
    if all(np.array_equal(axis, axes[0]) for axis in axes):
        return axes[0], [0] * len(axes)
    time, offsets = _overlaid(axes) or _end_to_end(axes)
    if any(offset % season for offset in offsets):
        raise InarregError("the cubes' time axes start in different seasons: run the series together")
    return time, offsets


def _overlaid(axes: list[np.ndarray]) -> tuple[np.ndarray, list[int]] | None:
    if len({axis.dtype.kind.replace("U", "O") for axis in axes}) > 1:
        return None
    time = np.unique(np.concatenate(axes))
    offsets = [int(np.searchsorted(time, axis[0])) for axis in axes]
    unbroken = all(
        np.array_equal(time[at : at + len(axis)], axis) for axis, at in zip(axes, offsets, strict=True)
    )
    return (time, offsets) if unbroken else None


def _end_to_end(axes: list[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """For calendars that do not mix, such as weeks and months. A label that recurs gets a prime."""
    labels: dict[str, None] = {}
    for label in (label for axis in axes for label in pd.Index(axis).astype(str)):
        while label in labels:
            label += "'"
        labels[label] = None
    return np.array(list(labels), dtype=object), np.cumsum([0, *map(len, axes[:-1])]).tolist()


def _trimmed(values: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(values))
    return values[seen[0] : seen[-1] + 1]
