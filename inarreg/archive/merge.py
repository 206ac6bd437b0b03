"""Joining cubes of one kind that hold other series, hypotheses or tests."""

import json
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.axes import joined_counts, joined_covariates
from inarreg.archive.layout import Layout, Variable, with_counts
from inarreg.archive.provenance import FORMAT_VERSION, history_line, options_of, record_of
from inarreg.errors import InarregError, warn
from inarreg.limits import MAX_CELLS_IN_MEMORY, check_size
from inarreg.stats.status import Status


def union(cubes: Sequence[xr.Dataset], layout: Layout, *, remade: Collection[str]) -> xr.Dataset:
    """All the labels of `cubes`, which are whole. They may differ in the options and variables to be `remade`."""
    _check_options(cubes, remade)
    if len({cube.series.dtype.kind in "iu" for cube in cubes}) > 1:
        cubes = [cube.assign_coords(series=cube.series.values.astype(str)) for cube in cubes]
    names = [name for name, each in layout.variables.items() if _is_kept(name, each, cubes)]
    labels = {
        dimension: pd.Index(
            np.concatenate([c[dimension].values for c in cubes if dimension in c.dims])
        ).unique()
        for dimension in dict.fromkeys(d for name in names for d in layout.variables[name].dims)
    }
    cells = math.prod(len(labels[dimension]) for dimension in layout.variables["status"].dims)
    check_size("cells", cells, MAX_CELLS_IN_MEMORY, "keep the archives apart")
    arrays = {name: _union(cubes, name, labels, layout, must_agree=name not in remade) for name in names}
    merged = layout.assemble(arrays, {d: index.to_numpy() for d, index in labels.items()}, _attributes(cubes))
    if "baseline" in options_of(merged):
        merged = merged.assign_coords(joined_covariates(cubes, labels["series"]))
    keeping = [cube for cube in cubes if "counts" in cube]
    if not keeping:
        return merged
    return with_counts(merged, joined_counts(keeping, labels["series"], options_of(merged)["season"]))


def was_run(cube: xr.Dataset, dimensions: Sequence[Hashable], test: str | None = None) -> Any:
    """Which entries of a variable with these dimensions hold results: a merged cube may have holes."""
    if not {"series", "hypothesis"} <= set(dimensions):
        return np.True_
    ran = cube.status.variable & Status.NOT_SCANNED == 0
    if test:
        ran = ran & (cube.test.variable == test)
    return ran.any([d for d in ran.dims if d not in dimensions]).set_dims(dimensions).values


def _is_kept(name: str, variable: Variable, cubes: Sequence[xr.Dataset]) -> bool:
    """Unless a user has dropped it from one. A cube without its dimensions or its test has nothing to give."""
    dimensions, test = variable.dims, variable.of_test
    able = [cube for cube in cubes if set(dimensions) <= set(cube.dims) and (not test or test in cube.test)]
    return "time" not in dimensions and bool(able) and all(name in cube.variables for cube in able)


def _check_options(cubes: Sequence[xr.Dataset], remade: Collection[str]) -> None:
    first, *others = (options_of(cube) | {"seed": cube.attrs.get("seed")} for cube in cubes)
    for other in others:
        for name in first | other:
            if name not in remade and other.get(name) != first.get(name):
                raise InarregError(
                    f"the cubes differ in {name} ({first.get(name)} and {other.get(name)}): "
                    f"make them again with the same {name}"
                )


def _union(
    cubes: Sequence[xr.Dataset],
    name: str,
    labels: Mapping[str, pd.Index],
    layout: Layout,
    *,
    must_agree: bool,
) -> np.ndarray:
    cubes, variable = [cube for cube in cubes if name in cube.variables], layout.variables[name]
    dimensions, dtype = variable.dims, cubes[0][name].dtype
    absent = int(Status.NOT_SCANNED) if name == "status" else np.nan if dtype.kind == "f" else 0
    shape = [len(labels[dimension]) for dimension in dimensions]
    whole = np.full(shape, "", object) if dtype.kind in "OU" else np.full(shape, absent, dtype)
    filled = np.zeros(shape, dtype=bool)
    # An older release knew fewer flags.
    known = known_flags(cubes) if name == "status" else None
    for cube in cubes:
        place = np.ix_(*(labels[dimension].get_indexer(cube[dimension].values) for dimension in dimensions))
        layout.require(cube, [name])
        values, present = cube[name].values, was_run(cube, dimensions, variable.of_test)
        agree = variable.same(whole[place], values) if known is None else (whole[place] ^ values) & known == 0
        if must_agree and (clash := filled[place] & present & ~agree).any():
            position = np.unravel_index(clash.argmax(), clash.shape)
            where = ", ".join(
                f"{d} {cube[d].values.tolist()[i]!r}" for d, i in zip(dimensions, position, strict=True)
            )
            raise InarregError(
                f"the cubes disagree on {name} at {where}: rename one of the two, or leave it out"
            )
        whole[place] = np.where(present & ~filled[place], values, whole[place])
        filled[place] |= present
    return whole


def known_flags(cubes: Sequence[xr.Dataset]) -> int:
    """Those that the releases which made the cubes all had."""
    masks = [np.atleast_1d(cube.status.attrs.get("flag_masks", -1)) for cube in cubes]
    return int(np.bitwise_and.reduce([np.bitwise_or.reduce(each) for each in masks]))


def _attributes(cubes: Sequence[xr.Dataset]) -> dict[str, object]:
    def distinct(name: str) -> list[str]:
        return list(dict.fromkeys(str(cube.attrs[name]) for cube in cubes if name in cube.attrs))

    plugins: dict[str, dict[str, str]] = {}
    for cube in reversed(cubes):
        for kind, providers in record_of(cube, "plugins").items():
            plugins[kind] = plugins.get(kind, {}) | providers
    # The attributes keep the first cube's versions, so those of the others go into the history.
    others = [
        history_line(f"a merged cube had the versions {versions}") for versions in distinct("versions")[1:]
    ]
    return {name: value for cube in reversed(cubes) for name, value in cube.attrs.items()} | {
        "history": "\n".join([*distinct("history"), *others, history_line("merge")]),
        "source": "; ".join(distinct("source")),
        "plugins": json.dumps(plugins, sort_keys=True),
        "revisions": json.dumps(_oldest_revisions(cubes), sort_keys=True),
        "inarreg_format": FORMAT_VERSION,
    }


def _oldest_revisions(cubes: Sequence[xr.Dataset]) -> dict[str, int]:
    """A cube of format 1 records none, and had the first of each."""
    records = [record_of(cube, "revisions") for cube in cubes]
    oldest = {}
    for method in sorted({method for record in records for method in record}):
        found = {record.get(method, 1) for record in records if method in record or not record}
        if len(found) > 1:
            warn(
                f"{method} was corrected between the making of these cubes: make the older one again to match"
            )
        oldest[method] = min(found)
    return oldest
