import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.stats.diagnostic import acorr_ljungbox

import inarreg
import plain
from inarreg import InarregError, Status
from inarreg.stats.diagnostics.ljung_box import ljung_box

COUNTS = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=80, paths=3, rng=0).values


def test_the_default_cube():
    cube = inarreg.scan(COUNTS)
    assert list(cube.hypothesis) == inarreg.catalog("standard") and list(cube.test) == ["wald", "score"]
    assert list(cube.component) == ["lag1", "innovation"]
    assert cube.pvalue.dims == cube.status.dims == ("series", "hypothesis", "test")
    assert cube.variance_formula.sel(hypothesis="bernoulli/free").values.tolist() == ["mu*(1 - mu)", "free"]
    np.testing.assert_allclose(cube.kappa.sel(hypothesis="geometric/geometric"), cube.mu * (1 + cube.mu))
    assert np.isnan(cube.kappa.sel(hypothesis="bernoulli/free", component="innovation")).all()


@pytest.mark.parametrize(
    "counts",
    [
        COUNTS.tolist(),
        np.asfortranarray(COUNTS, dtype="f4"),
        COUNTS.astype("u1"),
        pd.DataFrame(COUNTS.T, columns=list("abc")),
        xr.DataArray(COUNTS.T, dims=("time", "series")),
        dict(zip("abc", COUNTS, strict=True)),
    ],
)
def test_every_container_gives_the_same_result(counts):
    expected = inarreg.scan(COUNTS, "bernoulli/poisson").pvalue
    np.testing.assert_array_equal(inarreg.scan(counts, "bernoulli/poisson").pvalue, expected)


@pytest.mark.parametrize("options", [{}, {"order": 2}, {"season": 8}])
def test_a_series_result_is_the_same_to_the_bit_beside_any_other(options):
    among = inarreg.scan({"long": np.tile(COUNTS[0], 3) * 1000, "mine": COUNTS[1], "short": [1]}, **options)
    alone = inarreg.scan({"mine": COUNTS[1]}, **options)
    for name in ("statistic", "status", "mu", "sigma2_se"):
        np.testing.assert_array_equal(among[name].sel(series=["mine"]), alone[name])


@pytest.mark.parametrize(
    ("series", "order", "flag"),
    [
        ([1, 2, 0, 4], 1, Status.TOO_SHORT),
        ([np.nan] * 30, 1, Status.TOO_SHORT),
        ([1, np.nan, 2, np.nan] * 20, 1, Status.TOO_SHORT),
        ([3] * 30, 1, Status.CONSTANT),
        ([0] * 30 + [5], 1, Status.SINGULAR_DESIGN),
        ([10**6, 10**6 + 7] * 20, 2, Status.SINGULAR_DESIGN),
        (list(range(40)), 2, Status.SINGULAR_DESIGN),
    ],
)
def test_a_series_that_cannot_be_fitted_is_flagged_and_the_scan_goes_on(series, order, flag):
    cube = inarreg.scan({"bad": series, "good": COUNTS[0]}, order=order)
    assert (cube.status[0] == flag).all()
    assert all(cube[name][0].isnull().all() for name in ("pvalue", "statistic", "mu", "sigma2_se", "kappa"))
    assert cube.pvalue[1].sel(test="score").notnull().all()


def test_flags_that_qualify_a_result():
    rng = np.random.default_rng(0)
    data = {
        "growing": rng.poisson(1.06 ** np.arange(100)),
        "seasonal": rng.poisson(np.resize([9, 1, 1, 1, 1, 1], 200)),
        "calmer_when_high": [0, 0, 9, 9, 8, 5, 3, 2, 1, 0, 0, 0, 8, 6, 4, 3, 2, 1, 0, 7, 5, 4, 3, 1, 0, 0],
    }
    status = inarreg.scan(data, ["bernoulli/poisson", "free/poisson"], tests="score").status.values[..., 0]
    assert status[0, 0] & Status.NONSTATIONARY and status[1, 0] & Status.AUTOCORRELATED
    assert (status[0] & Status.MEAN_OUT_OF_RANGE > 0).tolist() == [True, False]
    assert (status[2] & Status.NEGATIVE_VARIANCE > 0).tolist() == [True, False]


