import numpy as np
import pytest
import sympy
import xarray as xr
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

import inarreg
from inarreg import InarregError, Status
from inarreg.stats.optimise import newton
from likelihood.textbook import plain_loglik

DISCOVERIES = inarreg.example("discoveries").values[0]


def poisson_loglik(counts, means):
    return plain_loglik(counts, means[0], lambda k: stats.poisson.logpmf(k, means[1]))


@pytest.mark.parametrize(
    ("name", "model", "means", "errors", "loglik"),
    [  # from the R package spINAR 0.2.0
        ("cuts", "bernoulli/poisson", [0.43094, 3.48745], [0.0515, 0.3416], -292.1367),
        ("downloads", "bernoulli/poisson", [0.17178, 1.95897], [0.0323, 0.1096], -634.1097),
        ("downloads", "bernoulli/geometric", [0.13832, 2.0390], None, -538.2830),
        ("goldparticle", "bernoulli/poisson", [0.53444, 0.72978], [0.0351, 0.0625], -529.0603),
        ("goldparticle", "bernoulli/poisson", [0.47488, 0.17966, 0.53926], None, -520.1531),
    ],
)
def test_against_spinar(reference_dir, name, model, means, errors, loglik):
    counts = inarreg.read(reference_dir / "data" / "clean" / f"{name}.csv")
    cell = inarreg.fit(counts, model, order=len(means) - 1).sel(series=name, hypothesis=model)
    np.testing.assert_allclose(cell.mu, means, atol=5e-4)
    assert float(cell.loglik) == pytest.approx(loglik, abs=1e-3)
    if errors:
        np.testing.assert_allclose(cell.mu_se, errors, atol=1e-4)


def test_a_shape_and_its_error_against_scipy_with_gaps():
    counts = DISCOVERIES.astype(float)
    counts[[10, 40, 41]] = np.nan

    def cost(p):
        return -plain_loglik(counts, p[0], lambda k: stats.nbinom.logpmf(k, p[2], p[2] / (p[2] + p[1])))

    best = optimize.minimize(cost, [0.2, 2.5, 4], bounds=[(0.01, 0.99), (1, 9), (1, 9)], tol=1e-13)
    cell = inarreg.fit(counts, "bernoulli/nb").squeeze()
    np.testing.assert_allclose([*cell.mu, cell.shape_value[1]], best.x, rtol=1e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess3(best.x, cost))))
    np.testing.assert_allclose([*cell.mu_se, cell.shape_se[1]], errors, rtol=2e-3)
    assert (cell.nobs, cell.nparams, cell.status) == (94, 3, 0)
    np.testing.assert_allclose([cell.aic, cell.bic], 2 * best.fun + 3 * np.array([2, np.log(94)]), atol=1e-5)


def test_seasons_against_scipy():
    counts = inarreg.simulate("bernoulli/poisson", means=[0.4, 1, 4, 2], season=3, n=150, rng=1).values[0]
    season = np.arange(1, 150)[:, None] % 3

    def cost(p):
        return -plain_loglik(counts, p[0], lambda k: stats.poisson.logpmf(k, p[1:][season]))

    best = optimize.minimize(cost, [0.4, 1, 4, 2], bounds=[(0.01, 0.99)] + [(0.1, 9)] * 3)
    np.testing.assert_allclose(
        inarreg.fit(counts, "bernoulli/poisson", season=3).mu.squeeze(), best.x, atol=2e-3
    )


@pytest.mark.parametrize("case", ["outlier", "large"])
def test_extreme_counts_have_finite_and_right_likelihoods(case):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1 if case == "outlier" else 150], n=80, rng=2)
    counts = counts.values[0].copy()
    counts[40] = 500 if case == "outlier" else counts[40]
    cell = inarreg.fit(counts, "bernoulli/poisson").squeeze()
    assert float(cell.loglik) == pytest.approx(poisson_loglik(counts, cell.mu.values), abs=1e-7)
    for change in ([1e-3, 0], [0, 0.05], [0, -0.05]):
        assert poisson_loglik(counts, cell.mu.values + change) < cell.loglik


