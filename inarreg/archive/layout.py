"""What a kind of cube holds: building one, and taking back one that a user has selected from."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from xarray.indexes import PandasIndex

from inarreg.archive.encoding import storable
from inarreg.archive.provenance import kind_of, options_of
from inarreg.errors import InarregError
from inarreg.inputs.time.grid import CALENDAR
from inarreg.stats.status import Status

_LONG_NAMES = {
    "series": "series name",
    "hypothesis": "thinning/innovation",
    "test": "test name",
    "component": "lag or innovation",
}
_FLAG_MASKS = np.array(list(Status), dtype=np.int32)
_FLAG_MEANINGS = " ".join(str(flag.name).lower() for flag in Status)


class Variable(NamedTuple):
    """`needed` by whatever takes the cube. `tolerance` is the share by which two machines' results may differ.

    of_test: the test without which it is not computed.
    """

    dims: tuple[str, ...]
    long_name: str
    needed: bool = True
    is_coordinate: bool = False
    tolerance: float = 1e-7
    of_test: str | None = None

    def same(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if first.dtype.kind != "f":
            return first == second
        return np.isclose(first, second, rtol=self.tolerance, atol=1e-5 * self.tolerance, equal_nan=True)


STATUS = "flags that void or qualify the result"
COUNTS = Variable(("series", "time"), "observed counts", needed=False)


@dataclass(frozen=True)
class Layout:
    """The first of `variables` sets the rows of an export.

    options: for each recorded option that readers rely on, whether a value is one that it can have.
    long_names: of the dimensions that only this kind has.
    implicit: dimensions that a cube leaves out while they have one label, with the option that lists the labels.
    """

    kind: str
    variables: Mapping[str, Variable]
    options: Mapping[str, Callable[[object], bool]]
    long_names: Mapping[str, str]
    implicit: tuple[tuple[str, str], ...] = ()

    def assemble(
        self,
        arrays: Mapping[str, np.ndarray],
        labels: Mapping[str, Any],
        attributes: Mapping[str, object],
    ) -> xr.Dataset:
        """A cube of those variables that `arrays` has."""
        data: dict[str, Any] = {}
        coordinates, indexes = _indexed(self.coordinate(name, values) for name, values in labels.items())
        for name, variable in self.variables.items():
            if name in arrays:
                words = {"long_name": variable.long_name} | (_flag_attributes() if name == "status" else {})
                (coordinates if variable.is_coordinate else data)[name] = _variable(
                    variable.dims, arrays[name], words
                )
        return xr.Dataset(data, xr.Coordinates(coordinates, indexes), dict(attributes))

    def blank(self, sizes: Mapping[str, int]) -> dict[str, np.ndarray]:
        """NaN for each needed variable."""
        needed = {name: each.dims for name, each in self.variables.items() if each.needed}
        return {name: np.full([sizes[d] for d in dimensions], np.nan) for name, dimensions in needed.items()}

    def coordinate(self, dimension: str, labels: ArrayLike) -> tuple[str, np.ndarray, dict[str, object]]:
        values = np.asarray(labels)
        # Fixed-width text would cut short any longer label that is put in later.
        if values.dtype.kind in "OU":
            values = np.array(
                [storable(each) if isinstance(each, str) else each for each in values.tolist()], object
            )
        return dimension, values, {"long_name": self.long_names.get(dimension) or _LONG_NAMES[dimension]}

    def restored(self, cube: xr.Dataset) -> xr.Dataset:
        """The cube with the dimensions put back that `sel` of a single label has dropped, or `concat` added."""
        kind_of(cube, self.kind)
        self._check_options(cube)
        for name in (name for name in cube.dims if name not in cube.coords):
            raise InarregError(f"the cube has lost the labels of {name}: keep its coordinates")
        dimensions = self._dimensions_in(cube)
        lost = {name for names in dimensions.values() for name in names} & {*cube.coords} - {*cube.dims}
        dimensions |= {str(name): (str(name),) for name in lost}

        def restored(name: Hashable) -> xr.Variable:
            variable = cube.variables[name]
            if name not in dimensions:
                return variable
            for extra in set(variable.dims) - set(dimensions[name]):
                if not variable.isel({extra: 0}).broadcast_equals(variable):
                    raise InarregError(f"the cube's {name} varies along {extra}: join cubes with merge")
                variable = variable.isel({extra: 0})
            return variable.set_dims([each for each in dimensions[name] if each in {*variable.dims, *lost}])

        if all(
            cube.variables[name].dims == dimensions[name] for name in dimensions if name in cube.variables
        ):
            return cube
        return xr.Dataset(
            {name: restored(name) for name in cube.data_vars},
            {name: restored(name) for name in cube.coords},
            cube.attrs,
        )

    def whole(self, cube: xr.Dataset, *also: str) -> xr.Dataset:
        """`restored`, with the implicit dimensions too. Refused without a needed variable, or one of `also`."""
        cube = self.restored(cube)
        self.require(cube, [n for n, each in self.variables.items() if each.needed or n in also])
        if "status" in cube and cube.status.dtype.kind not in "iu":
            raise InarregError(
                "the cube's status is no longer whole flags: select with sel, and join with merge"
            )
        for dimension, option in self.implicit:
            if dimension not in cube.coords:
                cube = self._with_implicit(cube, dimension, options_of(cube)[option])
        return cube

    def require(self, cube: xr.Dataset, names: Iterable[str]) -> None:
        dimensions = self._dimensions_in(cube)
        for name in names:
            if name not in cube.variables or cube.variables[name].dims != dimensions[name]:
                raise InarregError(
                    f"the cube lacks {name}({', '.join(dimensions[name])}): select from it by label, "
                    "and keep its variables"
                )

    def compact(self, cube: xr.Dataset) -> xr.Dataset:
        """Without the implicit dimensions that have only ever had one label."""
        single = [dimension for dimension, option in self.implicit if len(options_of(cube)[option]) == 1]
        return cube.isel(dict.fromkeys(single, 0), drop=True)

    def _with_implicit(self, cube: xr.Dataset, dimension: str, labels: list[object]) -> xr.Dataset:
        if len(labels) > 1:
            raise InarregError(f"the cube has lost its {dimension}: select from it without drop=True")
        widened = {
            name: cube.variables[name].set_dims(variable.dims)
            for name, variable in self.variables.items()
            if dimension in variable.dims and name in cube.variables
        }
        return cube.assign(widened).assign_coords({dimension: self.coordinate(dimension, np.int32(labels))})  # type: ignore[arg-type]

    def _dimensions_in(self, cube: xr.Dataset) -> dict[str, tuple[str, ...]]:
        absent = {dimension for dimension, _ in self.implicit if dimension not in cube.coords}
        return {name: tuple(d for d in each.dims if d not in absent) for name, each in self.variables.items()}

    def _check_options(self, cube: xr.Dataset) -> None:
        options = options_of(cube)
        for name, is_possible in self.options.items():
            if not is_possible(options.get(name)):
                raise InarregError(
                    f"the cube's `options` attribute has {options.get(name)!r} for {name}, which inarreg cannot "
                    "have written: restore the attribute, or make the cube again"
                )


def is_whole(low: int, high: float = np.inf) -> Callable[[object], bool]:
    return lambda value: type(value) is int and low <= value <= high


def is_list_of(is_possible: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, list) and bool(value) and all(map(is_possible, value))


def with_counts(cube: xr.Dataset, counts: xr.DataArray) -> xr.Dataset:
    kept = counts.variable.copy(deep=False)
    # The calendar stays, or reading these counts again could open a gap at week 53.
    kept.attrs = {"long_name": COUNTS.long_name} | {k: v for k, v in counts.attrs.items() if k in CALENDAR}
    return _extended(cube, counts, {"counts": kept}, {})


def with_times(cube: xr.Dataset, counts: xr.DataArray) -> xr.Dataset:
    """With the counts' times and covariates, but not the counts themselves."""
    covariates = {name: each for name, each in counts.coords.variables.items() if name not in counts.dims}
    return _extended(cube, counts, {}, covariates)