def test_portmanteau_against_statsmodels():
    # Residuals of one size leave no pair's own variance above the usual one.
    series = np.random.default_rng(0).permutation(np.repeat([0.0, 2.0], 150))
    found = ljung_box(series - 1, np.ones(300), 1, 13)
    expected = acorr_ljungbox(series, lags=[13], model_df=1).lb_pvalue.item()
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("model", [("bernoulli/poisson", [0.5, 2]), ("bernoulli/nb(0.3)", [0.1, 0.15])])
def test_the_right_order_is_seldom_flagged_and_a_wrong_one_often(model):
    def flagged(spec, means):
        cube = inarreg.scan(inarreg.simulate(spec, means=means, n=200, paths=1000, rng=0), spec, tests="wald")
        return (cube.status & Status.AUTOCORRELATED > 0).mean()

    assert flagged(*model) < 0.02
    assert flagged("bernoulli/poisson", [0.2, 0.5, 1]) > 0.9


@pytest.mark.parametrize(
    ("value", "shown"), [(-1, "-1"), (2.5, "2.5"), (np.inf, "inf"), (-np.inf, "-inf"), (2e9, "2000000000")]
)
def test_what_is_not_a_count_is_refused_by_series_position_and_value(value, shown):
    counts = COUNTS.astype(float)
    counts[2, 17] = value
    with pytest.raises(InarregError, match=re.escape(f"series 2 has the value {shown} at position 17")):
        inarreg.scan(counts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "from 1 to 60"),
        ({"order": 1.5}, "whole number"),
        ({"order": [1, 12]}, "use lags"),
        ({"lags": [12, 1]}, "rising order"),
        ({"lags": [1, 2], "order": 3}, "disagree"),
        ({"season": 1000}, "season"),
        ({"tests": ["scor"]}, "Did you mean 'score'"),
        ({"tests": []}, "empty"),
        ({"bootstrap": 10**9}, "10,000,000"),
        ({"bootstrap": True}, "whole number"),
        ({"adjust": "bonferroni"}, "unknown adjustment"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InarregError, match=message):
        inarreg.scan(COUNTS, **options)


def test_a_cube_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InarregError, match="stream them to a file"):
        inarreg.scan(np.broadcast_to(COUNTS[0], (10**6, 80)), inarreg.catalog("wide"))


def test_operator_test_reads_as_a_summary():
    result = inarreg.operator_test(inarreg.example("discoveries"), "bernoulli/free", test="wald")
    expected = plain.bernoulli_poisson_wald(plain.cls(inarreg.example("discoveries").values[0]), 1, [0])
    assert (result.statistic, result.df, result.status) == (
        pytest.approx(expected),
        1,
        Status.MOVING_BASELINE,
    )
    assert "lag1 has the variance mu*(1 - mu)" in repr(result) and f"{result.pvalue:.3f}  rejected" in repr(
        result
    )
    with pytest.raises(InarregError, match="one series"):
        inarreg.operator_test(COUNTS)


def test_survivors_run_from_the_largest_pvalue_down():
    cube = inarreg.scan(COUNTS[0], tests="score")
    pvalues = cube.pvalue.squeeze().to_series().sort_values(ascending=False)
    (found,) = inarreg.surviving(cube).values()
    assert found == list(pvalues.index[pvalues > 0.05]) and 1 < len(found) < len(pvalues)


def test_examples():
    totals = {"discoveries": 310, "coal": 191, "van_drivers": 1739}
    assert {name: inarreg.example(name).sum() for name in totals} == totals
    assert "Kennan" in inarreg.example("strikes").credit
