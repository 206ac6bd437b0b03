import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import inarreg
from inarreg import InarregWarning, Outcome, Status, Test
from inarreg.stats.multiplicity import adjust


@pytest.fixture
def spy(fresh_registry):
    """A test that keeps the series it is shown. The statistic is the last count; none if the one before is 0."""
    seen = []

    def run(sample, hypothesis):
        seen.append(sample.counts.copy())
        return Outcome(statistic=np.where(sample.counts[:, -2] == 0, np.nan, sample.counts[:, -1]))

    inarreg.register(Test(name="spy", run=run))
    return seen


def series_ending(last):
    series = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=60, rng=0).values[0].astype(float)
    series[[0, 20, 21]], series[-2:] = np.nan, (2, last)
    return series


@pytest.mark.parametrize(
    ("last", "early_stopping"), [(1, True), (3, True), (3, False), (6, True), (30, True)]
)
def test_against_counting_the_replicates_one_by_one(spy, last, early_stopping):
    series = series_ending(last)
    cube = inarreg.scan(
        series, "bernoulli/poisson", tests="spy", bootstrap=499, early_stopping=early_stopping, rng=0
    )
    # A rejection may be tested once more without the outlier, on that one series.
    replicates = np.concatenate([each for each in spy if len(each) > 1])
    assert (np.isnan(replicates) == np.isnan(series)).all() and (replicates[:, 1] == series[1]).all()
    exceeds = replicates[replicates[:, -2] > 0, -1] >= last
    if early_stopping and exceeds.sum() >= 50:
        used = np.flatnonzero(exceeds)[49] + 1
        expected = 50 / used
    else:
        assert len(replicates) == 499
        used, expected = len(exceeds), (1 + exceeds.sum()) / (1 + len(exceeds))
    assert (cube.replicates.item(), cube.pvalue.item()) == (used, expected)


def test_a_free_component_is_drawn_with_its_estimated_variance(spy):
    series = inarreg.simulate("bernoulli/nb(1)", means=[0.5, 4], n=3000, rng=0).values[0]
    series[-2] = 1
    original = inarreg.scan(series, "bernoulli/free", tests="spy", bootstrap=39, rng=0)
    again = inarreg.scan(spy[1], "bernoulli/free", tests="wald")
    np.testing.assert_allclose(again.mu.mean("series"), original.mu[0], rtol=0.03)
    assert spy[1].var() == pytest.approx(series.var(), rel=0.05)


def test_size_where_the_chi_square_fails():
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=50, paths=1500, rng=0)
    cube = inarreg.scan(counts, "bernoulli/poisson", bootstrap=99, adjust="none", rng=0).squeeze()
    rate = (cube[["pvalue", "pvalue_asymptotic"]] <= 0.05).sum("series") / cube.pvalue.count("series")
    assert rate.pvalue_asymptotic.sel(test="wald") > 0.15
    assert ((rate.pvalue > 0.03) & (rate.pvalue < 0.07)).all()


@pytest.mark.parametrize("innovation", [1, 1e5])
def test_a_cell_does_not_depend_on_the_rest_of_the_scan(innovation):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, innovation], n=40, paths=3, rng=0).values
    others = {"longer": np.tile(counts[0], 2), "mine": counts[1], "third": counts[2]}
    among = inarreg.scan(others, ["poisson/poisson", "bernoulli/free"], bootstrap=199, rng=7)
    alone = [
        inarreg.operator_test(counts[1], "bernoulli/free", bootstrap=199, rng=s).pvalue for s in range(7, 12)
    ]
    assert alone[0] == among.pvalue.sel(series="mine", hypothesis="bernoulli/free", test="score")
    assert len(set(alone)) > 1


def test_statistics_whose_pvalues_underflow_are_still_ranked(spy):
    series = inarreg.simulate("bernoulli/poisson", means=[0.5, 5000], n=60, rng=0).values[0]
    cube = inarreg.scan(series, "bernoulli/poisson", tests="spy", bootstrap=49, rng=0)
    assert cube.pvalue_asymptotic == 0 and cube.pvalue == (1 + (spy[1][:, -1] >= series[-1]).sum()) / 50


def test_a_huge_first_count_and_replicates_beyond_the_largest_count():
    rng = np.random.default_rng(0)
    data = {"falls": np.append(10**9, rng.poisson(2, 40)), "high": 10**9 - rng.poisson(10**7, 40) + 9_990_000}
    cube = inarreg.scan(data, "poisson/poisson", tests="score", bootstrap=99, adjust="none", rng=0)
    assert (cube.replicates >= 50).all() and cube.pvalue.sel(series="high") < 0.1


def test_a_drawn_seed_is_recorded():
    first = inarreg.scan(inarreg.example("coal"), "bernoulli/free", bootstrap=99)
    xr.testing.assert_equal(
        first, inarreg.scan(first.counts, "bernoulli/free", bootstrap=99, rng=int(first.seed))
    )


def test_a_cell_without_a_statistic_or_a_model_gets_no_pvalue():
    data = {"flat": [2] * 40, "rising": np.arange(40) ** 2 // 30, "coal": inarreg.example("coal").values[0]}
    cube = inarreg.scan(
        data, ["poisson/poisson", "berg(0.6)/poisson"], order=2, tests="score", bootstrap=99, rng=0
    )
    assert cube.pvalue.notnull().values[..., 0].tolist() == [[False, False], [True, False], [True, False]]
    assert (cube.status[1:, 1] & Status.NO_REPLICATES).all() and (cube.replicates[0] == 0).all()


@pytest.mark.parametrize(
    ("series", "method", "message"),
    [
        (1, "bh", "any discovery at level 0.05. Use --bootstrap 19"),
        (4, "holm", "bootstrap 79"),
        (4, "by", "bootstrap 166"),
    ],
)
def test_too_few_replicates_are_warned_of(series, method, message):
    with pytest.warns(InarregWarning, match=message):
        inarreg.scan(np.ones((series, 20)), "poisson/poisson", bootstrap=18, adjust=method)


@given(
    st.lists(st.floats(0, 1) | st.just(np.nan), min_size=1, max_size=30),
    st.sampled_from(["bh", "by", "holm"]),
)
def test_adjustment_against_statsmodels(pvalues, method):
    pvalues = np.array([0.01, *pvalues])
    present, adjusted = ~np.isnan(pvalues), adjust(pvalues, method)
    expected = multipletests(pvalues[present], method={"bh": "fdr_bh", "by": "fdr_by"}.get(method, method))[1]
    np.testing.assert_allclose(adjusted[present], expected, atol=1e-300)
    assert np.isnan(adjusted[~present]).all()