@pytest.mark.parametrize(
    ("truth", "model", "shapes"),
    [
        ("poisson/poisson", "poisson/poisson", []),
        ("nb(r=1)/nb(r=2)", "nb/nb", [1, 2]),
        ("zj(gamma=0.5)/zip(omega=0.3)", "zj/zip", [0.5, 0.3]),
        ("berg(xi=0.2)/poisson_lindley", "berg/poisson_lindley", [0.2]),
        ("linfrac(r=0.4)/binomial(m=6)", "linfrac/binomial(m=6)", [0.4]),
        ("genpoisson(theta=0.3)/poisson", "genpoisson/poisson", [0.3]),
    ],
)
def test_simulated_parameters_are_recovered(truth, model, shapes):
    cell = inarreg.fit(inarreg.simulate(truth, means=[0.5, 2], n=5000, rng=3), model).squeeze()
    found, errors = [*cell.mu.values], [*cell.mu_se.values]
    if shapes:
        estimated = cell.shape_value.notnull().values
        found, errors = (
            [*found, *cell.shape_value.values[estimated]],
            [*errors, *cell.shape_se.values[estimated]],
        )
    assert (np.abs(np.subtract(found, [0.5, 2, *shapes])) < 4 * np.array(errors)).all()
    assert (np.array(errors) < 0.3 * np.array(found)).all()


def test_a_third_partys_shape_may_range_over_all_numbers(fresh_registry):
    mu, s, x = sympy.symbols("mu s x")
    r = sympy.exp(x)
    family = {"variance": mu + mu**2 / r, "pgf": (1 + mu * (1 - s) / r) ** -r, "sample": print}
    inarreg.register(
        inarreg.Family(name="logged", parameters={"x": inarreg.Range(-np.inf)}, **family), check=False
    )
    cube = inarreg.fit(DISCOVERIES, ["bernoulli/nb", "bernoulli/logged"]).sel(
        series=0, component="innovation"
    )
    (r, _), (_, x) = cube.shape_value.values
    (r_se, _), (_, x_se) = cube.shape_se.values
    np.testing.assert_allclose([x, x_se], [np.log(r), r_se / r], rtol=1e-3)


def test_a_family_written_once_shares_its_shape_among_lags():
    cube = inarreg.fit(inarreg.example("strikes"), ["zj/poisson", "zj,zj/poisson"], order=2).squeeze()
    shared, apart = cube.shape_value.values[:, :2]
    assert shared[0] == shared[1] and apart[0] != apart[1]
    assert cube.nparams.values.tolist() == [4, 5] and cube.loglik[1] > cube.loglik[0]


def test_orders_are_compared_on_the_same_rows():
    cube = inarreg.fit(DISCOVERIES, "bernoulli/poisson", order=[3, 1]).squeeze()
    alone = inarreg.fit(DISCOVERIES[2:], "bernoulli/poisson")
    assert alone.loglik.dims == ("series", "hypothesis") and "order" not in alone.coords
    assert cube.nobs == 97 and cube.order.values.tolist() == [1, 3]
    assert float(cube.loglik.sel(order=1)) == pytest.approx(alone.loglik.item(), abs=1e-7)
    np.testing.assert_allclose(
        cube.mu.sel(order=1), np.insert(alone.mu.values.ravel(), 1, [np.nan] * 2), atol=1e-4
    )


def test_a_chosen_lag_is_an_interleaved_series():
    woven = np.column_stack([DISCOVERIES[:50], DISCOVERIES[50:]]).ravel()
    apart = np.concatenate([DISCOVERIES[:50], [np.nan], DISCOVERIES[50:]])
    lagged, plain = inarreg.fit(woven, "zj/poisson", lags=[2]), inarreg.fit(apart, "zj/poisson")
    assert lagged.loglik.item() == pytest.approx(plain.loglik.item(), abs=1e-7)


