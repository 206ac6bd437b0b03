"""Estimated shapes, `free`, variance ratios and one-sided p-values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
import plain
from inarreg import Status


def scored(counts, hypotheses, **options):
    return inarreg.scan(counts, hypotheses, tests="score", **options).squeeze(["test"])


@pytest.mark.parametrize(
    ("truth", "hypothesis", "component", "value"),
    [
        ("bernoulli/nb(r=5)", "bernoulli/nb", "innovation", 5),
        ("zj(gamma=0.4)/poisson", "zj/poisson", "lag1", 0.4),
        ("poisson/zip(omega=0.3)", "poisson/zip", "innovation", 0.3),
    ],
)
def test_a_shape_is_recovered_and_its_family_kept(truth, hypothesis, component, value):
    cube = scored(inarreg.simulate(truth, means=[0.5, 3], n=500, paths=1000, rng=0), hypothesis)
    assert cube.shape_value.sel(component=component).median() == pytest.approx(value, rel=0.1)
    assert 0.02 < (cube.pvalue <= 0.05).mean() < 0.075
    assert cube.df.median() == 1


def test_an_estimated_shape_does_not_excuse_the_other_component():
    counts = inarreg.simulate("geometric/nb(r=5)", means=[0.6, 2], n=500, paths=200, rng=0)
    assert (scored(counts, "bernoulli/nb").pvalue <= 0.05).mean() > 0.8


def test_two_shapes_leave_a_variance_test_nothing_but_not_the_pgf_test():
    counts = inarreg.example("discoveries")
    cube = inarreg.scan(counts, "zj/nb", tests=["score", "pgf"], bootstrap=19, rng=0).squeeze()
    assert cube.status.sel(test="score") & Status.NOT_APPLICABLE
    assert cube.pvalue.isnull().values.tolist() == [True, False]


def test_shapes_with_a_baseline_and_the_bootstrap():
    counts = inarreg.simulate(
        "bernoulli/nb(r=3)", means=[0.4, 6], baseline="trend", coefficients=[-1], n=200, paths=300, rng=0
    )
    cube = scored(counts, "bernoulli/nb", baseline="trend", bootstrap=19, rng=0, adjust=None)
    assert cube.shape_value.median() == pytest.approx(3, rel=0.15)
    assert 0.015 < (cube.pvalue <= 0.05).mean() < 0.09


def test_free_has_a_calibrated_far_tail():
    counts = inarreg.simulate("geometric/poisson", means=[0.6, 2], n=108, paths=10_000, rng=0)
    assert 0 < (scored(counts, "geometric/free").pvalue <= 0.001).mean() < 0.003


def test_free_rejections_that_hang_on_one_count_say_so(reference_dir):
    counts = inarreg.read(reference_dir / "data" / "clean" / "campy.csv")
    hypotheses = [f"{name}/free" for name in ("bernoulli", "poisson", "geometric", "zj(gamma=0.76)")]
    cube = scored(counts, hypotheses)
    rejected = cube.pvalue.values <= 0.05
    assert rejected.any() and (cube.status.values[rejected] & Status.OUTLIER).all()
    assert (scored(counts, hypotheses, baseline="auto").pvalue > 0.5).all()


def test_a_kept_special_case_of_a_rejected_hypothesis_is_mentioned(run):
    counts = inarreg.simulate("geometric/poisson", means=[0.6, 2], n=108, paths=300, rng=0)
    wide, narrow = scored(counts, ["geometric/free", "geometric/poisson"]).pvalue.values.T
    np.savetxt("one.csv", counts[np.flatnonzero((wide <= 0.05) & (narrow > 0.05))[0]], fmt="%d")
    _, output, _ = run("scan", "one.csv", "-H", "geometric/free", "-H", "geometric/poisson")
    assert "geometric/free is rejected, but not geometric/poisson" in " ".join(output.split())


def test_variance_ratios_estimate_and_cover_the_closed_form():
    counts = inarreg.simulate("geometric/poisson", means=[0.5, 2], n=1000, paths=500, rng=0)
    cube, truth = scored(counts, "bernoulli/poisson").squeeze(), np.array([1.5 / 0.5, 1])
    np.testing.assert_allclose(cube.variance_ratio.median("series"), truth, rtol=0.06)
    covers = (cube.variance_ratio_low <= truth) & (truth <= cube.variance_ratio_high)
    assert (covers.mean("series") > 0.92).all()
    assert cube.signed_score.sel(component="lag1").median() > 5
    assert cube.variance_ratio_low.sel(component="lag1").median() > 2


@given(st.lists(st.integers(0, 30), min_size=15, max_size=60))
def test_an_interval_holds_its_estimate(series):
    cube = scored([0, 1, 5, *series], "bernoulli/poisson")  # the first counts make it fittable
    assert np.isfinite(cube.variance_ratio).all()
    assert (cube.variance_ratio_low <= cube.variance_ratio * 1.0001).all()
    assert (cube.variance_ratio <= cube.variance_ratio_high * 1.0001).all()
    assert (cube.variance_ratio_low < cube.variance_ratio_high).all()


@pytest.mark.parametrize("test", ["score", "dispersion", "zero-index"])
def test_one_sided_pvalues_point_the_right_way(test):
    for truth, side in (("geometric/geometric", "greater"), ("bernoulli/binomial(m=2)", "less")):
        counts = inarreg.simulate(truth, means=[0.4, 1.2], n=2000, rng=0)
        found = {
            each: inarreg.scan(counts, "bernoulli/poisson", tests=test, alternative=each).pvalue.item()
            for each in ("greater", "less")
        }
        assert found.pop(side) < 0.001 and found.popitem()[1] > 0.999


@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_sided_size(side):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 2], n=200, paths=3000, rng=0)
    assert 0.025 < (scored(counts, "bernoulli/poisson", alternative=side).pvalue <= 0.05).mean() < 0.07


def test_a_one_sided_wald_is_the_root_of_the_plain_statistic():
    series = inarreg.simulate("geometric/poisson", means=[0.5, 1], n=400, rng=0).values[0]
    statistic = plain.bernoulli_poisson_wald(plain.cls(series), 1, keep=[0])
    found = inarreg.scan(series, "bernoulli/free", tests="wald", alternative="greater").pvalue.item()
    assert found == pytest.approx(stats.norm.sf(np.sqrt(statistic)))


def test_quadratic_sees_a_square_term_and_only_that():
    rates = [
        (inarreg.scan(counts, "poisson/free", tests="quadratic").pvalue <= 0.05).mean()
        for truth in ("poisson/nb(r=3)", "gamma_poisson(psi=0.2)/poisson")
        for counts in [inarreg.simulate(truth, means=[0.7, 5], n=1000, paths=300, rng=0)]
    ]
    assert 0.01 < rates[0] < 0.08 and rates[1] > 0.5
