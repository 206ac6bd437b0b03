"""A baseline's text, its place on a time axis, and its covariates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import inarreg
from inarreg import InarregError, InarregWarning, Status
from inarreg.hypotheses.baseline_terms import Baseline, Term, parse_baseline
from inarreg.jobs.baselines.axis import Axis

H = "bernoulli/poisson"
MONTHS = pd.date_range("2001", periods=96, freq="MS")
TEMP = np.random.default_rng(0).normal(size=96)
PATHS = inarreg.simulate(
    H, means=[0.4, 4], n=96, paths=3, baseline="temp", coefficients=[0.5], covariates={"temp": TEMP}, rng=0
)
COUNTS = PATHS.assign_coords(series=list("abc"), time=MONTHS).astype(float)


def pvalues(counts, baseline="temp", **covariates):
    return inarreg.scan(counts, H, baseline=baseline, covariates=covariates or None).pvalue.values


@given(st.text(st.characters(exclude_characters="`", exclude_categories=["Cs"]), min_size=1), st.booleans())
def test_any_name_is_written_so_that_it_reads_back(name, is_offset):
    baseline = Baseline((Term("trend", size=3), Term("offset" if is_offset else "covariate", name)))
    assert parse_baseline(str(baseline)) == baseline


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trnd(3)", "Did you mean 'trend'"),
        ("trend(0)", "from 1 to 30"),
        ("harmonics(12, 7)", "from 1 to 6"),
        ("harmonics(1e9)", "number from 2 up"),
        ("trend +", "join terms with"),
        ("step", "needs its argument"),
        ("step(1990-01)", "not on the time axis: name one from 2001-01 to 2008-12"),
        ("pulse(2003)", "covers several periods"),
        ("__import__('os').system('x')", "unknown term"),
        ("rain", "'rain' has no values"),
        (3, "is text such as"),
    ],
)
def test_bad_baselines(text, message):
    with pytest.raises(InarregError, match=message):
        inarreg.scan(COUNTS, H, baseline=text)


@pytest.mark.parametrize(
    ("labels", "cycles"),
    [
        (MONTHS, (12,)),
        (pd.date_range("2001", periods=30, freq="QE"), (4,)),
        (pd.date_range("2001", periods=30, freq="W"), (52.18,)),
        (pd.date_range("2001", periods=30, freq="D"), (7, 365.25)),
        (pd.date_range("2001", periods=30, freq="B"), (5, 260.89)),
        (pd.date_range("2001", periods=30, freq="h"), (24, 168)),
        (pd.date_range("2001", periods=30, freq="YS"), ()),
        (np.arange(1900, 1950), ()),
        (np.arange(50), None),
        (np.array([f"{year}-P{p:02}" for year in (1990, 1991) for p in range(1, 14)]), (13,)),
        (np.array([f"2020-W{week}" for week in range(50, 54)]), (52.18,)),
    ],
)
def test_an_axis_own_cycles_and_labels(labels, cycles):
    axis = Axis(np.asarray(labels))
    assert axis.own_cycles == cycles
    assert [axis.position(axis.text(i), or_next=False) for i in range(len(axis))] == list(range(len(axis)))


def test_a_step_between_two_labels_begins_at_the_later():
    cube = inarreg.scan(COUNTS, H, baseline="step(2004-06-15) + harmonics")
    assert cube.baseline[0] == "step(2004-07) + harmonics(12, 1)"
    by_hand = {"s": np.arange(96) >= 42, "a": np.sin(np.arange(1, 97) * np.pi / 6)}
    by_hand["b"] = np.cos(np.arange(1, 97) * np.pi / 6)
    np.testing.assert_allclose(cube.pvalue, pvalues(COUNTS, "s + a + b", **by_hand), rtol=1e-6)


def test_covariates_in_any_form():
    expected, dated = pvalues(COUNTS, temp=TEMP), pd.Series(TEMP, MONTHS)
    longer = pd.concat([pd.Series([9.0], [pd.Timestamp("2000-12")]), dated])
    by_series = pd.DataFrame(dict.fromkeys("cxba", dated)).assign(x=0)
    for form in (dated[::-1], longer, dated.to_period(), TEMP.tolist(), np.tile(TEMP, (3, 1)), by_series):
        np.testing.assert_array_equal(pvalues(COUNTS, temp=form), expected)
    np.testing.assert_array_equal(pvalues(COUNTS.assign_coords(temp=("time", TEMP))), expected)
    np.testing.assert_array_equal(pvalues(COUNTS.T.to_pandas().assign(temp=TEMP)), expected)
    np.testing.assert_allclose(pvalues(COUNTS, temp=1e6 + 300 * TEMP), expected, rtol=1e-5)


def test_a_missing_covariate_is_a_gap():
    holed = COUNTS.where(COUNTS.time != MONTHS[40])
    with pytest.warns(
        inarreg.InarregWarning, match="'temp' has no value in 2004-05-01, so 1.0% of the counts"
    ):
        found = pvalues(COUNTS, temp=pd.Series(TEMP, MONTHS).drop(MONTHS[40]))
    np.testing.assert_allclose(found, pvalues(holed, temp=TEMP), rtol=1e-9)


@pytest.mark.parametrize(
    ("counts", "temp", "message"),
    [
        (COUNTS, TEMP[1:], "95 values for 96 periods"),
        (COUNTS, pd.Series(TEMP, MONTHS + pd.DateOffset(years=50)), "none of the periods"),
        (COUNTS, pd.DataFrame({"a": TEMP, "b": TEMP}, MONTHS), "no values for series 'c'"),
        (COUNTS, ["hot"] * 96, "must be numbers"),
        (COUNTS, TEMP + np.inf, "infinite"),
        (COUNTS[:, ::-1], TEMP, "out of order"),
    ],
)
def test_bad_covariates(counts, temp, message):
    with pytest.raises(InarregError, match=message):
        pvalues(counts, temp=temp)


def test_covariates_that_no_term_uses_are_refused():
    with pytest.raises(InarregError, match="baseline='temp'"):
        inarreg.scan(COUNTS, covariates={"temp": TEMP})


def test_collinear_terms_are_named_and_left_out(run):
    with pytest.warns(InarregWarning, match="'twice' in 3 series"):
        cube = inarreg.scan(COUNTS, H, baseline="temp + twice", covariates={"temp": TEMP, "twice": 2 * TEMP})
    assert np.all(cube.status & Status.COLLINEAR_TERM) and cube.coefficient.sel(term="twice").isnull().all()
    np.testing.assert_allclose(cube.pvalue, pvalues(COUNTS, temp=TEMP))
    inarreg.save(cube, "cube.nc")
    assert "Left out as collinear: twice" in run("show", "cube.nc")[1]


def test_the_archive_holds_all_that_verify_and_merge_need(tmp_path, monkeypatch):
    own = {"temp": TEMP, "size / km²": {"a": 1.0, "b": 2.0, "c": 4.0}}
    options = {"baseline": "auto + temp + offset(size / km²)", "covariates": own, "bootstrap": 59, "rng": 1}
    whole = inarreg.scan(COUNTS, H, **options)
    xr.testing.assert_equal(inarreg.merge([inarreg.scan(COUNTS[[i]], H, **options) for i in range(3)]), whole)
    monkeypatch.setattr("inarreg.jobs.scan.job._RESULTS_A_CHUNK", 2)
    streamed = inarreg.scan(COUNTS, H, **options, keep_counts=False, output=tmp_path / "cube.nc")
    xr.testing.assert_equal(streamed, whole.drop_vars("counts"))
    assert inarreg.verify(whole) == inarreg.verify(streamed, counts=COUNTS) == []
    whole.covariate_temp[5] += 1
    assert inarreg.verify(whole) != []
    with pytest.raises(InarregError, match="same times"):
        inarreg.merge(
            [whole[["pvalue", "pvalue_adjusted", "status", "counts"]].isel(time=slice(50)), streamed]
        )


def test_covariates_on_the_command_line(run):
    COUNTS.T.to_pandas().assign(temp=TEMP).to_csv("both.csv")
    COUNTS.T.to_pandas().to_csv("counts.csv")
    pd.DataFrame({"temp": TEMP}, MONTHS.rename("month"))[::-1].to_csv("weather.csv")
    for number, source in enumerate((["both.csv"], ["counts.csv", "--covariates", "weather.csv"])):
        code, text, _ = run("scan", *source, "-H", H, "--baseline", "temp", "-o", f"{number}.nc")
        assert code == 0 and "Baseline: temp." in text
        np.testing.assert_allclose(inarreg.load(f"{number}.nc").pvalue, pvalues(COUNTS, temp=TEMP), rtol=1e-7)
