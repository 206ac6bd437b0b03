import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import stats

import inarreg
from inarreg import Family, InarregError, Range
from inarreg.conformance.fault_search import first_fault

mu, s, z, phi = sympy.symbols("mu s z phi")
ALONE = {"variance": None, "pgf": None, "sample": None, "sample_sum": None}
OVERFLOWS = "the pmf of mine overflows at large counts: declare a log_pmf"


def evenly(rng, mean):
    return np.floor(mean + rng.random(len(mean)))


WRONG = [
    ({"variance": mu * 1.05, "pgf": None}, "sample has the variance .* the declared variance"),
    ({"variance": mu * 0.95, "pgf": None}, "sample has the variance .* the declared variance"),
    ({"variance": mu * 1.0001}, "the pgf gives the variance .* the declared variance"),
    ({"variance": mu * (1 - mu)}, "the pgf gives the variance"),
    ({"sample": lambda rng, mu, size: rng.poisson(1.05 * mu, size)}, "sample has the mean"),
    ({"sample": lambda rng, mu, size: rng.poisson(mu, size) + 1}, "sample has the mean"),
    ({"sample": lambda rng, mu, size: rng.binomial(50, mu / 50, size)}, "sample has .* the pgf fixes"),
    ({"sample": lambda rng, mu, size: rng.normal(mu, mu**0.5, size)}, "whole numbers"),
    ({"sample": lambda rng, mu, size: np.random.default_rng().poisson(mu, size)}, "randomness"),
    ({"sample": lambda rng, mu: 0}, r"sample takes \(rng, mu\), but must take \(rng, mu, size\)"),
    ({"sample": lambda rng, mu, size: len(mu)}, "raised TypeError"),
    ({"sample_sum": lambda rng, mu, z: z * rng.poisson(mu, len(z))}, "z=4 has the variance .* sum_variance"),
    (
        {"sample_sum": lambda g, mu, z: g.poisson(mu, len(z)) + evenly(g, mu * (z - 1))},
        "not independent.*sum_variance",
    ),
    (
        {"sample": lambda g, mu, size: g.poisson(mu * g.gamma(9, 1 / 9), size)},
        "depend on each other.*sum_variance",
    ),
    (ALONE | {"pmf": lambda k, mu, z: stats.poisson.pmf(k, z * mu)}, "pmf takes z.*declare sum_variance"),
    (ALONE | {"distribution": lambda mu, z: stats.poisson(z * mu)}, "takes z.*declare sum_variance"),
    (ALONE | {"sum_variance": z * mu, "pmf": lambda k, mu: k}, r"must take \(k, mu, z\)"),
    (ALONE | {"pmf": np.vectorize(lambda k, mu: mu**k * math.exp(-mu) / math.factorial(k))}, OVERFLOWS),
    (ALONE | {"pmf": lambda k, mu: (3 * mu / (1 + mu)) ** k / 3**k / (1 + mu)}, OVERFLOWS),
    (ALONE | {"pmf": lambda k, mu: (1e6 * mu) ** k / (1e6 + 1e6 * mu) ** k / (1 + mu)}, OVERFLOWS),
    ({"pgf": sympy.exp(2 * mu * (s - 1))}, "the pgf gives the mean"),
    ({"pgf": 1.2 * sympy.exp(mu * (s - 1))}, "total probability 1.2"),
    ({"pgf": sympy.exp(mu * (s - 1) + mu * (s - 1) ** 3 / 5)}, "which the pgf fixes"),
    ({"pgf": sympy.exp(mu * (s - 1) + (s - 1) ** 3 / 500), "distribution": stats.poisson}, "the pmf gives"),
    ({"pmf": lambda k, mu: stats.geom.pmf(k + 1, 1 / (1 + mu))}, "the pmf gives the variance"),
    (ALONE | {"pmf": lambda k, mu: 1.2 * stats.poisson.pmf(k, mu)}, "the pmf gives the total probability"),
    (ALONE | {"distribution": lambda mu: stats.geom(1 / (1 + mu))}, "the pmf gives the mean"),
    (ALONE | {"pmf": lambda k, mu: (p := stats.poisson.pmf(k, mu)) / p.sum()}, "whatever the other counts"),
    (ALONE | {"pmf": lambda k, mu: (k == 0) * (1 - mu) + (k == 1) * mu}, "negative"),
    (ALONE | {"pmf": lambda k, mu: (k == 0) * (1 - mu) + mu * 4 / ((k + 1.0) * (k + 2) * (k + 3))}, "finite"),
    (ALONE | {"distribution": stats.bernoulli, "natural": Range(0, 1)}, "no value of the natural parameter"),
    (
        ALONE | {"sum_variance": z * mu + z**2 * mu**2 / 9, "sample_sum": lambda g, mu, z: g.poisson(mu * z)},
        "sample_sum with z=.* has the variance .* sum_variance",
    ),
    (
        ALONE | {"sum_variance": z**2 * mu, "distribution": lambda mu, z: stats.poisson(z * mu)},
        "the pmf with z=4 gives the variance .* sum_variance",
    ),
]


