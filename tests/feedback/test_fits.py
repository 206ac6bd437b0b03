"""Maximum likelihood with feedback, against reference values, SciPy and the general model."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize
from statsmodels.tools.numdiff import approx_hess3

import inarreg
from feedback.plain import factors, innovation_law, simulated
from inarreg import Status, models
from inarreg.jobs.fit.job import FitJob
from inarreg.runner.job import Block
from likelihood.textbook import plain_loglik

T = np.arange(200)
COUNTS = simulated(0.4, np.exp(0.7 + T / 250), 0.6, 0.3, r=3, seed=1)[0]


@pytest.mark.parametrize(
    ("file", "series", "logliks", "estimates"),
    [  # from an independent implementation: order 0 and order 1; then the lag mean, memory, gain and level
        ("bavaria_weekly", "measles", [-510.115, -510.114], [0.008, 0.554, 0.337, 1.715]),
        ("campy", "campy", [-403.324, -398.583], [0.418, 0.793, 0.179, 5.960]),
        ("polio", "polio", [-256.328, -256.328], [0, 0.185, 0.363, 1.373]),
        ("goldparticle", "goldparticle", [-530.780, -518.647], [0.479, 0.913, 0.075, 0.836]),
    ],
)
def test_against_reference_values(reference_dir, file, series, logliks, estimates):
    counts = inarreg.read(reference_dir / "data" / "clean" / f"{file}.csv").sel(series=[series])
    cube = inarreg.fit(counts, "bernoulli/nb", order=[0, 1], baseline="feedback").squeeze()
    np.testing.assert_allclose(cube.loglik, logliks, atol=0.01)
    cell = cube.sel(order=1)
    np.testing.assert_allclose(
        [cell.mu[0], *cell.coefficient.sel(term=["memory", "gain"]), cell.mu[1]], estimates, atol=2e-3
    )
    if series == "polio":
        slow = inarreg.fit(counts, "bernoulli/nb", baseline="feedback(slow)")
        assert slow.loglik.item() == pytest.approx(-257.224, abs=0.01)


@pytest.mark.parametrize("gain", [None, 0.2])
def test_estimates_and_errors_against_scipy_with_a_trend_and_gaps(gain):
    counts = np.where(np.isin(T, [30, 31, 90]), np.nan, COUNTS)

    def cost(p):
        mu, r, b0, b1, *rates = p
        baseline = np.exp(b0 + b1 * T / 199)
        arrivals = baseline[1:] * factors(counts, mu, baseline, *(rates or (1 - gain, gain)))[:-1]
        return -plain_loglik(counts, mu, innovation_law(arrivals[:, None], r).logpmf)

    cell = inarreg.fit(counts, "bernoulli/nb", baseline=f"trend + feedback({gain or ''})").squeeze()
    size = 4 if gain else 6
    found = np.array([cell.mu[0], cell.shape_value[1], *cell.coefficient])[:size]
    errors = np.array([cell.mu_se[0], cell.shape_se[1], *cell.coefficient_se])
    assert cell.loglik == pytest.approx(-cost(found), abs=1e-6) and cell.aic == pytest.approx(
        2 * cost(found) + 2 * size
    )
    assert np.abs(optimize.approx_fprime(found, cost, 1e-7) * errors[:size]).max() < 1e-3
    np.testing.assert_allclose(
        errors[:size], np.sqrt(np.diag(np.linalg.inv(approx_hess3(found, cost)))), rtol=2e-3
    )
    assert cell.nparams == size and cell.nobs == 194 and np.isnan(errors[size:]).all()
    if gain:
        assert cell.coefficient.sel(term=["memory", "gain"]).values.tolist() == [0.8, 0.2]


def test_order_zero_is_the_general_models_ingarch():
    """They start their recursions differently, which shows only in a small share of a standard error."""
    counts = models.INGARCH().simulate("poisson", means=[0.3, 0.5, 1], n=3000, rng=1)
    cell = inarreg.fit(counts, "bernoulli/poisson", order=0, baseline="feedback").squeeze()
    _, memory, gain = cell.coefficient.values
    general = models.INGARCH().fit(counts, loss="qml").estimates.estimate
    expected = [general[name] for name in ("alpha1", "beta1", "omega")]
    np.testing.assert_allclose([gain, memory, cell.mu.item() * (1 - memory - gain)], expected, rtol=0.01)


@pytest.mark.parametrize(
    ("model", "order", "level"),
    [
        ("zj/genpoisson", 2, 2),
        ("berg/poisson", 1, 2),
        ("dependent_bernoulli/cmp", 1, 1),
        ("bernoulli/nb", 1, 20_000),
    ],
)
def test_any_family_finds_a_level_that_wanders_slowly(model, order, level):
    counts = simulated(0.2, np.full(400, level), 0.75, 0.24, r=40, seed=2)
    cube = inarreg.fit(counts, model, order=order, baseline=["constant", "feedback"]).squeeze()
    assert cube.aic[1] < cube.aic[0]
    cell = cube.sel(baseline="feedback", term="gain")
    assert abs(cell.coefficient - 0.24) < 3 * cell.coefficient_se < 0.3
    assert inarreg.diagnose(cube, baseline="feedback").log_score.item() == pytest.approx(
        -cell.loglik / cell.nobs
    )


def test_a_gain_of_zero_is_the_model_without_feedback():
    alternating = np.tile([1, 4, 0, 5, 2, 6], 10)
    cube = inarreg.fit(
        alternating, "bernoulli/poisson", order=0, baseline=["constant", "feedback(slow)"]
    ).squeeze()
    assert cube.coefficient.values[1, 1:].tolist() == [0.5, 0] and cube.coefficient_se[1, 1:].isnull().all()
    assert cube.status[1] & Status.ON_BOUND and cube.aic[1] == pytest.approx(cube.aic[0] + 4)
    ahead = [inarreg.forecast(cube, steps=3, baseline=each).probability for each in cube.baseline.values]
    np.testing.assert_allclose(*ahead, atol=1e-5)


def test_a_series_too_short_or_sparse_is_flagged_unless_the_gain_is_given():
    counts = {"short": COUNTS[:20], "sparse": np.where(T % 40, 0, 2), "enough": COUNTS}
    cube = inarreg.fit(counts, "bernoulli/nb", order=0, baseline=["feedback", "feedback(0.1)"])
    assert (cube.status.values[:, 0] & Status.TOO_SHORT > 0).tolist() == [
        [True, False],
        [True, False],
        [False, False],
    ]
    ahead = inarreg.forecast(cube, baseline="feedback", steps=20)
    assert (ahead.status.values & Status.SIMPLER_MODEL > 0).tolist() == [True, True, False]
    np.testing.assert_allclose(ahead.predicted_mean[:2, -1], [COUNTS[:20].mean(), 0.05], rtol=0.2, atol=0.05)


def test_results_owe_nothing_to_neighbours():
    counts = simulated(0.3, np.full(60, 3), 0.5, 0.4, paths=3, seed=3)
    counts[0, :9] = np.nan
    together = inarreg.fit(counts, "bernoulli/nb", baseline="auto + feedback")
    for i in range(3):
        alone = inarreg.fit(together["counts"][[i]], "bernoulli/nb", baseline="auto + feedback")
        xr.testing.assert_equal(together.isel(series=[i]), alone)
    assert together.loglik.notnull().all() and inarreg.verify(together) == []


def test_a_long_series_is_summed_in_pieces():
    counts = simulated(0.4, np.full(5000, 2), 0.7, 0.2, r=3, seed=4)[0]
    cell = inarreg.fit(counts, "bernoulli/nb(r=3)", baseline="feedback").squeeze()
    (mu, b), rates = cell.mu.values, cell.coefficient.values[1:]
    arrivals = b * factors(counts, mu, np.full(5000, b), *rates)[:-1, None]
    assert cell.loglik == pytest.approx(
        plain_loglik(counts, mu, innovation_law(arrivals, 3).logpmf), abs=1e-5
    )
    assert (np.abs(rates - [0.7, 0.2]) < 3 * cell.coefficient_se.values[1:]).all()


def test_a_search_may_start_from_earlier_estimates():
    """The second series has none to start from."""
    counts = simulated(0.2, np.full(200, 8), 0.7, 0.29, paths=2, seed=5)
    counts[1, :180] = 0
    job = FitJob.recorded_in(
        inarreg.fit(counts, "bernoulli/nb", order=[0, 1], baseline=["constant", "trend + feedback"])
    )
    early, whole = (Block(counts[:, :n], np.arange(2), T[:n], {}) for n in (180, 200))
    cold, warm = (
        job.run_block(whole, slice(None), start) for start in (None, job.run_block(early, slice(None)))
    )
    assert np.isfinite(cold["loglik"]).all()
    np.testing.assert_allclose(warm["loglik"], cold["loglik"], atol=1e-5)


def test_intervals_hold_their_levels():
    """A small run of studies/feedback_fits.py. Each bound is three binomial standard errors from 0.95 or 0.92."""
    counts = simulated(0.4, np.full(503, 10), 0.7, 0.25, r=8, paths=100, seed=6)
    fits = inarreg.fit(counts[:, :500], "bernoulli/nb", baseline="feedback")
    standardised = ((fits.mu - 0.4) / fits.mu_se).sel(component="lag1")
    assert (abs(standardised) < 1.96).mean() > 0.88 and standardised.std() > 0.75
    ahead = inarreg.forecast(fits, steps=3).squeeze("level")
    assert 0.84 < ((ahead.lower <= counts[:, 500:]) & (counts[:, 500:] <= ahead.upper)).mean() < 0.99


def test_the_likelihood_ratio_is_that_of_two_fits_with_feedback():
    counts = inarreg.simulate("zj(gamma=0.6)/poisson", means=[0.5, 2], n=300, rng=1)
    options = {"baseline": "feedback(slow)"}
    logliks = inarreg.fit(counts, ["bernoulli/poisson", "zj/poisson"], **options).loglik.values[0]
    found = inarreg.scan(counts, "bernoulli/poisson", tests="lr", bootstrap=19, rng=0, **options)
    assert found.statistic.item() == pytest.approx(2 * (logliks[1] - logliks[0]), abs=0.01)
    assert found.pvalue.item() == 0.05
