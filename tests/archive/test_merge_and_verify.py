from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError, Status

A, B, C = inarreg.simulate("geometric/poisson", means=[0.5, 1], n=60, paths=3, rng=0).values
H1, H2 = "bernoulli/poisson", "geometric/free"


@pytest.mark.parametrize("options", [{}, {"bootstrap": 99, "rng": 1}])
def test_merged_parts_equal_the_whole(options):
    def scan(counts, hypotheses, **more):
        return inarreg.scan(counts, hypotheses, **options, **more)

    data = {"a": A, "b": B, "a longer name": C[:40]}
    whole = scan(data, [H1, H2])
    by_series = [scan({"a": A, "b": B}, [H1, H2]), scan({"b": B, "a longer name": C[:40]}, [H1, H2])]
    by_hypothesis = [scan(data, H1), scan(data, H2)]
    by_test = [scan(data, [H1, H2], tests=test) for test in ("wald", "score")]
    for parts in (by_series, by_hypothesis, by_test, [whole.isel(series=i) for i in range(3)]):
        xr.testing.assert_equal(inarreg.merge(parts), whole)


def test_cubes_that_xarray_concatenated_still_merge_and_verify():
    data = {"a": A, "b": B}
    joined = xr.concat(
        [inarreg.scan(data, H1), inarreg.scan(data, H2)], "hypothesis", data_vars="all", coords="minimal"
    )
    assert "hypothesis" in joined.mu.dims and inarreg.verify(joined) == []
    xr.testing.assert_equal(inarreg.merge([joined]), inarreg.scan(data, [H1, H2]))
    joined.mu[1] += 1
    with pytest.raises(InarregError, match="mu varies along hypothesis"):
        inarreg.merge([joined])


def test_cells_that_no_cube_ran_are_flagged_and_can_be_filled_later():
    holed = inarreg.merge([inarreg.scan({"a": A}, H1), inarreg.scan({"b": B}, H2)])
    assert (holed.status.values[..., 0] == Status.NOT_SCANNED).tolist() == [[False, True], [True, False]]
    assert inarreg.verify(holed) == []
    whole = inarreg.scan({"a": A, "b": B}, [H1, H2])
    xr.testing.assert_equal(inarreg.merge([holed, whole]), whole)


@pytest.mark.parametrize(("start", "step", "periods"), [("2021-01-01", "MS", 72), ("2020-01-01", "7D", 120)])
def test_merging_other_calendars_keeps_every_count_and_opens_no_gap(tmp_path, start, step, periods):
    monthly = pd.Series(A, pd.date_range("2020-01-01", periods=60, freq="MS"), name="a")
    other = pd.Series(B, pd.date_range(start, periods=60, freq=step), name="b")
    inarreg.save(inarreg.merge([inarreg.scan(monthly, H1), inarreg.scan(other, H1)]), tmp_path / "both.nc")
    merged = inarreg.load(tmp_path / "both.nc")
    assert merged.sizes["time"] == periods and inarreg.verify(merged) == []


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ({"a": B}, {}, "disagree on .* series 'a'"),
        ({"b": B}, {"order": 2}, "differ in lags"),
        ({"b": B}, {"rng": 2}, "differ in seed"),
        ({"b": B}, {"bootstrap": 0}, "differ in bootstrap"),
    ],
)
def test_conflicts_are_refused(counts, options, message):
    same = {"bootstrap": 39, "rng": 1}
    with pytest.raises(InarregError, match=message):
        inarreg.merge([inarreg.scan({"a": A}, H1, **same), inarreg.scan(counts, H1, **same | options)])


def test_a_family_that_changed_its_meaning_is_noticed(fresh_registry):
    inarreg.register(replace(inarreg.families()["poisson"], name="mine"))
    before = inarreg.scan({"a": A}, "mine/free")
    inarreg.register(replace(inarreg.families()["geometric"], name="mine"), replace=True)
    with pytest.raises(InarregError, match="variance_formula"):
        inarreg.merge([before, inarreg.scan({"b": B}, "mine/free")])
    assert any(line.startswith("variance_formula differs") for line in inarreg.verify(before))


@pytest.mark.parametrize(
    "name", ["pvalue", "pvalue_adjusted", "statistic", "status", "mu_se", "replicates", "counts"]
)
def test_verify_finds_a_changed_value(name):
    cube = inarreg.scan({"a": A.copy(), "b": B.copy()}, [H1, H2], lags=[1, 3], bootstrap=39)
    assert inarreg.verify(cube) == []
    cube[name][1] += 1
    assert any(
        line.startswith(name.replace("counts", "mu") + " differs") and "(b" in line
        for line in inarreg.verify(cube)
    )


def test_verify_without_stored_counts():
    cube = inarreg.scan({"a": A}, H1, keep_counts=False)
    assert inarreg.verify(cube, counts={"b": B, "a": A}) == []
    assert inarreg.verify(cube, counts={"a": np.roll(A, 5)}) != []
    with pytest.raises(InarregError, match="--counts"):
        inarreg.verify(cube)


@pytest.mark.parametrize("kind", ["scan", "fit"])
def test_archives_with_feedback_and_several_baselines_merge_and_verify(kind):
    cube = inarreg.load(Path(__file__).parent / "archives" / f"v3-{kind}.nc")
    xr.testing.assert_equal(inarreg.merge([cube.isel(series=[0]), cube.isel(series=[1])]), cube)
    assert [line for line in inarreg.verify(cube) if "Corrected since" not in line] == []
    changed = cube.assign(coefficient=cube.coefficient + 0.1 * (cube.term == "gain"))
    assert any(line.startswith("coefficient differs") and "gain" in line for line in inarreg.verify(changed))
