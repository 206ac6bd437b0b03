"""What keeps a forecast from running away, or from resting on a count that the baseline leaves out."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import Status
from inarreg.jobs.fit.model_selection import ModelSelection, candidates

MODEL = "bernoulli/poisson"
COUNTS = inarreg.example("discoveries").values[0].astype(float)


@pytest.mark.parametrize(("above_zero", "falls_back"), [(7, True), (8, False)])
def test_a_trend_needs_four_counts_for_each_coefficient(above_zero, falls_back):
    counts = np.zeros(60)
    counts[10 + 6 * np.arange(above_zero)] = 2
    ahead = inarreg.forecast(counts, MODEL, order=0, baseline="trend")
    assert bool(ahead.status.item() & Status.SIMPLER_MODEL) == falls_back


def test_too_little_spread_is_a_misfit_too():
    counts = np.random.default_rng(0).binomial(10, 0.8, 200)
    checks = inarreg.diagnose(inarreg.fit(counts, MODEL, order=0))
    assert checks.status.item() == Status.MISFIT and checks.residual_variance < 0.3


def test_an_outlier_at_the_end_is_a_gap():
    ahead = inarreg.forecast([*COUNTS, 90], MODEL, baseline="outlier(100)")
    xr.testing.assert_allclose(ahead.probability, inarreg.forecast([*COUNTS, np.nan], MODEL).probability)


def test_uncertainty_keeps_a_stationary_estimate_stationary():
    counts = inarreg.simulate("poisson/poisson", means=[0.9, 1], n=30, paths=8, rng=1)
    selection = ModelSelection.best_of(candidates(inarreg.fit(counts, "poisson/poisson"), None, None, None))
    stationary = [each for each in selection.fitted() if each.values[0] < 1]
    with np.errstate(all="ignore"):
        assert 0.99 < max(each.posterior_draws().values[:, 0].max() for each in stationary) < 1


def test_newer_counts_and_covariates_may_be_long_frames():
    dates, rng = pd.date_range("2000-01-01", periods=102, freq="MS"), np.random.default_rng(0)
    long = pd.concat(
        pd.DataFrame({"id": name, "ds": dates, "y": np.append(y, [0, 0]), "x": rng.normal(size=102)})
        for name, y in {"a": COUNTS, "b": COUNTS[::-1]}.items()
    )
    cube = inarreg.fit(long[long.ds < dates[90]], MODEL, baseline="x")
    newer, future = long[long.ds.between(dates[90], dates[99])], long[long.ds > dates[99]].drop(columns="y")
    ahead = inarreg.forecast(cube, steps=2, counts=newer[::-1], covariates=future[::-1]).sel(
        series=["a", "b"]
    )
    mu, (b0, b1) = cube.mu.values[:, 0, 0], cube.coefficient.values[:, 0].T
    expected = mu * COUNTS[[-1, 0]] + np.exp(b0 + b1 * future.x.values[::2])
    np.testing.assert_allclose(ahead.predicted_mean[:, 0], expected)
