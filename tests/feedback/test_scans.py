"""Scans with feedback: the term's text, the tests' size and power, and what is done with the cube."""

import itertools

import numpy as np
import pandas as pd
import pytest

import inarreg
from inarreg import InarregError, Status
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.jobs.scan.fitted_mean import fitted_mean


def drawn(seed, n, paths, *, gain=0.0, level_sd=0.0, geometric=False):
    """Lag mean 0.4 and innovations near 2, with feedback of memory 0.7 or a hidden autoregressive level."""
    rng, z, factor, level, found = np.random.default_rng(seed), np.full(paths, 3), np.ones(paths), 0, []
    for _ in range(n + 30):
        level = 0.9 * level + level_sd * np.sqrt(0.19) * rng.normal(size=paths)
        arrivals = 2 * factor * np.exp(level)
        mean = 0.4 * z + arrivals
        z = (rng.poisson(rng.gamma(z, 0.4)) if geometric else rng.binomial(z, 0.4)) + rng.poisson(arrivals)
        factor = 0.3 - gain + 0.7 * factor + gain * factor * z / mean
        found.append(z)
    return np.array(found, dtype=float).T[:, 30:]


def rejected(counts, hypothesis, baseline):
    pvalues = inarreg.scan(counts, hypothesis, baseline=baseline, tests="score").pvalue.values
    assert np.isfinite(pvalues).all()
    return (pvalues <= 0.05).mean()


def test_feedback_spares_the_thinning_the_blame_for_a_wandering_level():
    counts = drawn(1, 300, 200, level_sd=0.5)
    assert rejected(counts, "bernoulli/free", None) > 0.5
    assert rejected(counts, "bernoulli/free", "feedback(slow)") < 0.15


def test_size_and_power():
    assert 0.02 < rejected(drawn(2, 200, 400, gain=0.2), "bernoulli/poisson", "feedback(slow)") < 0.09
    assert rejected(drawn(3, 300, 100, gain=0.2, geometric=True), "bernoulli/poisson", "feedback(slow)") > 0.5


def test_estimates_and_their_standard_errors():
    cube = inarreg.scan(drawn(4, 2000, 60, gain=0.2), "bernoulli/poisson", baseline="feedback")
    for name, truth in (("memory", 0.7), ("gain", 0.2), ("constant", np.log(2))):
        values, errors = cube.coefficient.sel(term=name), cube.coefficient_se.sel(term=name)
        assert abs(values.mean() - truth) < 4 * values.std() / np.sqrt(60)
        assert 0.7 < errors.median() / values.std() < 1.4
    assert 0.7 < cube.mu_se[:, 0].median() / cube.mu[:, 0].std() < 1.4
    ratios = cube.sel(hypothesis="bernoulli/poisson", component="lag1")
    assert ((ratios.variance_ratio_low < 1) & (ratios.variance_ratio_high > 1)).mean() > 0.85
    assert (cube.pvalue.sel(test="wald") > 0.05).mean() > 0.8


def test_a_fixed_gain_is_exponential_smoothing():
    z = drawn(5, 80, 1, gain=0.3)[0]
    one = inarreg.scan(z, "bernoulli/poisson", baseline="feedback(0.25)").isel(series=0)
    assert one.coefficient.sel(term=["memory", "gain"]).values.tolist() == [0.75, 0.25]
    assert one.coefficient_se.sel(term=["memory", "gain"]).isnull().all()
    mu, level, expected = one.mu.values[0], np.exp(one.coefficient.sel(term="constant").item()), []
    for before, count in itertools.pairwise(z):
        expected.append(level)
        level += 0.25 * (level * count / (mu * before + level) - level)
    assert fitted_mean(one).Y[1:, -1] * one.mu.values[1] == pytest.approx(expected)
    assert one.mu.values[1] == pytest.approx(np.mean(expected))


