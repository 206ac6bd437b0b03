"""Estimates, tests and cautions on series that move."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import inarreg
from inarreg import InarregError, Status

H = "bernoulli/poisson"
COURSES = {
    "trend": ([0.4, 8], 144, "trend", [-1.386]),
    "step": ([0.4, 3], 144, "step(72)", [0.693]),
    "harmonics": ([0.4, 4], 260, "harmonics(52)", [0, 1]),
    "outlier": ([0.4, 4], 144, "outlier(70)", [20]),
    "start": ([0.4, 1], 144, "start(40)", []),
}


def paths(course, count, model=H):
    means, n, baseline, coefficients = COURSES[course]
    return inarreg.simulate(
        model, means=means, n=n, paths=count, baseline=baseline, coefficients=coefficients, rng=0
    )


def near_the_level(pvalues):
    """Within 3.3 standard errors of 0.05."""
    return abs(np.mean(np.asarray(pvalues) <= 0.05) - 0.05) < 3.3 * np.sqrt(0.05 * 0.95 / np.size(pvalues))


@pytest.mark.parametrize("model", [H, "zj(gamma=0.5)/nb(r=2)"])
def test_simulated_means_follow_their_recursion(model):
    x, size = np.sin(np.arange(30)), np.arange(1, 31)
    course = {"baseline": "trend + x + offset(size)", "covariates": {"x": x, "size": size}}
    counts = inarreg.simulate(
        model, means=[0.5, 2], n=30, paths=4000, coefficients={"x": 0.3, "trend": -1}, rng=0, **course
    )
    arrivals = 2 * size * np.exp(0.3 * x - np.arange(30) / 29)
    errors = counts.values[:, 1:] - 0.5 * counts.values[:, :-1] - arrivals[1:]
    assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() * np.sqrt(4000) < 4
    with pytest.raises(InarregError, match=r"needs 2 coefficients \(trend; x\)"):
        inarreg.simulate(model, means=[0.5, 2], n=30, coefficients=[1], **course)


@pytest.mark.parametrize("lags", [[1], [1, 3]])
def test_the_mean_against_the_general_model(lags):
    counts = inarreg.simulate(
        H, means=[0.3, 0.2, 3], lags=[1, 3], n=400, baseline="trend", coefficients=[1], rng=1
    )
    counts = counts.astype(float).where(counts.time != 100)
    x = {"u": np.arange(400) / 399, "w": np.cos(np.arange(400))}
    cube = inarreg.scan(counts, H, lags=lags, baseline="trend + w", covariates=x).isel(series=0)
    general = (
        inarreg.models.GINAR(lags=lags, covariates=list(x)).fit(counts, covariates=x, loss="qml").estimates
    )
    np.testing.assert_allclose(
        [*cube.mu[:-1], *cube.coefficient], general.estimate[: len(lags) + 3], atol=1e-5
    )
    # Ours has the leverage added back, which is about 1 % here.
    np.testing.assert_allclose(
        [*cube.mu_se[:-1], *cube.coefficient_se], general.se[: len(lags) + 3], rtol=0.03
    )


@pytest.mark.parametrize("course", COURSES)
def test_true_hypotheses_hold_their_level(course):
    counts, terms = paths(course, 500), COURSES[course][2]
    plain = inarreg.scan(counts, H, tests="score")
    rejected = plain.pvalue <= 0.05
    assert rejected.mean() > 0.6
    assert (rejected & (plain.status & (Status.MOVING_BASELINE | Status.OUTLIER) == 0)).mean() < 0.1
    assert near_the_level(inarreg.scan(counts, H, tests="score", baseline=terms).pvalue)
    chosen = inarreg.scan(counts[:200], H, tests="score", baseline="auto")
    assert (
        near_the_level(chosen.pvalue) and np.mean([course in text for text in chosen.baseline.values]) > 0.7
    )


@pytest.mark.parametrize("hypothesis", ["nb(r=2)/nb(r=2)", "nb(r=2)/free", "free/nb(r=2)"])
def test_other_families_and_free_components(hypothesis):
    counts = paths("harmonics", 400, "nb(r=2)/nb(r=2)")
    assert near_the_level(inarreg.scan(counts, hypothesis, tests="score", baseline="harmonics(52)").pvalue)


def test_wald_on_long_series_and_its_bootstrap_on_short_ones():
    long = inarreg.simulate(
        "poisson/nb(r=3)", means=[0.4, 2], n=3000, paths=200, baseline="trend", coefficients=[1], rng=0
    )
    cube = inarreg.scan(long, ["poisson/nb(r=3)", H], tests="wald", baseline="trend")
    assert near_the_level(cube.pvalue[:, 0]) and (cube.pvalue[:, 1] < 0.01).all()
    short = inarreg.scan(paths("trend", 150), H, baseline="trend", bootstrap=39, rng=1, adjust="none")
    assert near_the_level(short.pvalue[..., 0]) and near_the_level(short.pvalue[..., 1])


def test_power_is_kept_and_flat_series_are_seldom_cautioned():
    flat = inarreg.simulate("geometric/poisson", means=[0.4, 4], n=144, paths=400, rng=0)
    plain = inarreg.scan(flat, H, tests="score")
    fitted = inarreg.scan(paths("trend", 400, "geometric/poisson"), H, tests="score", baseline="trend")
    assert (fitted.pvalue <= 0.05).mean() > (plain.pvalue <= 0.05).mean() - 0.08 > 0.5
    assert (plain.status & (Status.MOVING_BASELINE | Status.OUTLIER) > 0).mean() < 0.08


def test_intervals_for_a_step_and_a_pulse():
    terms, truth = "step(60) + pulse(100)", [np.log(4), 0.5, 1.5]
    counts = inarreg.simulate(
        H, means=[0.4, 4], n=150, paths=500, baseline=terms, coefficients=truth[1:], rng=0
    )
    cube = inarreg.scan(counts, H, tests="score", baseline=terms)
    covered = (abs(cube.coefficient - truth) < 1.96 * cube.coefficient_se).mean("series")
    assert (covered > 0.9).all() and (covered < 0.99).all() and near_the_level(cube.pvalue)


@settings(max_examples=8)
@given(st.sampled_from(list(COURSES)), st.integers(0, 9))
def test_the_choice_gives_the_same_result_when_typed_and_alone(course, position):
    counts = paths(course, 10)
    chosen = inarreg.scan(counts, baseline="auto").isel(series=[position])
    np.testing.assert_array_equal(inarreg.scan(counts[[position]], baseline="auto").pvalue, chosen.pvalue)
    np.testing.assert_array_equal(
        inarreg.scan(counts[[position]], baseline=chosen.baseline.item()).pvalue, chosen.pvalue
    )


@settings(max_examples=15)
@given(
    st.lists(
        st.lists(st.sampled_from([0, 0, 0, 1, 3, 10**6, np.nan]), min_size=1, max_size=50),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from(["auto", "trend(3) + harmonics(4, 2)", "pulse(0) + trend"]),
)
@pytest.mark.filterwarnings("ignore::inarreg.InarregWarning")
def test_every_cell_has_a_pvalue_or_a_flag(series, baseline):
    from inarreg.stats.status import VOID

    counts = {f"s{i}": np.array(each, dtype=float) for i, each in enumerate(series)}
    cube = inarreg.scan(counts, [H, "geometric/free"], baseline=baseline, bootstrap=19, adjust="none", rng=0)
    assert (cube.pvalue.isnull() == (cube.status & VOID > 0)).all()


def test_large_counts():
    counts = inarreg.simulate(
        H, means=[0.6, 4e5], n=150, paths=300, baseline="trend", coefficients=[0.02], rng=0
    )
    assert near_the_level(inarreg.scan(counts, H, tests="score", baseline="trend").pvalue)


def test_a_test_that_knows_no_baseline_does_not_apply():
    cube = inarreg.scan(paths("trend", 1), H, tests=["dispersion", "wald"], baseline="trend")
    assert (cube.status.values.ravel() & Status.NOT_APPLICABLE > 0).tolist() == [True, False]


def test_the_plot_draws_the_fitted_level():
    counts = paths("step", 1)
    cube = inarreg.scan(counts, H, baseline="step(72) + outlier(5)").isel(series=0)
    _, level, crosses = inarreg.plot.baseline(cube, ax=Figure().subplots()).lines
    ends = np.exp(cube.coefficient.cumsum()) / (1 - cube.mu[0])
    np.testing.assert_allclose(level.get_ydata()[[60, -1]], ends, rtol=1e-6)
    assert crosses.get_xydata().tolist() == [[5, counts[0, 5]]]
    assert inarreg.plot.conditional_variance(cube, ax=Figure().subplots()).lines


def test_a_study_of_moving_truths():
    truth = {"model": H, "means": [0.4, 8], "baseline": "trend", "coefficients": [-1.386]}
    catalog = {"truth": truth, "lengths": [100], "replicates": 200, "tests": ["score"]}
    given, plain = (inarreg.study(catalog, baseline=each, rng=0) for each in (None, "constant"))
    assert given.rejection_rate < 0.1 and plain.rejection_rate > 0.9 and plain.uncautioned_rate < 0.1


def test_a_dummy_in_the_general_model_has_an_honest_standard_error():
    model, x = inarreg.models.GINAR(1, covariates=["s"]), {"s": np.arange(120) == 60}
    counts = model.simulate(H, means=[0.4, 1.4, 1.5], n=120, paths=30, covariates=x, rng=0)
    fits = [model.fit(each, covariates=x) for each in counts]
    # The count is about Poisson, with a mean of 18 from the pulse and a variance of 1.6 from the thinning.
    assert np.median([fit.estimates.se.b_s for fit in fits]) == pytest.approx(np.sqrt(19.8) / 18.2, rel=0.2)
    assert all(fit.status for fit in fits)


def test_a_variance_that_fades_is_on_a_bound(reference_dir):
    counts, x = inarreg.read(reference_dir / "data" / "clean" / "campy.csv"), {"s": np.arange(140) >= 83}
    fit = inarreg.models.GINAR(1, covariates=["s"]).fit(counts, covariates=x)
    z, e2 = counts.values[0], (fit.fitted.counts - fit.fitted.m).values[1:] ** 2
    rows = np.column_stack([z[:-1], ~x["s"][1:], x["s"][1:]]) / (z[1:].mean() + z[:-1, None])
    assert np.linalg.lstsq(rows, e2 / (z[1:].mean() + z[:-1]))[0][1] < 0 and fit.status == Status.ON_BOUND
