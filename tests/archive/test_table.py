"""Any cube as a DataFrame, which is what a CSV export holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inarreg
from inarreg import InarregError, Status

FOLDER = Path(__file__).parent / "archives"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("v[23]*.nc")), ids=lambda path: path.name)
def test_the_table_is_the_export_and_holds_the_cube(path, tmp_path):
    cube = inarreg.load(path)
    rows, main = inarreg.table(cube), cube[next(iter(cube.data_vars))]
    np.testing.assert_array_equal(rows[main.name], main.values.ravel())
    assert list(rows.columns[: main.ndim]) == list(main.dims) and rows.index.equals(pd.RangeIndex(main.size))
    inarreg.save(cube, tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text("utf-8") == rows.astype(object).to_csv(
        index=False, lineterminator="\n"
    )


def test_a_backtest_has_a_column_for_each_level():
    cube = inarreg.load(FOLDER / "v3-backtest.nc")
    rows, level = inarreg.table(cube), cube.level.values[-1]
    assert {"flags", "model_baseline", "log_score"} <= set(rows) and "level" not in rows
    for name in ("lower", "upper", "held"):
        np.testing.assert_array_equal(rows[f"{name}_{level}"], cube[name].sel(level=level).values.ravel())


def test_flags_in_words_selections_and_estimates(monkeypatch):
    monkeypatch.setattr("inarreg.archive.selection._CELLS_AT_ONCE", 1)
    cube = inarreg.scan(
        {"=a": [1, 2, 0], "b": inarreg.example("coal").values[0]}, "bernoulli/poisson", tests="score"
    )
    cube.status[1] = Status.MOVING_BASELINE | Status.OUTLIER
    rows = inarreg.table(cube)
    assert (
        rows["flags"].tolist() == ["too short", "moving baseline; rejection hangs on one count"]
        and rows.series[0] == "=a"
    )
    assert inarreg.table(cube.isel(series=1, hypothesis=0, test=0)).loc[0, ["series", "test"]].tolist() == [
        "b",
        "score",
    ]
    np.testing.assert_array_equal(inarreg.table(cube, estimates=True).mu, cube.mu.values.ravel())
    assert len(inarreg.table(cube[["counts"]])) == 2 * 112
    for bad, message in ((cube.pvalue, "expected a cube"), (cube.isel(series=[]), "is empty")):
        with pytest.raises(InarregError, match=message):
            inarreg.table(bad)
