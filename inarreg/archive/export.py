"""Any cube as tidy rows: a DataFrame, CSV or JSON."""

import csv
import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TextIO

import pandas as pd
import xarray as xr

from inarreg.archive.output import PathLike, replacing
from inarreg.archive.provenance import kind_of
from inarreg.archive.selection import not_empty, series_blocks
from inarreg.errors import InarregError
from inarreg.inputs.time.zones import zoned_times
from inarreg.stats.status import in_words

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def table(cube: xr.Dataset, *, estimates: bool = False) -> pd.DataFrame:
    """Give any cube as a tidy DataFrame, with the rows that `save` writes to CSV.

    Parameters
    ----------
    cube
        What `scan`, `fit`, `forecast` or any other job returned, or a selection from it. To get the rows of one
        variable, select it: ``table(ahead[["paths"]])``.
    estimates
        For a scan or a fit, give a row for each estimated mean, in place of each test or model.

    Returns
    -------
    pandas.DataFrame
        A row for each cell of the cube's main variable: for a scan each series, hypothesis and test, and for a
        forecast each series, step and level. The columns are those labels, and every variable that has one value
        in the row. A backtest's intervals have a column for each level, such as ``held_0.9``.
        `flags` says in words what `status` holds as a number.

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan(inarreg.example("coal"), "bernoulli/poisson", tests="score")
    >>> rows = inarreg.table(cube)
    >>> rows[["series", "hypothesis", "test"]]
      series         hypothesis   test
    0   coal  bernoulli/poisson  score
    >>> "moving baseline" in rows.loc[0, "flags"]
    True
    """
    kind_of(cube)
    return pd.concat(_frames(not_empty(cube), estimates), ignore_index=True)


def write_csv(cube: xr.Dataset, file: TextIO, *, estimates: bool = False) -> None:
    # Python quotes a field for the characters of its line end only, and a lone CR also ends a row.
    plain = csv.writer(file, lineterminator="\n")
    quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for number, frame in enumerate(_frames(cube, estimates)):
        if number == 0:
            plain.writerow(frame.columns)
        for row in frame.itertuples(index=False, name=None):
            cells = [
                spreadsheet_text(cell) if isinstance(cell, str) else "" if cell != cell else cell
                for cell in row
            ]
            has_return = any(isinstance(cell, str) and "\r" in cell for cell in cells)
            (quoted if has_return else plain).writerow(cells)


def write_json(cube: xr.Dataset, file: TextIO, *, estimates: bool = False) -> None:
    separator = "["
    for frame in _frames(cube, estimates):
        for record in frame.to_dict("records"):
            file.write(
                f"{separator}\n{json.dumps({name: _finite(value) for name, value in record.items()}, default=str)}"
            )
            separator = ","
    file.write("[]\n" if separator == "[" else "\n]\n")


WRITERS = {".csv": write_csv, ".json": write_json}


def is_export(path: PathLike) -> bool:
    return Path(path).suffix.lower() in WRITERS


def export(cube: xr.Dataset, target: Path, suffix: str, *, estimates: bool = False) -> None:
    with (
        replacing(target) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        WRITERS[suffix.lower()](cube, file, estimates=estimates)


def spreadsheet_text(label: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a label as a formula."""
    return (
        f"'{label}"
        if label.lstrip().startswith(_STARTS_A_FORMULA) or label.startswith(("\t", "\r"))
        else label
    )


def _with_shapes_as_columns(cube: xr.Dataset) -> xr.Dataset:
    """A fit's shapes become a column each, such as `shape_r`, beside the means of their components."""
    if "parameter" not in cube.dims:
        return cube
    columns = {
        f"shape_{name}{suffix}": cube[variable].sel(parameter=name, drop=True)
        for name in cube.parameter.values
        for variable, suffix in (("shape_value", ""), ("shape_se", "_se"))
        if variable in cube
    }
    return cube.drop_dims("parameter").assign(columns)


def _with_levels_as_columns(cube: xr.Dataset, anchor: xr.DataArray) -> xr.Dataset:
    """Where the rows are not by level, as a backtest's are not, an interval has columns such as `lower_0.9`."""
    if "level" in anchor.dims:
        return cube
    columns = {
        f"{name}_{level:g}": variable.sel(level=level, drop=True)
        for name, variable in cube.data_vars.items()
        if "level" in variable.dims
        for level in cube.level.values
    }
    return cube.assign(columns)


def _frames(cube: xr.Dataset, estimates: bool) -> Iterator[pd.DataFrame]:
    """A row for each cell of the cube's first variable, or of `mu`, with every variable that fits it."""
    zone = cube["counts"].attrs.get("time_zone") if "counts" in cube else None
    cube = _with_shapes_as_columns(cube)
    if estimates and "mu" not in cube:
        raise InarregError("this cube holds no estimates: leave out --estimates")
    anchor = cube["mu"] if estimates else cube[next(iter(cube.data_vars))]
    cube = _with_levels_as_columns(cube, anchor)
    tidy = cube[[name for name, variable in cube.data_vars.items() if set(variable.dims) <= set(anchor.dims)]]
    tidy = tidy.drop_vars([name for name in tidy.coords if str(name).endswith("_formula")])
    blocks = series_blocks(tidy, 8 * anchor[:1].size) if anchor.dims[:1] == ("series",) else [tidy]
    for block in blocks:
        frame = (
            block.to_dataframe(anchor.dims).reset_index()
            if anchor.dims
            else block.expand_dims("row").to_dataframe()
        )
        if zone:
            for name in frame.select_dtypes("datetime"):
                frame[name] = zoned_times(frame[name].to_numpy(), zone)
        if "status" in frame:
            frame.insert(frame.columns.get_loc("status") + 1, "flags", frame["status"].map(_flags))
        yield frame


@cache
def _flags(status: int) -> str:
    return "; ".join(in_words(status))


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
