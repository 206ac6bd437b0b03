import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError
from inarreg.jobs.study.plan import plan_study
from inarreg.jobs.study.run import _draw, _length_needed
from inarreg.stats.status import IN_DOUBT

PLAN = {
    "truth": {"model": ["bernoulli/poisson", "geometric/poisson"], "means": [0.5, 1]},
    "hypotheses": ["bernoulli/poisson", "true/free"],
    "lengths": [30, 200],
    "levels": [0.01, 0.05],
    "replicates": 100,
}


@pytest.mark.parametrize("bootstrap", [0, 99])
def test_a_study_counts_what_a_scan_of_its_series_finds(bootstrap):
    cube = inarreg.study(PLAN, lengths=[30], bootstrap=bootstrap, rng=3).isel(truth=1, n=0)
    counts = _draw(plan_study(PLAN, {}, 3).truths[1], 30, 0, 100, None, 3)
    pvalues = inarreg.scan(
        counts, ["bernoulli/poisson", "geometric/free"], bootstrap=bootstrap, adjust="none", rng=3
    ).pvalue
    rate = ((pvalues <= cube.level).sum("series") / pvalues.count("series")).transpose(..., "level")
    np.testing.assert_allclose(cube.rejection_rate, rate)
    np.testing.assert_allclose(cube.rejection_rate_se, np.sqrt(rate * (1 - rate) / pvalues.count("series")))
    np.testing.assert_allclose(cube.void_share, pvalues.isnull().mean("series"), atol=1e-12)
    assert cube.void_share.max() > 0 and cube.is_true.values.tolist() == [0, 1]


def test_the_cautions_are_those_of_a_scan():
    truth = {"model": "bernoulli/poisson", "means": [0.5, 1], "baseline": "trend", "coefficients": [1.2]}
    plan = {"truth": truth, "lengths": [120], "tests": "score", "replicates": 100, "baseline": "constant"}
    cube = inarreg.study(plan, rng=3).squeeze()
    counts = _draw(plan_study(plan, {}, 3).truths[0], 120, 0, 100, None, 3)
    scanned = inarreg.scan(counts, "bernoulli/poisson", tests="score", adjust="none")
    in_doubt = scanned.status & IN_DOUBT != 0
    assert cube.caution_share == pytest.approx(in_doubt.mean().item()) and cube.caution_share != 0.5
    assert cube.uncautioned_rate == pytest.approx(((scanned.pvalue <= 0.05) & ~in_doubt).mean().item())


def test_a_cell_does_not_depend_on_the_rest_of_the_study():
    part = inarreg.study(PLAN, lengths=[200], tests="score", rng=1).rejection_rate
    xr.testing.assert_equal(inarreg.study(PLAN, rng=1).rejection_rate.sel(n=[200], test=["score"]), part)


def test_a_study_may_fit_another_model_than_its_truth():
    plan = {"truth": {"model": "bernoulli/poisson", "means": [0.4, 1, 9], "season": 2}, "lengths": [200]}
    right, wrong = (
        inarreg.study(plan, tests="score", replicates=200, season=s, rng=0).squeeze() for s in (None, 1)
    )
    assert right.is_true == 1 and right.rejection_rate < 0.1
    assert wrong.is_true == 0 and wrong.rejection_rate > 0.5


@pytest.mark.parametrize(
    ("rates", "needed"),
    [([0.2, 0.7, 0.9], 200), ([0.85, 0.9, 1], 50), ([0.1, 0.2, 0.79], np.nan), ([0.9, 0.7, 0.9], 200)],
)
def test_length_needed(rates, needed):
    np.testing.assert_equal(_length_needed(np.array(rates), np.array([50, 100, 400]), 0.8), needed)


def test_the_paper_study_holds_the_published_tables(reference_dir):
    plan = plan_study("paper", {}, 0)
    table = pd.read_csv(reference_dir / "reference" / "paper_tables.csv").set_index(["pi", "xi", "n"])
    assert plan.published.size == len(table) == 111
    for truth, published in zip(plan.truths, plan.published, strict=True):
        xi = truth.laws[0].parameters.get("xi", 0)
        assert [table.rejection_rate[round(truth.means[0] - xi, 6), xi, n] for n in plan.lengths] == list(
            published
        )


def test_against_the_papers_rates():
    cube = inarreg.study("paper", lengths=[500], replicates=400, tests="wald", rng=0).squeeze()
    errors = (cube.rejection_rate - cube.published) / np.sqrt(
        cube.published * (1 - cube.published) * 0.0035 + 1e-6
    )
    assert abs(errors).median() < 1 and (abs(errors) > 3).sum() <= 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lenghts": [5]}, "Did you mean 'lengths'"),
        (
            {"truth": [PLAN["truth"], {"model": "poisson/poisson", "means": [1.1, 1]}]},
            "truth 2: .*not stationary",
        ),
        ({"truth": {"model": "poisson/poisson"}}, "truth 1: means is missing"),
        ({"levels": [5]}, "between 0 and 1"),
        ({"replicates": 10**9}, "replicates"),
    ],
)
def test_a_bad_study_points_to_its_entry(change, message):
    with pytest.raises(InarregError, match=message):
        inarreg.study(PLAN | change)


def test_a_truth_with_feedback_is_tested_with_it():
    truth = {
        "model": "bernoulli/poisson",
        "means": [0.4, 2],
        "baseline": "feedback",
        "coefficients": [0.6, 0.35],
    }
    plan = {"truth": truth, "lengths": [300], "tests": "score", "replicates": 150}
    own, constant = (inarreg.study(plan, baseline=each, rng=1).squeeze() for each in (None, "constant"))
    assert own.truth == "bernoulli/poisson at 0.4, 2, feedback at 0.6, 0.35"
    assert own.void_share < 0.05 and own.rejection_rate < 0.12 < constant.rejection_rate