def test_with_other_terms_gaps_the_bootstrap_and_an_archive(tmp_path):
    counts = drawn(6, 150, 3, gain=0.2)
    counts[0, :20] = counts[1, 40:44] = np.nan
    options = {"order": 2, "baseline": "auto + trend + feedback(slow)", "tests": ["score", "pgf"], "rng": 1}
    cube = inarreg.scan(counts, "bernoulli/poisson", bootstrap=59, output=tmp_path / "scan.nc", **options)
    assert (cube.replicates >= 50).all() and cube.pvalue.median() > 0.1
    assert all(text.endswith("feedback(slow)") for text in cube.baseline.values)
    assert inarreg.verify(inarreg.load(tmp_path / "scan.nc")) == []
    alone = inarreg.scan(counts[1], "bernoulli/poisson", bootstrap=59, **options)
    assert np.array_equal(alone.statistic[0], cube.statistic[1]) and np.array_equal(
        alone.pvalue[0], cube.pvalue[1]
    )


def test_a_pool_is_not_misled_by_feedback_that_it_allows_for():
    counts = drawn(7, 150, 40, gain=0.25)
    plain, allowed = (
        inarreg.pool(inarreg.scan(counts, "bernoulli/free", baseline=baseline), rng=1).pvalue.item()
        for baseline in (None, "feedback(slow)")
    )
    assert plain < 0.001 and allowed > 0.01


def test_a_short_or_sparse_series_is_flagged():
    sparse = np.zeros(90)
    sparse[[3, 20, 21, 50, 70]] = 1, 2, 1, 1, 3
    counts = {"short": drawn(8, 20, 1)[0], "sparse": sparse}
    cube = inarreg.scan(counts, "bernoulli/poisson", baseline="feedback")
    assert (cube.status & Status.TOO_SHORT).all() and cube.pvalue.isnull().all()
    fixed = inarreg.scan(counts, "bernoulli/poisson", baseline="feedback(0.1)", tests="score")
    assert fixed.pvalue.notnull().all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("feedback(1.5)", "above 0 and below 1"),
        ("feedback(0)", "above 0 and below 1"),
        ("feedback(-0.1)", "above 0 and below 1"),
        ("feedback(nan)", "above 0 and below 1"),
        ("feedback(fast)", "'slow'"),
        ("feedback + feedback", "2 times"),
        ("feedback(slow) + trend + Feedback(0.1)", "2 times"),
        ("feedback + gain", "rename the covariate"),
        ("feedbak(slow)", "feedback"),
    ],
)
def test_bad_terms(text, cause):
    covariates = {"gain": np.arange(50.0)} if "gain" in text else None
    with pytest.raises(InarregError, match=cause):
        inarreg.scan(drawn(9, 50, 1), baseline=text, covariates=covariates)


@pytest.mark.parametrize(
    "text", ["feedback", "auto + trend + feedback(slow)", "feedback(0.1)", "feedback(1e-05)"]
)
def test_the_text_reads_back(text):
    assert str(parse_baseline(text)) == text


def test_a_covariate_named_feedback_keeps_its_meaning(tmp_path):
    z, x = drawn(10, 120, 1)[0], np.random.default_rng(0).normal(size=120)
    other = inarreg.scan(z, "bernoulli/poisson", baseline="x", covariates={"x": x})
    given = inarreg.scan(z, "bernoulli/poisson", baseline="feedback", covariates={"feedback": x})
    column = inarreg.scan(pd.DataFrame({"z": z, "feedback": x}), "bernoulli/poisson", baseline="feedback")
    for cube in (given, column):
        assert cube.term.values.tolist() == ["constant", "feedback"]
        assert np.array_equal(cube.coefficient, other.coefficient)
    both = inarreg.scan(z, "bernoulli/poisson", baseline="feedback + feedback()", covariates={"feedback": x})
    assert both.term.values.tolist() == ["constant", "feedback", "memory", "gain"]
    for number, cube in enumerate((given, both)):
        inarreg.save(cube, tmp_path / f"{number}.nc")
        assert inarreg.verify(inarreg.load(tmp_path / f"{number}.nc")) == []
