"""The methods behind a transition probability, against each other and against their neighbours."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from inarreg import Range
from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.operator import Operator
from inarreg.laws.pgf_expansion import source
from inarreg.stats.likelihood import contour, stencil, transitions
from inarreg.stats.likelihood.sources import Summand

PAST, COUNTS = np.array([180, 200, 150, 170, 170, 240]), np.array([200, 95, 170, 130, 85, 260])


def rows(innovation, shape, owner):
    """Binomial thinning and this innovation, at two points."""
    points = np.array([[0.5, 0.45], [70, 80], [shape, shape]])
    offsets = 1e-4 * np.array([points, -points])
    summands = [
        Summand(source(parse_term(name)), stencil.points(points[own,], offsets[:, own]), own, owner, draws)
        for name, own, draws in (("bernoulli", (0,), PAST), (innovation, (1, 2), np.ones_like(PAST)))
    ]
    return summands, COUNTS, offsets[..., owner]


@pytest.mark.parametrize(("innovation", "shape"), [("nb", 5), ("zip", 0.3), ("genpoisson", 0.4)])
def test_integrals_and_tables_give_the_same_derivatives(innovation, shape):
    given = rows(innovation, shape, np.arange(6) // 3)
    with np.errstate(all="ignore"):
        pairs = zip(contour.integrated(*given), transitions.from_tables(*given), strict=True)
    for integrated, summed in pairs:
        np.testing.assert_allclose(integrated, summed, rtol=1e-3, atol=1e-5, equal_nan=False)


def test_tables_in_parts_are_those_made_at_once(monkeypatch):
    given = rows("nb", 5, np.array([0, 0, 1, 1, 1, 1]))
    whole = transitions.from_tables(*given)
    monkeypatch.setattr(transitions, "_CELLS_AT_ONCE", 2100)
    np.testing.assert_equal(transitions.from_tables(*given), whole)
    monkeypatch.setattr(transitions, "_CELLS_AT_ONCE", 1100)
    np.testing.assert_allclose(transitions.from_tables(*given).value, whole.value, rtol=1e-13)


@given(
    st.sampled_from(["nb", "zip", "genpoisson"]),
    st.lists(st.tuples(st.floats(-8, 4), st.floats(0.01, 0.9), st.integers(1, 90)), min_size=2, max_size=20),
)
def test_a_table_owes_no_bit_to_the_laws_beside_it(name, laws):
    digits, shapes, sizes = map(np.array, zip(*laws, strict=True))
    tables, arguments = source(parse_term(name)).log_pmfs, np.array([10**digits, shapes])
    together = tables(np.append(arguments, [[np.nan], [0.5]], axis=1), np.append(sizes, 5))
    assert np.isnan(together[-1, :5]).all()
    for law, size in enumerate(sizes):
        alone = tables(arguments[:, [law]], sizes[[law]])[0]
        assert np.isfinite(alone).all() and alone.tolist() == together[law, :size].tolist()


def test_whole_powers_whose_base_may_start_at_zero():
    family, k = parse_term("binomial").family, np.arange(8)
    closed = replace(family, mean=Range(0, family.mean.high, closed="both"))
    found = source(Operator(closed, (5,))).log_pmfs(np.array([[5.0, 2], [5, 5]]), np.array([8, 8]))
    np.testing.assert_allclose(found, stats.binom.logpmf(k, 5, [[1], [0.4]]))
    mu, s, m = sympy.symbols("mu s m")
    clusters = source(Operator(replace(family, pgf=sympy.exp(mu / m * (s**m - 1))), (3,)))
    found = clusters.pmfs(np.array([[1.5], [3]]), np.array([8]))[0]
    np.testing.assert_allclose(found, np.where(k % 3, 0, stats.poisson.pmf(k // 3, 0.5)))
