"""Joining scans of other series, hypotheses or tests into one cube."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.provenance import history_line, options_of
from inarreg.errors import InarregError
from inarreg.jobs.scan.cube import CELL, VARIABLES, label_coordinate, with_counts
from inarreg.jobs.scan.verdicts import scan_of
from inarreg.limits import MAX_CELLS_IN_MEMORY, check_size
from inarreg.stats import multiplicity
from inarreg.stats.status import Status

# Machines and library versions differ in the last digits, which is no conflict.
_TOLERANCE = 1e-7


def merge(cubes: Iterable[xr.Dataset], *, adjust: str | None = None) -> xr.Dataset:
    """One cube with all the series, hypotheses and tests of `cubes`, and `pvalue_adjusted` made afresh.

    The scans must share their options and seed, and agree wherever they overlap. A cell that none of them
    ran is flagged as not scanned. `adjust` is the first cube's by default.
    """
    if isinstance(cubes, xr.Dataset) or not (scans := [scan_of(cube) for cube in cubes]):
        raise InarregError("merge takes a list of cubes, such as merge([archive, new])")
    _check_options(scans)
    if len({cube.series.dtype.kind in "iu" for cube in scans}) > 1:
        scans = [cube.assign_coords(series=cube.series.values.astype(str)) for cube in scans]
    labels = {
        name: pd.Index(np.concatenate([c[name].values for c in scans])).unique()
        for name in (*CELL, "component")
    }
    cells = int(np.prod([len(labels[name]) for name in CELL]))
    check_size("cells", cells, MAX_CELLS_IN_MEMORY, "keep the archives apart")
    names = [name for name in VARIABLES if all(name in cube for cube in scans)]
    merged = xr.Dataset(
        {name: _union(scans, name, labels) for name in names},
        {name: label_coordinate(name, index.to_numpy()) for name, index in labels.items()},
    ).assign_coords(variance_formula=_union(scans, "variance_formula", labels))
    method = multiplicity.method_named(adjust or options_of(scans[0])["adjust"])
    merged["pvalue_adjusted"].values = multiplicity.adjust(merged.pvalue.values, method)
    merged.attrs = _attributes(scans, method)
    keeping = [cube for cube in scans if "counts" in cube]
    return with_counts(merged, _counts(keeping, labels["series"])) if keeping else merged


def same(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Elementwise, up to rounding."""
    if first.dtype.kind != "f":
        return first == second
    return np.isclose(first, second, rtol=_TOLERANCE, atol=1e-12, equal_nan=True)


def _check_options(scans: Sequence[xr.Dataset]) -> None:
    first, *others = ({**options_of(cube), "adjust": None, "seed": cube.attrs.get("seed")} for cube in scans)
    for other in others:
        for name in first:
            if other[name] != first[name]:
                raise InarregError(
                    f"the cubes differ in {name} ({first[name]} and {other[name]}): scan again with the same {name}"
                )


def _union(scans: Sequence[xr.Dataset], name: str, labels: dict[str, pd.Index]) -> xr.Variable:
    template = scans[0][name].variable
    dimensions = [str(dimension) for dimension in template.dims]
    absent = int(Status.NOT_SCANNED) if name == "status" else np.nan if template.dtype.kind == "f" else 0
    dtype = object if template.dtype.kind in "OU" else template.dtype
    whole = np.full([len(labels[dimension]) for dimension in dimensions], absent, dtype=dtype)
    filled = np.zeros(whole.shape, dtype=bool)
    for cube in scans:
        place = np.ix_(*(labels[dimension].get_indexer(cube[dimension].values) for dimension in dimensions))
        values = cube[name].transpose(*dimensions).values
        present = _scanned(cube, dimensions)
        clash = filled[place] & present & ~same(whole[place], values)
        if name != "pvalue_adjusted" and clash.any():
            position = np.unravel_index(clash.argmax(), clash.shape)
            where = ", ".join(
                f"{d} {cube[d].values.tolist()[i]!r}" for d, i in zip(dimensions, position, strict=True)
            )
            raise InarregError(
                f"the cubes disagree on {name} at {where}: rename one of the two, or leave it out"
            )
        whole[place] = np.where(present & ~filled[place], values, whole[place])
        filled[place] |= present
    return xr.Variable(dimensions, whole, template.attrs)


def _scanned(cube: xr.Dataset, dimensions: list[str]) -> Any:
    """Which entries of a variable hold results: a merged cube may have holes."""
    ran = cube.status.values & Status.NOT_SCANNED == 0
    if dimensions[:2] != ["series", "hypothesis"]:
        return True
    return ran if "test" in dimensions else ran.any(axis=2, keepdims=True)


def _counts(scans: Sequence[xr.Dataset], series: pd.Index) -> xr.DataArray:
    time, offsets = _shared_time([cube.time.values for cube in scans], options_of(scans[0])["season"])
    whole = np.full((len(series), len(time)), np.nan)
    filled = np.zeros(len(series), dtype=bool)
    for cube, offset in zip(scans, offsets, strict=True):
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
    return xr.DataArray(whole, dims=("series", "time"), coords={"time": time})


def _shared_time(axes: list[np.ndarray], season: int) -> tuple[np.ndarray, list[int]]:
    """An axis in which each of `axes` is an unbroken run, and where each starts."""
    if all(np.array_equal(axis, axes[0]) for axis in axes):
        return axes[0], [0] * len(axes)
    time, offsets = _overlaid(axes) or _end_to_end(axes)
    if any(offset % season for offset in offsets):
        raise InarregError("the cubes' time axes start in different seasons: scan the series together")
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


def _attributes(scans: Sequence[xr.Dataset], method: str) -> dict[str, Any]:
    def distinct(name: str) -> list[str]:
        return list(dict.fromkeys(cube.attrs[name] for cube in scans))

    records = [json.loads(text) for text in reversed(distinct("plugins"))]
    plugins = {
        kind: {name: by for record in records for name, by in record[kind].items()} for kind in records[0]
    }
    # The attributes keep the first cube's versions, so those of the others go into the history.
    others = [
        history_line(f"a merged cube had the versions {versions}") for versions in distinct("versions")[1:]
    ]
    return {name: value for cube in reversed(scans) for name, value in cube.attrs.items()} | {
        "history": "\n".join([*distinct("history"), *others, history_line("merge")]),
        "source": "; ".join(distinct("source")),
        "options": json.dumps(options_of(scans[0]) | {"adjust": method}, sort_keys=True),
        "plugins": json.dumps(plugins, sort_keys=True),
    }
