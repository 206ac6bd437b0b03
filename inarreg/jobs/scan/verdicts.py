"""What a scan's p-values say: which hypotheses survive, and which shape parameters."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.selection import series_blocks
from inarreg.errors import InarregError, unknown
from inarreg.jobs.scan.cube import SCAN
from inarreg.stats.status import IN_DOUBT, Status

_PARAMETER = re.compile(r"(\w+)=(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?=[,)])")
_TERM = re.compile(r"[^,/(]+(?:\([^)]*\))?")
_LEAST_GRID = 2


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


def surviving(
    cube: xr.Dataset, *, level: float = 0.05, test: str | None = None, adjusted: bool = True
) -> dict[Hashable, list[str]]:
    """List the hypotheses that each series does not reject.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`.
    level : float, default 0.05
        A hypothesis is rejected if its p-value is at most this.
    test : str, optional
        The test that decides: `score` by default, or the cube's first if it has no `score`.
    adjusted : bool, default True
        Use `pvalue_adjusted`, which allows for the number of series. False judges each series on its own.

    Returns
    -------
    dict
        For each series' name, the hypotheses from the largest p-value down. One with no p-value is left out.

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan(inarreg.example("discoveries"), ["bernoulli/poisson", "zj(gamma=0.5)/poisson"])
    >>> inarreg.surviving(cube)
    {'discoveries': ['zj(gamma=0.5)/poisson']}
    """
    cube = SCAN.whole(cube)
    cells = cube.sel(test=verdict_test(cube, test))
    kept = cells["pvalue_adjusted" if adjusted else "pvalue"].values > checked_level(level)
    order, labels = np.argsort(-cells.pvalue.values, axis=1, kind="stable"), cube.hypothesis.values
    return {
        name: labels[ranks[keep[ranks]]].tolist()
        for name, ranks, keep in zip(cube.series.values.tolist(), order, kept, strict=True)
    }


def confidence_sets(cube: xr.Dataset, *, level: float = 0.05, test: str | None = None) -> pd.DataFrame:
    """Find the values of a shape parameter that are not rejected, wherever a scan has a grid of them.

    The p-values are not adjusted, so each set has confidence 1 - `level`.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`.
    level : float, default 0.05
        A hypothesis is rejected if its p-value is at most this.
    test : str, optional
        The test that decides: `score` by default, or the cube's first if it has no `score`.

    Returns
    -------
    pandas.DataFrame
        A row for each series and grid, indexed by `series` and `model`, such as ``zj(gamma=*)/poisson``. The
        columns are the `parameter`'s name, and the lists of values `not_rejected`, `rejected` and `untested`.

    Examples
    --------
    >>> import inarreg
    >>> grid = [f"zj(gamma={gamma})/poisson" for gamma in (0.1, 0.5, 0.95)]
    >>> sets = inarreg.confidence_sets(inarreg.scan(inarreg.example("discoveries"), grid))
    >>> sets.loc[("discoveries", "zj(gamma=*)/poisson"), "not_rejected"]
    [0.5, 0.95]
    """
    cube, level = SCAN.whole(cube), checked_level(level)
    pvalues = cube.pvalue.sel(test=verdict_test(cube, test)).values
    grids, rows = _grids(cube.hypothesis.values.tolist()), []
    for name, p in zip(cube.series.values.tolist(), pvalues, strict=True):
        for model, (parameter, values, columns) in grids.items():
            parts = (p[columns] > level, p[columns] <= level, np.isnan(p[columns]))
            rows.append((name, model, parameter, *(values[part].tolist() for part in parts)))
    names = ["series", "model", "parameter", "not_rejected", "rejected", "untested"]
    return pd.DataFrame(rows, columns=names).set_index(["series", "model"])


def terms(hypothesis: str) -> list[str]:
    """The thinning families as written, then the innovation's. Needs no plugin."""
    return _TERM.findall(hypothesis)