def test_a_shape_on_its_bound_gives_the_simpler_model():
    counts = inarreg.simulate("bernoulli/binomial(m=2)", means=[0.5, 1], n=300, rng=4)
    models = ["bernoulli/poisson", "bernoulli/nb", "bernoulli/genpoisson", "bernoulli/zip", "berg/poisson"]
    cube = inarreg.fit(counts, models).squeeze()
    np.testing.assert_allclose(cube.loglik, cube.loglik[0], atol=1e-3)
    np.testing.assert_allclose(cube.mu_se, cube.mu_se[[0] * 5], rtol=1e-2)
    assert cube.status.values.tolist() == [0] + [Status.ON_BOUND] * 4 and cube.shape_se.isnull().all()


def test_series_without_a_fit_are_flagged():
    counts = {"zeros": np.zeros(30), "short": [1, 2, 0, 1], "late": [0] * 29 + [1], "none": [np.nan] * 30}
    cube = inarreg.fit(counts | {"jumps": [0, 5, 1] * 10}, "bernoulli/binomial(m=2)").squeeze()
    flags = [Status.CONSTANT, Status.TOO_SHORT, Status.SINGULAR_DESIGN, Status.TOO_SHORT, Status.IMPOSSIBLE]
    assert cube.status.values.tolist() == flags and cube.mu.isnull().all()
    np.testing.assert_equal(cube.loglik.values, [np.nan] * 4 + [-np.inf])


def test_growth_and_a_search_cut_short_are_flagged(monkeypatch):
    assert inarreg.fit(np.round(1.2 ** np.arange(25)), "poisson/poisson").status.item() & Status.NONSTATIONARY
    monkeypatch.setattr(newton, "_MOST_TRIALS", 1)
    cube = inarreg.fit(DISCOVERIES, "zj/nb")
    assert cube.status.item() == Status.NOT_CONVERGED and cube.aic.isnull().all()


def test_results_depend_neither_on_neighbours_nor_on_workers():
    counts = inarreg.simulate("bernoulli/geometric", means=[0.3, 0.6], n=40, paths=6, rng=5)
    together = inarreg.fit(counts, "zj/nb")
    xr.testing.assert_allclose(together, inarreg.fit(counts, "zj/nb", workers=2), rtol=1e-9)
    xr.testing.assert_allclose(together.isel(series=[4]), inarreg.fit(counts[[4]], "zj/nb"), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hypotheses": "bernoulli/free"}, "in place of free"),
        ({"hypotheses": "binomial/poisson"}, r"m is a whole number.*binomial\(m=\.\.\.\)"),
        ({"hypotheses": "bernoulli/bare"}, "bare declares no pgf"),
        ({"hypotheses": "bernoulli,poisson/poisson", "order": [1, 2]}, "names 2 thinning families"),
        ({"order": []}, "orders is empty"),
        ({"order": "2"}, "whole number"),
        ({"order": [1, 2], "lags": [1, 12]}, "only one of them"),
        ({"order": 30}, "30 lags to fit is past the limit"),
        ({"order": 0, "lags": [2]}, "only one of them"),
        ({"counts": [1, 2.5] * 9}, "whole number"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message, fresh_registry):
    inarreg.register(inarreg.Family(name="bare", variance=sympy.Symbol("mu"), sample=print), check=False)
    with pytest.raises(InarregError, match=message):
        inarreg.fit(**{"counts": DISCOVERIES} | options)


@pytest.mark.parametrize("end", [[1, 2, 1, 1, 5, 2, 5], [1, 0, 1, 1, 1, 1, 5]])
def test_a_ridge_into_a_corner_is_followed_to_its_end(end):
    """zj is a linear-fractional law whose mean stays below 1, which these counts would pass."""
    cube = inarreg.fit([0] * 30 + end, "zj/poisson").squeeze()
    assert not cube.status & Status.NOT_CONVERGED and cube.mu[0] > 0.99
    mean, gamma = cube.mu.values[0], cube.shape_value.values[0]
    same = inarreg.fit([0] * 30 + end, f"linfrac(r={gamma * (1 - mean) / (1 - gamma)})/poisson")
    assert cube.loglik <= same.loglik.item() + 1e-6
