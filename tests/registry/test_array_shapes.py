from dataclasses import replace

import numpy as np
import pytest

from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.operator import Operator

SHAPES = np.array([0.05, 0.2, 0.3])
MEANS = np.array([[0.4], [0.9]])


def facts(operator, mu):
    found = [operator.variance(mu), operator.slope(mu), *operator.cumulants(mu), operator.pgf(0.3 + 0.4j, mu)]
    return np.array(np.broadcast_arrays(*found, operator.range.low, operator.range.high))


@pytest.mark.parametrize("name", ["nb", "berg", "zj", "genpoisson"])
def test_arrays_of_shapes_give_what_each_shape_gives(name):
    operator = parse_term(name)
    (shape,) = operator.unset
    many = operator.with_shapes({shape: SHAPES})
    each = [facts(parse_term(f"{name}({value})"), MEANS[:, 0]) for value in SHAPES]
    np.testing.assert_allclose(facts(many, MEANS), np.stack(each, axis=-1), rtol=1e-12)
    up, down = (operator.with_shapes({shape: SHAPES + h}).variance(MEANS) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(many.shape_slope(shape, MEANS), (up - down) / 2e-6, rtol=1e-6)
    assert many.label == name and not many.unset
    assert len({many, operator.with_shapes({shape: SHAPES.copy()}), operator}) == 2


def test_sampled_cumulants_follow_arrays_of_shapes_and_ignore_their_neighbours():
    exact, r = parse_term("nb"), np.array([2.0, 2.5])
    bare = Operator(replace(exact.family, pgf=None), exact.values)
    together = np.array(bare.with_shapes({"r": r}).cumulants(MEANS))
    np.testing.assert_allclose(together, exact.with_shapes({"r": r}).cumulants(MEANS), rtol=0.1)
    alone = bare.with_shapes({"r": r[1:]}).cumulants(MEANS[0])
    assert together[:, 0, 1].tolist() == np.ravel(alone).tolist()
