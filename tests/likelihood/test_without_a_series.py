"""Families whose pgf is missing or cannot be expanded, against the built-in that has the same law."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import optimize, special, stats

import inarreg
from inarreg import Family, Range

mu, s, j = sympy.symbols("mu s j")
COUNTS = inarreg.example("strikes").values[0].astype(float)
NB = {
    "pmf": lambda k, mu, r: stats.nbinom.pmf(k, r, r / (r + mu)),
    "distribution": lambda mu, r: stats.nbinom(r, r / (r + mu)),
}


def register_nb(way):
    inarreg.register(Family(name="mine", parameters={"r": Range(0)}, **{way: NB[way]}), check=False)


def both(hypothesis, built_in, counts=COUNTS, **options):
    return [inarreg.fit(counts, hypothesis.format(name), **options) for name in ("mine", built_in)]


def assert_same_forecasts(cubes, atol=1e-5, **options):
    ours, exact = (inarreg.forecast(cube, **options).probability.cumsum("value") for cube in cubes)
    assert abs(ours - exact).max() < atol


@pytest.mark.parametrize(
    ("way", "hypothesis", "options"),
    [
        ("pmf", "bernoulli/{}", {"order": [0, 1, 2]}),
        ("pmf", "{0}(2)/{0}", {"season": 2}),
        ("distribution", "bernoulli/{}", {"baseline": "trend"}),
    ],
)
def test_nb_by_its_probabilities_is_the_built_in(way, hypothesis, options, fresh_registry):
    register_nb(way)
    counts = np.where(np.arange(len(COUNTS)) == len(COUNTS) - 2, np.nan, COUNTS)
    ours, exact = cubes = both(hypothesis, "nb", counts, **options)
    np.testing.assert_allclose(ours.loglik, exact.loglik, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours.mu_se, exact.mu_se, rtol=1e-3)
    np.testing.assert_allclose(*(inarreg.diagnose(cube).pit for cube in cubes), atol=1e-4)
    assert_same_forecasts(cubes, steps=2, total=True)


def test_sampling_the_states_keeps_a_forecast_close(fresh_registry):
    register_nb("pmf")
    assert_same_forecasts(both("bernoulli/{}", "nb"), 0.002, steps=4, total=True, uncertainty=True)


@pytest.mark.parametrize(
    ("built_in", "hypothesis", "pgf"),
    [
        ("poisson", "bernoulli/{}", sympy.hyper([], [], mu * (s - 1))),
        (
            "poisson",
            "{0}/{0}",
            sympy.Piecewise((sympy.exp(mu * (s - 1)), mu < 1), (sympy.exp(s - 1) ** mu, True)),
        ),
        ("poisson", "{0}/{0}", sympy.exp(sympy.Max(mu, 0) * (s - 1))),
        ("bernoulli", "{}/poisson", sympy.Sum(mu**j * (1 - mu) ** (1 - j) * s**j, (j, 0, 1))),
    ],
    ids=["hyper", "Piecewise", "Max", "Sum"],
)
def test_any_pgf_is_fitted(built_in, hypothesis, pgf, fresh_registry):
    inarreg.register(replace(inarreg.families()[built_in], name="mine", pgf=pgf), check=False)
    ours, exact = cubes = both(hypothesis, built_in, inarreg.example("discoveries"))
    assert ours.loglik.item() == pytest.approx(exact.loglik.item(), abs=1e-6)
    assert_same_forecasts(cubes, steps=2)


def test_cmp_against_a_plain_maximum_in_its_natural_parameters():
    counts, k = np.random.default_rng(0).binomial(10, 0.4, 200), np.arange(100)

    def log_pmf(log_rate, nu):
        return special.log_softmax(k * log_rate - nu * special.gammaln(k + 1))

    plain = optimize.minimize(lambda x: -log_pmf(*x)[counts].sum(), [1, 1], method="Nelder-Mead", tol=1e-9)
    cube = inarreg.fit(counts, "bernoulli/cmp", order=0)
    assert cube.loglik.item() == pytest.approx(-plain.fun, abs=1e-5)
    assert cube.shape_value.item() == pytest.approx(plain.x[1], rel=1e-3)
    law = np.exp(log_pmf(*plain.x))
    found = inarreg.forecast(cube, steps=2, total=True).probability[0, 1]
    np.testing.assert_allclose(found, np.convolve(law, law)[: len(found)], atol=1e-4)


def test_lr_on_probabilities_gives_the_built_in_ratio_for_too_little_variance(fresh_registry):
    register_nb("pmf")
    counts = inarreg.simulate("bernoulli/binomial(6)", means=[0.4, 3], n=80, rng=0)
    hypotheses = ["bernoulli/mine(5)", "bernoulli/nb(5)"]
    ours, exact = inarreg.scan(counts, hypotheses, tests="lr", bootstrap=19, rng=0).statistic.values.ravel()
    assert ours == pytest.approx(exact, abs=1e-3)
    assert exact > 5


def test_a_changed_pmf_is_noticed(fresh_registry):
    register_nb("pmf")
    cube = inarreg.fit(COUNTS, "bernoulli/mine(2)")
    other = Family(name="mine", parameters={"r": Range(0)}, pmf=lambda k, mu, r: NB["pmf"](k, mu, 2 * r))
    inarreg.register(other, replace=True, check=False)
    with pytest.warns(match="not written as when it was fitted"):
        inarreg.forecast(cube)
