"""A list of baselines in one fit."""

import numpy as np
import pytest
import xarray as xr

import inarreg
from feedback.plain import simulated
from inarreg import InarregError, InarregWarning
from inarreg.jobs.fit.baselines import one_baseline

MODEL, T = "bernoulli/poisson", np.arange(120)
COUNTS = np.vstack(
    [simulated(0.3, np.exp(T / 50), 0, 0, seed=1), simulated(0.3, np.full(120, 5), 0.5, 0.48, seed=2)]
)
LISTED = ["trend", "harmonics(12) + feedback", "constant"]


@pytest.fixture(scope="module")
def several():
    return inarreg.fit(COUNTS, [MODEL, "bernoulli/nb"], order=[0, 1], baseline=LISTED)


def test_each_is_the_fit_of_that_baseline_alone(several):
    assert several.mu.dims == ("series", "hypothesis", "order", "baseline", "component")
    for text in LISTED:
        alone = inarreg.fit(COUNTS, [MODEL, "bernoulli/nb"], order=[0, 1], baseline=text)
        xr.testing.assert_equal(one_baseline(several, text), alone)
    assert several.coefficient.sel(baseline="trend", term="gain").isnull().all()


@pytest.mark.parametrize("listed", [["trend"], ["trend", " trend(1)"]])
def test_a_list_of_one_adds_no_dimension(listed):
    xr.testing.assert_equal(
        inarreg.fit(COUNTS, MODEL, baseline=listed), inarreg.fit(COUNTS, MODEL, baseline="trend")
    )


def test_each_series_takes_its_best_unless_one_is_named(several):
    for job in (inarreg.diagnose, inarreg.forecast):
        assert job(several).baseline.values.tolist() == ["trend", "harmonics(12, 1) + feedback"]
        alone = job(inarreg.fit(COUNTS, [MODEL, "bernoulli/nb"], order=[0, 1], baseline="trend"))
        xr.testing.assert_equal(job(several, baseline="Trend"), alone)
        xr.testing.assert_equal(job(several.sel(baseline="trend")), alone)
    xr.testing.assert_equal(
        inarreg.forecast(COUNTS, MODEL, baseline="trend"),
        inarreg.forecast(inarreg.fit(COUNTS, MODEL, baseline="trend")),
    )


def test_a_count_that_one_leaves_out_is_left_out_by_all():
    counts, rng = np.where(T == 60, 300, COUNTS[0]), np.random.default_rng(0)
    given = {"temp": np.where(T == 20, np.nan, rng.normal(size=120)), "odd one": rng.normal(size=120)}
    listed = ["auto", "temp", "`odd one` + outlier(90)", "feedback"]
    cube = inarreg.fit(counts, MODEL, baseline=listed, covariates=given)
    gapped = np.where(np.isin(T, [20, 60, 90]), np.nan, counts)
    assert cube.nobs == 113 and cube.baseline_terms.values[0, 3] == "outlier(60) + outlier(90) + feedback"
    for listed_as, text in {"feedback": "feedback", listed[2]: "odd one"}.items():
        own = {"odd one": given["odd one"]} if text == "odd one" else None
        ahead = own and {"odd one": [0.5]}
        alone, part = inarreg.fit(gapped, MODEL, baseline=text, covariates=own), cube.sel(baseline=listed_as)
        assert part.loglik.item() == pytest.approx(alone.loglik.item(), abs=1e-5)
        assert inarreg.diagnose(part).log_score.item() == pytest.approx(-part.loglik.item() / 113)
        means = [inarreg.forecast(each, covariates=ahead).predicted_mean for each in (part, alone)]
        np.testing.assert_allclose(*means, rtol=1e-4)
        assert inarreg.verify(part) == []


def test_archives_merging_and_verifying(several, tmp_path):
    inarreg.save(several, tmp_path / "fits.nc")
    stored = inarreg.load(tmp_path / "fits.nc")
    xr.testing.assert_equal(stored, several)
    xr.testing.assert_equal(inarreg.merge([stored.isel(series=[0]), stored.isel(series=[1])]), several)
    assert inarreg.verify(stored) == []
    changed = several.copy(deep=True)
    changed.coefficient.loc[{"baseline": LISTED[1], "term": "gain"}] += 0.1
    assert [each.split()[0] for each in inarreg.verify(changed)] == ["coefficient"]
    with pytest.raises(InarregError, match="differ in baseline"):
        inarreg.merge([several, inarreg.fit(COUNTS, MODEL, order=[0, 1], baseline="trend")])


def test_a_covariate_may_be_named_feedback():
    cube = inarreg.fit(COUNTS, MODEL, baseline=["feedback", "feedback()"], covariates={"feedback": np.sin(T)})
    known = cube.coefficient.notnull().all(["series", "hypothesis"])
    assert known.sel(term=["feedback", "gain"]).values.tolist() == [[True, False], [False, True]]
    assert inarreg.verify(cube) == []


def test_a_collinear_term_is_named():
    with pytest.warns(InarregWarning, match="'time' in 2 series"):
        inarreg.fit(COUNTS, MODEL, baseline=["time", "trend + time"], covariates={"time": T})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cube: inarreg.fit(COUNTS, baseline=[]), "list of baselines is empty"),
        (lambda cube: inarreg.fit(COUNTS, baseline=["trend", 3]), "a baseline is text"),
        (lambda cube: inarreg.fit(COUNTS, baseline=["trend", "temp"]), "'temp' has no values"),
        (lambda cube: inarreg.forecast(cube, baseline="auto"), "unknown baseline"),
        (lambda cube: inarreg.diagnose(cube.sel(baseline="trend", drop=True)), "select from it by label"),
        (
            lambda cube: inarreg.diagnose(inarreg.fit(COUNTS, MODEL), baseline="trend"),
            "only the baseline 'constant'",
        ),
    ],
)
def test_bad_requests_are_refused(several, call, message):
    with pytest.raises(InarregError, match=message):
        call(several)