def _extended(
    cube: xr.Dataset,
    counts: xr.DataArray,
    data: dict[Hashable, xr.Variable],
    coordinates: dict[Hashable, xr.Variable],
) -> xr.Dataset:
    time, index = _indexed([("time", counts.coords.variables["time"].values, {"long_name": "period"})])
    joined = xr.Coordinates({**cube.coords.variables, **coordinates, **time}, {**cube.xindexes, **index})
    whole = xr.Dataset({**cube.data_vars.variables, **data}, joined, cube.attrs)
    whole.encoding = dict(cube.encoding)
    return whole


def _variable(
    dimensions: str | Sequence[str], values: ArrayLike, attributes: dict[str, object]
) -> xr.Variable:
    return xr.Variable(dimensions, values, attributes, fastpath=isinstance(values, np.ndarray))


def _indexed(
    dimensions: Iterable[tuple[str, np.ndarray, dict[str, object]]],
) -> tuple[dict[str, xr.Variable], dict[str, PandasIndex]]:
    """Coordinates with their indexes. Left to xarray, making and aligning them is half of a small job's time."""
    coordinates, indexes = {}, {}
    for name, labels, attributes in dimensions:
        index = pd.Index(labels, dtype=object if labels.dtype.kind in "OU" else None, name=name)
        indexes[name] = PandasIndex(index, name, labels.dtype, fastpath=True)
        coordinates[name] = indexes[name].create_variables()[name]
        coordinates[name].attrs = attributes
    return coordinates, indexes


def _flag_attributes() -> dict[str, object]:
    """What makes an int32 `status` variable CF flags."""
    return {"flag_masks": _FLAG_MASKS.copy(), "flag_meanings": _FLAG_MEANINGS}
