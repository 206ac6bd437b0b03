"""Transition probabilities against direct convolution, in logarithms, of each law's textbook formula."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gammaln, logsumexp

import inarreg
from likelihood.textbook import LAWS, direct, log_convolve

MU, S, PHI = sympy.symbols("mu s phi")


def test_every_built_in_pgf_has_a_textbook_formula_here():
    from inarreg_families import inarreg_families

    assert {name.split("(")[0] for name in LAWS} == {
        family.name for family in inarreg_families() if family.pgf
    }


@pytest.mark.parametrize("name", LAWS)
def test_each_family_against_direct_convolution_into_the_far_tail(name, transitions):
    k, least = np.arange(501), 0
    for other in ("poisson", name):
        for z in (0, 5) if other == name else (600,):
            expected = direct([LAWS[name](k, 0.2)], LAWS[other](k, 0.15), [z])
            found = transitions(f"{name}/{other}", [0.2, 0.15], [(z, count) for count in k])
            np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-10)
            least = min(least, expected.min())
    assert least < np.log(1e-300)


@given(
    st.lists(st.sampled_from(list(LAWS)), min_size=4, max_size=4),
    st.lists(st.floats(0.11, 0.99), min_size=4, max_size=4),
    st.lists(st.tuples(*[st.integers(0, 30)] * 3, st.integers(0, 70)), min_size=1, max_size=3),
)
def test_any_mix_of_families_at_order_three(transitions, names, means, rows):
    *lags, innovation = (LAWS[name](np.arange(71), mean) for name, mean in zip(names, means, strict=True))
    expected = [direct(lags, innovation, row[:3])[row[3]] for row in rows]
    found = transitions(f"{','.join(names[:3])}/{names[3]}", means, rows)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("innovation", "mean"),
    [("poisson", 150), ("poisson", 2000), ("zip(omega=0.3)", 1500), ("geometric", 1e-7)],
)
def test_large_counts_where_even_the_first_probability_underflows(innovation, mean, transitions):
    rows = [(z, count) for z in (0, 40, 300, 2000) for count in (0, 2, 300, 1100, 3000)]
    expected = [
        logsumexp(stats.binom.logpmf(np.arange(k + 1), z, 0.5) + LAWS[innovation](k - np.arange(k + 1), mean))
        for z, k in rows
    ]
    np.testing.assert_allclose(
        transitions(f"bernoulli/{innovation}", [0.5, mean], rows), expected, rtol=1e-10, atol=1e-14
    )


def test_impossible_is_told_from_tiny(transitions):
    top, above = transitions("bernoulli/binomial(m=2)", [1e-4, 1], [(400, 402), (400, 403)])
    assert top == pytest.approx(400 * np.log(1e-4) + np.log(0.25), rel=1e-12)
    assert above == -np.inf
    # At the top of its range, a linear-fractional unit cannot die.
    fewer, same = transitions("linfrac(r=0.3)/poisson", [1.3, 1], [(5, 4), (5, 5)])
    assert (fewer, same) == (-np.inf, pytest.approx(-5 * np.log(1.3) - 1))


def test_a_negative_binomial_near_its_poisson_limit_keeps_its_digits(transitions):
    found = transitions("nb(r=1e13)/poisson", [0.5, 1], [(100, 45)])
    assert found == pytest.approx(stats.poisson.logpmf(45, 51), abs=1e-10)


def neyman(k, mu):
    clusters = np.arange(1500)[:, None]
    return logsumexp(stats.poisson.logpmf(clusters, mu / 2) + stats.poisson.logpmf(k, 2 * clusters), axis=0)


THIRD_PARTY = {
    "neyman": (sympy.exp(MU / PHI * (sympy.exp(PHI * (S - 1)) - 1)), neyman),
    "pairs": (
        sympy.exp(MU / 2 * (S**2 - 1)),
        lambda k, mu: np.where(k % 2, -np.inf, stats.poisson.logpmf(k // 2, mu / 2)),
    ),
    "split": (sympy.exp(-MU) * sympy.exp(MU * S), stats.poisson.logpmf),
    "base": (PHI ** (MU * (S - 1) / sympy.log(PHI)), stats.poisson.logpmf),
    "shifted_log": (
        sympy.log(1 - S / PHI) / (S * sympy.log(1 - 1 / PHI)),
        lambda k, mu: stats.logser.logpmf(k + 1, 0.5),
    ),
    "even": (
        sympy.cosh(MU * S) / sympy.cosh(MU),
        lambda k, mu: np.where(
            k % 2, -np.inf, stats.poisson.logpmf(k, mu) + np.log(2 / (1 + np.exp(-2 * mu)))
        ),
    ),
    "uniform": ((1 - S**5) / (5 * (1 - S)), lambda k, mu: stats.randint.logpmf(k, 0, 5)),
    "squared": (
        ((1 + S + S**2) / 3) ** PHI,
        lambda k, mu: log_convolve(*[stats.randint.logpmf(k, 0, 3)] * 2),
    ),
    "sibuya": (
        1 - sympy.sqrt(1 - S),
        lambda k, mu: np.where(k, gammaln(k - 0.5) - gammaln(k + 1) - np.log(2 * np.sqrt(np.pi)), -np.inf),
    ),
    "moved_lambert": (
        sympy.LambertW(PHI * S + 1) * sympy.exp(sympy.LambertW(PHI * S + 1)) / 3,
        lambda k, mu: stats.bernoulli.logpmf(k, 2 / 3),
    ),
}


def register(name, pgf):
    parameters = {"phi": inarreg.Range(0)}
    inarreg.register(
        inarreg.Family(name=name, variance=MU, pgf=pgf, parameters=parameters, sample=print), check=False
    )


@pytest.mark.parametrize("name", THIRD_PARTY)
def test_pgfs_written_in_other_ways(name, transitions, fresh_registry):
    pgf, law = THIRD_PARTY[name]
    register(name, pgf)
    k, mean = np.arange(2 if name == "moved_lambert" else 121), 900 if name == "split" else 0.7
    expected = direct([law(k, 0.4)], law(k, mean), [3])
    found = transitions(f"{name}(phi=2)/{name}(phi=2)", [0.4, mean], [(3, count) for count in k])
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)


def test_a_pgf_that_is_undefined_at_zero_is_named(fresh_registry):
    register("singular", (sympy.exp(2 * MU * S) - 1) / (sympy.exp(MU * S) - 1) / (sympy.exp(MU) + 1))
    with pytest.raises(inarreg.InarregError, match="undefined at s = 0"):
        inarreg.fit(np.arange(20), "bernoulli/singular")
