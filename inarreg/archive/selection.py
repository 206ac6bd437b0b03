"""Parts of any cube."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

import xarray as xr

from inarreg import progress
from inarreg.errors import InarregError, unknown

_CELLS_AT_ONCE = 1 << 20
_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)


def not_empty(cube: xr.Dataset) -> xr.Dataset:
    if 0 in cube.sizes.values() or not cube.data_vars:
        raise InarregError("the cube is empty: its selection matched nothing")
    return cube


def select(cube: _Labelled, **wanted: Sequence[object] | None) -> _Labelled:
    """The labels named for each dimension, matched as text. None keeps all."""
    for dimension, names in wanted.items():
        if names is None:
            continue
        if dimension not in cube.dims:
            raise unknown("dimension", dimension, cube.dims)
        fold = str if dimension == "series" else _fold_label
        positions = {fold(label): position for position, label in enumerate(cube[dimension].values)}
        for name in names:
            if fold(name) not in positions:
                raise unknown(dimension, name, cube[dimension].values[:10_000])
        cube = cube.isel({dimension: list(dict.fromkeys(positions[fold(name)] for name in names))})
    return cube


def series_blocks(cube: xr.Dataset, cells_a_series: int) -> Iterable[xr.Dataset]:
    """Consecutive parts of a cube, each loaded, so that one larger than memory can be walked."""
    step = max(1, _CELLS_AT_ONCE // max(cells_a_series, 1))
    for first in progress.through(range(0, cube.sizes["series"], step)):
        block = cube.isel(series=slice(first, first + step))
        yield block.compute(scheduler="synchronous") if block.chunks else block


def _fold_label(label: object) -> str:
    """Without case, spaces or the spelling of numbers, and with no need of the plugin that would parse it."""
    text = "".join(str(label).split()).lower()
    return re.sub(r"=(\d*\.?\d+)(?=[,)])", lambda number: f"={float(number[1])}", text)
