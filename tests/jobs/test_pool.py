import numpy as np
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError, Status
from inarreg.hypotheses.parsing import parse
from inarreg.stats.design import Design
from inarreg.stats.moments.sample import Sample
from inarreg.stats.sampling.pooling import evidence


def panel(geometric, series=300, shocks=0.0):
    """Each series with its own means and shape; the first `geometric` of them have that thinning."""
    rng = np.random.default_rng(0)
    mu, r, level = rng.uniform(0.3, 0.6, series), rng.uniform(2, 10, series), rng.uniform(1, 6, series)
    counts = [rng.poisson(level)]
    for _ in range(90):
        many = rng.poisson(rng.gamma(counts[-1], mu))
        kept = np.where(np.arange(series) < geometric, many, rng.binomial(counts[-1], mu))
        factor = rng.gamma(shocks**-2, shocks**2) if shocks else 1
        counts.append(kept + rng.poisson(factor * rng.gamma(r, level * (1 - mu) / r)))
    return np.array(counts[-50:]).T


def pooled(counts, hypotheses="bernoulli/nb", **options):
    return inarreg.pool(inarreg.scan(counts, hypotheses, tests="score"), rng=0, **options)


def test_a_panel_tells_what_its_series_cannot():
    counts = panel(300)
    assert (inarreg.scan(counts, "bernoulli/nb", tests="score").pvalue <= 0.05).mean() < 0.5
    found = pooled(counts, ["bernoulli/nb", "geometric/nb"]).sel(component="lag1")
    wrong, right = found.isel(hypothesis=0), found.isel(hypothesis=1)
    assert wrong.pvalue < 1e-6 and wrong.signed_score > 0 and right.pvalue > 0.01
    assert wrong.variance_ratio_low < 1.45 / 0.55 < wrong.variance_ratio_high
    assert wrong.variance_ratio_low > 1.5


@pytest.mark.parametrize("shocks", [0, 0.3])
def test_a_true_panel_stands(shocks):
    found = pooled(panel(0, shocks=shocks)).sel(component="lag1").squeeze()
    assert found.pvalue > 0.01 and found.variance_ratio_low < 1 < found.variance_ratio_high


def test_the_scores_of_short_series_are_centred():
    counts = inarreg.simulate("geometric/geometric", means=[0.5, 1], n=20, paths=800, rng=0)
    sample = Sample(counts.values, Design())
    with np.errstate(all="ignore"):
        scores = evidence(sample, parse("geometric/geometric").operators(1), (0, "")).score
    errors = np.nanstd(scores, axis=1) / np.sqrt(len(counts))
    assert (abs(np.nanmean(scores, axis=1)) < 3 * errors).all()


def test_copies_of_a_series_are_not_new_evidence():
    counts = panel(30, 30)
    once, copied = (pooled(np.tile(counts, (copies, 1)), "bernoulli/free").statistic for copies in (1, 8))
    assert once > 4 and 0.5 < copied / once < 2


def test_a_moving_mean_in_a_third_of_the_series_puts_the_panel_in_doubt():
    flat = panel(0, 20)
    rising = np.random.default_rng(0).poisson(np.linspace(2, 30, 50), (10, 50))
    steady, mixed = pooled(flat), pooled(np.vstack([flat, rising]))
    assert not steady.status & Status.MOVING_BASELINE and mixed.status & Status.MOVING_BASELINE
    assert mixed.doubted - steady.doubted == 10


def test_series_that_differ_are_said_to():
    parts = [
        inarreg.simulate(truth, means=[0.6, 2], n=200, paths=40, rng=0).values
        for truth in ("bernoulli/poisson", "geometric/poisson")
    ]
    assert pooled(np.vstack(parts)).agreement_pvalue < 0.01 < pooled(parts[1]).agreement_pvalue


def test_too_few_series_and_nothing_to_test_are_flagged():
    found = pooled(panel(0, 3), ["bernoulli/nb", "zj/nb"])
    assert found.pvalue.isnull().all()
    assert found.status.values.tolist() == [Status.TOO_SHORT, Status.NOT_APPLICABLE]


def test_pooling_needs_the_counts():
    with pytest.raises(InarregError, match="no counts"):
        inarreg.pool(inarreg.scan(panel(0, 10), keep_counts=False))


def test_the_command_archives_what_python_finds_with_a_baseline(run):
    cube = inarreg.scan(panel(40, 40), "bernoulli/nb", baseline="trend")
    inarreg.save(cube, "scan.nc")
    code, output, _ = run("pool", "scan.nc", "--seed", 0, "-o", "pool.nc")
    assert code == 0 and "bernoulli/nb" in output
    xr.testing.assert_equal(inarreg.load("pool.nc"), inarreg.pool(cube, rng=0))