def special_cases(labels: list[str]) -> list[tuple[int, int]]:
    """The positions of each hypothesis with something free or estimated, and of each other that it contains."""

    def parts(term: str) -> tuple[str, set[str]]:
        name, _, given = term.rstrip(")").partition("(")
        return name, set(filter(None, given.split(",")))

    def contains(wide: list[tuple[str, set[str]]], own: list[tuple[str, set[str]]]) -> bool:
        if len(wide) != len(own):
            wide, own = (
                [*each[:-1] * (max(len(wide), len(own)) - len(each) + 1), each[-1]] for each in (wide, own)
            )
        pairs = zip(wide, own, strict=False)
        return all(
            name == "free" or (name == other and given <= more) for (name, given), (other, more) in pairs
        )

    split = [list(map(parts, terms(label))) for label in labels]
    by_given = {(name, frozenset(given)) for each in split for name, given in each}
    is_open = {
        (name, given)
        for name, given in by_given
        if name == "free" or any(n == name and g > given for n, g in by_given)
    }
    wider = [
        i for i, each in enumerate(split) if any((name, frozenset(given)) in is_open for name, given in each)
    ]
    return [(i, j) for i in wider for j, own in enumerate(split) if i != j and contains(split[i], own)]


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
    """Counts of series. The arrays are (hypothesis, test); the rest is by the verdict's test.

    in_doubt: the rejections that a flag puts in doubt, by hypothesis. doubts: the series with one, by flag.
    incoherent: the series that reject a hypothesis and keep a special case of it.
    """

    tested: np.ndarray
    rejected: np.ndarray
    rejected_adjusted: np.ndarray
    all_rejected: int
    flagged: dict[str, Counter[Status]]
    in_doubt: np.ndarray
    doubts: Counter[Status]
    incoherent: int


def summarise(cube: xr.Dataset, level: float, test: str) -> Summary:
    """`flagged` counts, for each test, the series that have a flag under some hypothesis."""
    tests = cube.test.values.tolist()
    counts = np.zeros((3, cube.sizes["hypothesis"], len(tests)), dtype=np.int64)
    everything, flagged = 0, {name: Counter[Status]() for name in tests}
    (wide, narrow), incoherent = (
        np.reshape(special_cases(cube.hypothesis.values.tolist()), (-1, 2)).astype(int).T,
        0,
    )
    in_doubt, doubts = np.zeros(cube.sizes["hypothesis"], dtype=np.int64), Counter[Status]()
    for block in series_blocks(cube[["pvalue", "pvalue_adjusted", "status"]], counts[0].size):
        p, adjusted = block.pvalue.values, block.pvalue_adjusted.values
        counts += np.sum([p == p, p <= level, adjusted <= level], axis=1)
        everything += int(all_rejected(adjusted[..., tests.index(test)], level).sum())
        verdicts = adjusted[..., tests.index(test)]
        incoherent += int(((verdicts[:, wide] <= level) & (verdicts[:, narrow] > level)).any(axis=1).sum())
        ruling = np.where(adjusted <= level, block.status.values & IN_DOUBT, 0)[..., tests.index(test)]
        in_doubt += np.count_nonzero(ruling, axis=0)
        doubts += Counter(
            {flag: int((ruling & flag).any(axis=1).sum()) for flag in Status if flag & IN_DOUBT}
        )
        for name, status in zip(tests, np.bitwise_or.reduce(block.status.values, axis=1).T, strict=True):
            flagged[name] += Counter({flag: int(np.count_nonzero(status & flag)) for flag in Status})
    return Summary(counts[0], counts[1], counts[2], everything, flagged, in_doubt, doubts, incoherent)


def all_rejected(pvalues: np.ndarray, level: float) -> np.ndarray:
    """Whether each hypothesis that has a p-value, along the last axis, is rejected."""
    return np.asarray((pvalues <= level).any(axis=-1) & ~(pvalues > level).any(axis=-1))
