"""wald-wls and wald-qml, as `scan` runs them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import inarreg
from inarreg import Status
from inarreg.models import GINAR
from inarreg.stats.optimise import newton
from inarreg.stats.status import VOID

TESTS = ["wald-wls", "wald-qml"]


def assert_every_gap_is_explained(cube):
    np.testing.assert_array_equal(np.isnan(cube.pvalue), cube.status & VOID != 0)
    unexplained = cube.status & (VOID | Status.ON_BOUND) == Status.NO_STATISTIC
    assert not unexplained.any()


@pytest.mark.parametrize(
    ("means", "options", "hypothesis"),
    [
        ([0.5, 1], {}, "bernoulli/poisson"),
        ([0.3, 0.2, 2], {"lags": [1, 3]}, "free,geometric/poisson"),
        ([0.4, 2, 6, 3], {"season": 3}, "bernoulli/free"),
        ([0.5, 5e5], {}, "bernoulli/poisson"),
    ],
)
def test_scan_agrees_with_the_general_model(means, options, hypothesis):
    counts = inarreg.simulate("bernoulli/poisson", means=means, n=300, rng=2, **options).values.astype(float)
    counts[0, [5, 100, 101]] = np.nan
    cube, model = inarreg.scan(counts, [hypothesis], tests=TESTS, **options), GINAR(**options)
    for name in TESTS:
        expected = model.fit(counts, loss=name.removeprefix("wald-")).test(hypothesis)
        cell = cube.sel(test=name).squeeze()
        assert cell.statistic.item() == pytest.approx(expected.statistic, rel=1e-6)
        assert cell.pvalue.item() == pytest.approx(expected.pvalue, rel=1e-5)
        assert cell.df.item() == expected.df


def test_a_series_result_does_not_depend_on_its_neighbours():
    kinds = [[0.2, 0.1], [0.5, 1], [0.8, 40]]
    counts = np.vstack([inarreg.simulate("geometric/poisson", means=x, n=40, paths=12, rng=3) for x in kinds])
    counts[4] = 0

    def cells(block):
        cube = inarreg.scan(block, ["bernoulli/poisson"], tests=TESTS)
        return np.hstack([cube.statistic.values[:, 0], cube.status.values[:, 0]])

    together = cells(counts)
    np.testing.assert_array_equal(cells(counts[::-1])[::-1], together)
    for i in range(0, len(counts), 4):
        np.testing.assert_array_equal(cells(counts[i : i + 1])[0], together[i])


def test_a_fitted_mean_of_zero_has_no_pvalue():
    # Nothing ever follows a count, so the Poisson loss is least where the mean after one is 0.
    cube = inarreg.scan([0, 1, 0, 0, 0, 1, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 0, 0], tests=["wald-qml"])
    assert (cube.status & Status.ON_BOUND).all()
    assert cube.pvalue.isnull().all()


def test_a_fit_that_runs_out_of_steps_has_no_pvalue(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_TRIALS", 2)
    cube = inarreg.scan(inarreg.example("discoveries"), ["bernoulli/poisson"], tests=["wald-qml"])
    assert cube.status.item() & VOID == Status.NOT_CONVERGED
    assert np.isnan(cube.pvalue.item())


@pytest.mark.parametrize(
    "counts", [list(range(30)), [0, 3] * 15, [10**6 + k % 2 for k in range(30)], [5] + [0] * 29]
)
def test_a_perfect_fit_has_no_pvalue(counts):
    cube = inarreg.scan(counts, ["bernoulli/poisson", "poisson/free"], tests=TESTS)
    assert cube.pvalue.isnull().all()
    assert_every_gap_is_explained(cube)


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 1, 2, 7, 10**6, np.nan]), min_size=12, max_size=40),
    st.sampled_from([{}, {"order": 2}, {"season": 2}]),
)
def test_any_series_gets_a_pvalue_or_a_reason(counts, options):
    assert_every_gap_is_explained(inarreg.scan([1, *counts], ["bernoulli/poisson"], tests=TESTS, **options))


def test_the_bootstrap_applies():
    cube = inarreg.scan(
        inarreg.example("discoveries"), ["bernoulli/poisson"], tests=TESTS, bootstrap=99, rng=1
    )
    assert (cube.replicates > 90).all()
    assert (cube.pvalue != cube.pvalue_asymptotic).all()


@pytest.mark.parametrize("panel", ["panel_carparts", "panel_flu_bybw"])
def test_real_panels(reference_dir, panel):
    cube = inarreg.scan(inarreg.read(reference_dir / "data" / "clean" / f"{panel}.csv"), tests=TESTS)
    assert_every_gap_is_explained(cube)
    assert not (cube.status & Status.NOT_CONVERGED).any()


@pytest.mark.parametrize("baseline", ["trend", "feedback(slow)"])
def test_with_a_baseline_only_wald_applies(baseline):
    tests = ["wald", "wald-robust", *TESTS]
    cube = inarreg.scan(inarreg.example("discoveries"), "bernoulli/poisson", tests=tests, baseline=baseline)
    assert (cube.status.values.ravel() & VOID).tolist() == [0, *[Status.NOT_APPLICABLE] * 3]
    assert np.isfinite(cube.pvalue.values.ravel()).tolist() == [True, False, False, False]
