import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
import plain
from inarreg import Status
from inarreg.stats.chisquare import upper_tail


@given(
    lags=st.sampled_from([(1,), (1, 2), (2,), (1, 12), (1, 2, 3)]),
    season=st.sampled_from([1, 1, 4]),
    innovation=st.sampled_from([0.8, 3, 200]),
    gaps=st.lists(st.integers(0, 199), max_size=8),
    robust=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_against_the_plain_formulas(lags, season, innovation, gaps, robust, seed):
    series = (
        inarreg.simulate("geometric/poisson", means=[0.4, innovation], n=200, rng=seed)
        .values[0]
        .astype(float)
    )
    series[gaps] = np.nan
    hypotheses = ["bernoulli/poisson", "bernoulli/free", "free/poisson"]
    cube = inarreg.scan(
        series, hypotheses, lags=lags, season=season, tests="wald-robust" if robust else "wald"
    )
    fit, p = plain.cls(series, lags, season, robust=robust), len(lags)
    subsets = [list(range(p + season)), list(range(p)), list(range(p, p + season))]
    assert cube.nobs.item() == len(plain.rows(series, lags)[1])
    np.testing.assert_allclose([cube.mu[0], cube.sigma2[0]], fit[:2], rtol=1e-7, atol=1e-9)
    expected = [plain.bernoulli_poisson_wald(fit, p, keep) for keep in subsets]
    np.testing.assert_allclose(cube.statistic.values.ravel(), expected, rtol=1e-6)
    np.testing.assert_allclose(
        cube.pvalue.values.ravel(), stats.chi2.sf(expected, list(map(len, subsets))), rtol=1e-4
    )
    if not robust:
        np.testing.assert_allclose(cube.mu_sigma2_cov[0], np.diag(fit[3]), rtol=1e-6, atol=1e-12)


def test_against_statsmodels():
    series = inarreg.example("discoveries")
    Y, Z = plain.rows(series.values[0], (1, 2))
    mean = sm.OLS(Z, Y).fit()
    cube = inarreg.scan(series, "bernoulli/poisson", order=2)
    np.testing.assert_allclose(cube.mu[0], mean.params)
    np.testing.assert_allclose(cube.sigma2[0], sm.OLS(mean.resid**2, Y).fit().params)


@pytest.mark.parametrize(
    ("level", "lags", "rtol"), [(1e6, (1,), 1e-8), (1e6, (1, 2), 1e-8), (9e8, (1,), 1e-5)]
)
def test_large_counts_against_exact_arithmetic(level, lags, rtol):
    series = inarreg.simulate("bernoulli/poisson", means=[0.5, level / 2], n=150, rng=2).values[0]
    exact = plain.cls(series, lags, exact=True)
    cube = inarreg.scan(series, "bernoulli/poisson", lags=lags, tests="wald").squeeze()
    errors = [np.sqrt(np.diag(exact[block]).astype(float)) for block in (2, 4)]
    found = [cube.mu, cube.sigma2, cube.mu_se, cube.sigma2_se]
    np.testing.assert_allclose(found, np.array([*exact[:2], *errors], dtype=float), rtol=rtol)
    statistic = plain.bernoulli_poisson_wald(exact, len(lags), invert=plain.exact_inverse)
    assert cube.statistic == pytest.approx(statistic, rel=rtol)


def test_rounding_never_passes_for_a_variance():
    # After a 0 there is always a 0, so the innovation's variances are exactly zero.
    cube = inarreg.scan([3, 3, 3] + [0] * 20, "free/poisson", tests=["wald", "wald-robust"])
    assert np.isnan(cube.pvalue).all() and (cube.status & Status.INDEFINITE_W).all()
    assert np.isnan(cube.mu_se[0, 1])


@pytest.mark.parametrize("df", [1, 2, 3, 4, 5, 13])
def test_chi_square_tail_against_scipy(df):
    statistic = np.array([0, 0.3, 5, 80, 900, np.inf, np.nan])
    np.testing.assert_allclose(upper_tail(statistic, df), stats.chi2.sf(statistic, df), rtol=1e-11)


def test_reference_estimates(reference_dir):
    expected = pd.read_csv(reference_dir / "reference" / "cls.csv")
    for (name, order), rows in expected.groupby(["series", "order"]):
        cube = inarreg.scan(inarreg.read(reference_dir / f"data/clean/{name}.csv"), order=order, tests="wald")
        for variable in ("mu", "mu_se", "sigma2", "sigma2_se"):
            np.testing.assert_allclose(
                cube[variable][0].sel(component=list(rows.component)), rows[variable], rtol=1e-7
            )


def test_reference_tests(reference_dir):
    expected = pd.read_csv(reference_dir / "reference" / "wald.csv")
    for (name, order), rows in expected.groupby(["series", "order"]):
        counts = inarreg.read(reference_dir / f"data/clean/{name}.csv")
        cube = inarreg.scan(counts, rows.hypothesis, order=order, tests="wald").squeeze()
        assert list(cube.hypothesis) == list(rows.hypothesis)
        for variable in ("statistic", "df", "pvalue"):
            np.testing.assert_allclose(cube[variable], rows[variable], rtol=1e-7)
        assert list(cube.status.values & Status.INDEFINITE_W > 0) == list(rows.pvalue.isna())
