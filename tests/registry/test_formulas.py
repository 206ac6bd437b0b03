import cmath
import math
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
import sympy
from scipy import special, stats
from sympy.utilities.lambdify import implemented_function

import inarreg
from inarreg import Family, InarregError, Range
from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.operator import Operator
from inarreg.stats.sampling.pmf import pmf_from_pgf

mu, s, r, j = sympy.symbols("mu s r j")
MEANS = np.array([0.4, 2.3])
K = np.arange(12)


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        (sympy.Max(mu, mu**2), lambda x: np.maximum(x, x**2)),
        (sympy.Min(mu, 1), lambda x: np.minimum(x, 1)),
        (mu * sympy.Abs(1 - mu), lambda x: x * abs(1 - x)),
        ((mu - sympy.floor(mu)) * (1 + sympy.floor(mu) - mu), lambda x: x % 1 * (1 - x % 1)),
        (sympy.Piecewise((mu, mu < 1), (mu**2, True)), lambda x: np.maximum(x, x**2)),
        (sympy.zeta(mu + 2), lambda x: special.zeta(x + 2)),
        (sympy.polylog(2, mu / (4 + mu)), lambda x: special.spence(4 / (4 + x))),
        (sympy.hyper([1], [3], mu), lambda x: special.hyp1f1(1, 3, x)),
        (sympy.Sum(mu**j, (j, 1, 3)), lambda x: x + x**2 + x**3),
        (sympy.Sum(mu**j / sympy.factorial(j), (j, 1, sympy.oo)), np.expm1),
        (sympy.Product(1 + mu * j, (j, 1, 2)), lambda x: (1 + x) * (1 + 2 * x)),
        (sympy.Integral(sympy.exp(j), (j, 0, mu)), np.expm1),
        (sympy.binomial(mu + 2, mu / 2), lambda x: special.binom(x + 2, x / 2)),
        (implemented_function("own", math.expm1)(mu), np.expm1),
    ],
    ids=lambda each: type(each).__name__,
)
def test_any_variance_has_values_and_a_slope_and_is_listed(formula, plain, fresh_registry, run):
    family = Family(name="mine", variance=formula, sample=print)
    operator = Operator(cloudpickle.loads(cloudpickle.dumps(family)))
    np.testing.assert_allclose(operator.variance(MEANS), plain(MEANS), rtol=1e-4)
    slope = (plain(MEANS + 1e-6) - plain(MEANS - 1e-6)) / 2e-6
    np.testing.assert_allclose(operator.slope(MEANS), slope, rtol=2e-3, atol=1e-8)
    inarreg.register(family)
    assert run("families", "mine")[0] == 0


@pytest.mark.parametrize(
    "pgf",
    [
        sympy.hyper([], [], mu * (s - 1)),
        sympy.Piecewise((sympy.exp(mu * (s - 1)), mu < 1), (sympy.exp(s - 1) ** mu, True)),
        sympy.Piecewise((1, sympy.Eq(s, 1)), (sympy.exp(mu * (s - 1)), True)),
        implemented_function("own", cmath.exp)(mu * (s - 1)),
        sympy.exp(sympy.Abs(mu) * (s - 1)),
        sympy.exp(mu * (s - 1)) * sympy.exp(sympy.loggamma(s + 3)) / sympy.gamma(s + 3),
    ],
    ids=["hyper", "pieces in mu", "pieces in s", "own code", "Abs", "real only in scipy"],
)
def test_any_pgf_gives_cumulants_and_probabilities(pgf, fresh_registry):
    inarreg.register(replace(inarreg.families()["poisson"], name="mine", pgf=pgf))
    operator = parse_term("mine")
    np.testing.assert_allclose(operator.cumulants(MEANS), [MEANS, MEANS], rtol=1e-4)
    np.testing.assert_allclose(operator.log_pmf(K[:8], 2.3), stats.poisson.logpmf(K[:8], 2.3), rtol=1e-9)


@pytest.mark.parametrize(
    ("term", "law"),
    [
        ("poisson", stats.poisson(0.7)),
        ("geometric", stats.nbinom(1, 1 / 1.7)),
        ("nb(0.2)", stats.nbinom(0.2, 0.2 / 0.9)),
        ("binomial(5)", stats.binom(5, 0.14)),
        ("nb(1e17)", stats.poisson(0.7)),
        ("binomial(1e12)", stats.poisson(0.7)),
    ],
)
def test_probabilities_from_a_pgf_keep_their_digits_in_the_tail(term, law):
    k = np.arange(45)
    np.testing.assert_allclose(parse_term(term).log_pmf(k, 0.7), law.logpmf(k), rtol=1e-7)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"variance": mu + sympy.Function("f")(mu)},
            r"variance of mine .* since f\(mu\) has no numerical value",
        ),
        ({"variance": mu + sympy.zeta(mu).diff(mu)}, "since Derivative"),
        ({"variance": mu + sympy.nan}, "since nan is not a number"),
        ({"pgf": implemented_function("own", math.exp)(mu * (s - 1))}, r"since own\(.*raised TypeError"),
        ({"parameters": {"r": Range(0, mu)}}, "range of r ends at mu.*in the mean's range"),
        ({"parameters": {"r": Range(0, "1")}}, "ends must be numbers"),
        ({"parameters": {"r": Range(1, 0)}}, "empty"),
        ({"mean": Range(0, mu)}, "range of mine's mean uses mu"),
        ({"variance": mu * sympy.Symbol("z")}, "declare sum_variance"),
    ],
)
def test_what_cannot_be_computed_is_refused_at_definition(parts, message):
    with pytest.raises(InarregError, match=message):
        Family(**{"name": "mine", "variance": mu, "sample": print} | parts)


def test_simulation_leaves_a_slow_pgf_alone():
    poisson = inarreg.families()["poisson"]
    assert pmf_from_pgf(Operator(poisson), 2, 2, 1000) is not None
    assert pmf_from_pgf(Operator(replace(poisson, pgf=sympy.hyper([], [], mu * (s - 1)))), 2, 2, 1000) is None


def test_the_ends_of_ranges_may_be_any_formula():
    parameters = {"r": Range(sympy.Rational(3, 2), sympy.oo)}
    family = Family(
        name="mine", variance=mu, sample=print, parameters=parameters, mean=Range(0, sympy.zeta(r))
    )
    assert Operator.of(family, {"r": 2}).range.high == pytest.approx(math.pi**2 / 6)


def test_a_formula_is_the_same_on_a_worker():
    # Pickling multiplies out such a product, and the two forms round differently.
    factored = sympy.Mul(3, sympy.sqrt(2) + sympy.Rational(1, 7), evaluate=False)
    family = Family(name="mine", variance=mu**factored, sample=print)
    assert cloudpickle.loads(cloudpickle.dumps(mu**factored)) != mu**factored
    assert cloudpickle.loads(cloudpickle.dumps(family)).variance == family.variance


@pytest.mark.parametrize(
    "term", ["nb(1e17)", "nb(1e299)", "binomial(1e12)", "binomial(1e30)", "gamma_poisson(1e-200)"]
)
@pytest.mark.parametrize("level", [4, 1e8])
def test_extreme_shapes_reach_their_poisson_limit(term, level):
    operator, rng = parse_term(term), np.random.default_rng(1)
    for draws in (
        operator.sample(rng, level, 20_000),
        operator.sample_sum(rng, 0.5, np.full(20_000, int(2 * level))),
    ):
        assert abs(draws.mean() - level) < 5 * (level / 20_000) ** 0.5
        assert draws.var() == pytest.approx(level, rel=0.06)