def wrong(**change):
    return replace(inarreg.families()["poisson"], name="mine", **change)


@pytest.mark.parametrize(("change", "fault"), WRONG)
def test_a_wrong_family_fails_the_check_and_is_stopped_at_first_use(change, fault, fresh_registry):
    inarreg.register(wrong(**change))
    with pytest.raises(InarregError, match=f"{fault}.*check=False"):
        inarreg.simulate("bernoulli/mine", means=[0.5, 1], n=10)
    with pytest.raises(InarregError, match=fault):
        inarreg.check_family("mine")


@pytest.mark.parametrize(
    "parts",
    [
        {"variance": z * mu + z**2, "sample": print},
        {"variance": mu, "sample": print, "pgf": s**z},
        {"sample_sum": print},
        {"variance": mu, "sample_sum": print},
        {"pmf": print, "parameters": {"z": Range(1)}},
    ],
)
def test_dependent_draws_that_are_declared_otherwise_are_told_how(parts):
    with pytest.raises(InarregError, match="For dependent draws, declare sum_variance"):
        Family(name="mine", **parts)


def test_every_way_in_is_guarded_and_the_check_runs_once(fresh_registry, monkeypatch):
    calls, counts = [], inarreg.example("coal")
    monkeypatch.setattr(
        "inarreg.conformance.check.first_fault", lambda *a, **k: calls.append(a) or first_fault(*a, **k)
    )
    inarreg.register(wrong(variance=2 * mu))
    assert "mine" in inarreg.families() and not calls
    for use in (
        lambda: inarreg.scan(counts, "bernoulli/mine"),
        lambda: inarreg.fit(counts, "mine/poisson"),
        lambda: inarreg.study({"truth": {"model": "mine/poisson", "means": [0.3, 2]}, "lengths": [50]}),
        lambda: inarreg.models.GINAR().restriction("mine/poisson"),
    ):
        with pytest.raises(InarregError, match="does not conform"):
            use()
    assert len(calls) == 1


def test_opting_out(fresh_registry, monkeypatch):
    def kappa():
        cube = inarreg.scan(inarreg.example("coal"), "bernoulli/mine", tests="wald")
        return cube.kappa.values[0, 0, 1] / cube.mu.values[0, 1]

    inarreg.register(wrong(variance=2 * mu), check=False)
    assert kappa() == pytest.approx(2)
    inarreg.register(wrong(variance=3 * mu), replace=True)
    monkeypatch.setenv("INARREG_UNCHECKED_FAMILIES", "other,mine")
    assert kappa() == pytest.approx(3)


def lognormal_mixture(rng, mu, size):
    return rng.poisson(mu * rng.lognormal(-2, 2, size))


def rare_burst(rng, mu, size):
    return rng.poisson(mu * np.where(rng.random(size) < 1e-4, 5000, 0.5 / (1 - 1e-4)))


@pytest.mark.parametrize(
    ("sample", "variance"),
    [
        (lognormal_mixture, mu + mu**2 * (sympy.exp(4) - 1)),
        (rare_burst, mu + mu**2 * (2500 + 0.25 / (1 - 1e-4) - 1)),
        (lambda rng, mu, size: rng.poisson(mu * 1.5 * rng.pareto(2.5, size)), mu + 5 * mu**2),
    ],
)
def test_a_right_family_with_a_long_tail_is_not_refused_by_chance(sample, variance):
    family = Family(name="long", variance=variance, sample=sample)
    assert [first_fault(family, thorough=False, rng=seed) for seed in range(4)] == [None] * 4


def test_a_variance_may_touch_zero():
    whole, part = sympy.floor(mu), mu - sympy.floor(mu)
    family = Family(
        name="rounded",
        variance=part * (1 - part),
        pgf=s**whole * (1 - part + part * s),
        sample=lambda rng, mu, size: np.floor(mu + rng.random(size)),
    )
    assert first_fault(family, thorough=True) is None
