"""What a scan's p-values say: which hypotheses survive, and which shape parameters."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.errors import InarregError, unknown
from inarreg.jobs.scan.cube import CELL, SCAN_LAYOUT, with_dimensions
from inarreg.stats.status import Status

_CELLS_AT_ONCE = 1 << 20
_PARAMETER = re.compile(r"(\w+)=(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?=[,)])")
_LEAST_GRID = 2

OTHER_CAUSES = "the order, a trend or seasonality may be the cause, not the operator"


def scan_of(cube: xr.Dataset) -> xr.Dataset:
    """A scan cube in its full layout, whatever was selected from it."""
    kind_of(cube, "scan")
    cube = _without_repeats(with_dimensions(cube, SCAN_LAYOUT))
    for name in ("pvalue", "pvalue_adjusted", "status"):
        if name not in cube or set(cube[name].dims) != set(CELL):
            raise InarregError(
                f"the cube lacks {name} by {', '.join(CELL)}: select from it by label, and keep its variables"
            )
    if cube.status.dtype.kind not in "iu":
        raise InarregError("the cube's status is no longer whole flags: select with sel, and join with merge")
    return cube.transpose(*CELL, ...)


def _without_repeats(cube: xr.Dataset) -> xr.Dataset:
    """`xarray.concat` may repeat a variable, such as `mu`, along a dimension that it does not have."""
    for name, dimensions in SCAN_LAYOUT.items():
        if name in cube.variables and (extra := set(cube[name].dims) - set(dimensions)):
            once = cube[name].variable.isel(dict.fromkeys(extra, 0))
            if not once.broadcast_equals(cube[name].variable):
                raise InarregError(f"the cube's {name} varies along {extra.pop()}: join cubes with merge")
            cube = cube.assign({name: once})
    return cube


def checked_level(level: float) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InarregError(f"a level lies between 0 and 1, such as 0.05, not {level!r}")
    return float(level)


def verdict_test(cube: xr.Dataset, test: str | None = None) -> str:
    """The test that gives the verdict: the one named, else `score`, else the first."""
    tests = [str(name) for name in np.atleast_1d(cube.test.values)]
    if test is not None and test not in tests:
        raise unknown("test in this cube", test, tests)
    return test or ("score" if "score" in tests else tests[0])


def series_blocks(cube: xr.Dataset, cells_a_series: int) -> Iterator[xr.Dataset]:
    """Consecutive parts of a cube, each loaded, so that one larger than memory can be walked."""
    step = max(1, _CELLS_AT_ONCE // max(cells_a_series, 1))
    for first in range(0, cube.sizes["series"], step):
        block = cube.isel(series=slice(first, first + step))
        yield block.compute(scheduler="synchronous") if block.chunks else block


def surviving(
    cube: xr.Dataset, *, level: float = 0.05, test: str | None = None, adjusted: bool = True
) -> dict[Hashable, list[str]]:
    """For each series, the hypotheses that are not rejected, from the largest p-value down.

    A hypothesis with no p-value is not listed. `test` is `score` by default; `adjusted=False` judges each
    series on its own, by `pvalue` rather than `pvalue_adjusted`.
    """
    cube = scan_of(cube)
    cells = cube.sel(test=verdict_test(cube, test))
    kept = cells["pvalue_adjusted" if adjusted else "pvalue"].values > checked_level(level)
    order, labels = np.argsort(-cells.pvalue.values, axis=1, kind="stable"), cube.hypothesis.values
    return {
        name: labels[ranks[keep[ranks]]].tolist()
        for name, ranks, keep in zip(cube.series.values.tolist(), order, kept, strict=True)
    }


def confidence_sets(cube: xr.Dataset, *, level: float = 0.05, test: str | None = None) -> pd.DataFrame:
    """The values of a shape parameter that are not rejected, wherever the cube has a grid over one.

    A row for each series and grid, indexed by `series` and `model` (such as `zj(gamma=*)/poisson`), with the
    lists `not_rejected`, `rejected` and `untested`. Unadjusted p-values give it confidence 1 - level.
    """
    cube, level = scan_of(cube), checked_level(level)
    pvalues = cube.pvalue.sel(test=verdict_test(cube, test)).values
    grids, rows = _grids(cube.hypothesis.values.tolist()), []
    for name, p in zip(cube.series.values.tolist(), pvalues, strict=True):
        for model, (parameter, values, columns) in grids.items():
            parts = (p[columns] > level, p[columns] <= level, np.isnan(p[columns]))
            rows.append((name, model, parameter, *(values[part].tolist() for part in parts)))
    names = ["series", "model", "parameter", "not_rejected", "rejected", "untested"]
    return pd.DataFrame(rows, columns=names).set_index(["series", "model"])


def _grids(labels: list[str]) -> dict[str, tuple[str, np.ndarray, np.ndarray]]:
    """Hypotheses that differ in one parameter's value: its name, the values in order, and their positions."""
    found: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
    for position, label in enumerate(labels):
        for match in _PARAMETER.finditer(label):
            model = f"{label[: match.start(2)]}*{label[match.end(2) :]}"
            found[model, match[1]].append((float(match[2]), position))
    return {
        model: (parameter, *map(np.array, zip(*sorted(points), strict=True)))  # type: ignore[misc]
        for (model, parameter), points in found.items()
        if len(points) >= _LEAST_GRID
    }


@dataclass(frozen=True)
class Summary:
    """Counts of series. The arrays are (hypothesis, test); the rest is by the verdict's test."""

    tested: np.ndarray
    rejected: np.ndarray
    rejected_adjusted: np.ndarray
    all_rejected: int
    flagged: dict[str, Counter[Status]]


def summarise(cube: xr.Dataset, level: float, test: str) -> Summary:
    """`flagged` counts, for each test, the series that have a flag under some hypothesis."""
    tests = cube.test.values.tolist()
    counts = np.zeros((3, cube.sizes["hypothesis"], len(tests)), dtype=np.int64)
    everything, flagged = 0, {name: Counter[Status]() for name in tests}
    for block in series_blocks(cube[["pvalue", "pvalue_adjusted", "status"]], counts[0].size):
        p, adjusted = block.pvalue.values, block.pvalue_adjusted.values
        counts += np.sum([p == p, p <= level, adjusted <= level], axis=1)
        everything += int(all_rejected(adjusted[..., tests.index(test)], level).sum())
        for name, status in zip(tests, np.bitwise_or.reduce(block.status.values, axis=1).T, strict=True):
            flagged[name] += Counter({flag: int(np.count_nonzero(status & flag)) for flag in Status})
    return Summary(counts[0], counts[1], counts[2], everything, flagged)


def all_rejected(pvalues: np.ndarray, level: float) -> np.ndarray:
    """Whether each hypothesis that has a p-value, along the last axis, is rejected."""
    return np.asarray((pvalues <= level).any(axis=-1) & ~(pvalues > level).any(axis=-1))
