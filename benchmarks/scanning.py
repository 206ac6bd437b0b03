"""Scans of an array in memory."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

import inarreg
from baselines import wald_loop
from harness import Result, best_time

VARIANCES = {
    "bernoulli": (lambda mu: mu * (1 - mu), lambda mu: 1 - 2 * mu),
    "zj(gamma=0.5)": (lambda mu: 3 * mu * (1 - mu), lambda mu: 3 - 6 * mu),
    "berg(xi=0.1)": (lambda mu: mu * (1.2 - mu), lambda mu: 1.2 - 2 * mu),
    "poisson": (lambda mu: mu, lambda mu: 1.0),
    "geometric": (lambda mu: mu * (1 + mu), lambda mu: 1 + 2 * mu),
    "nb(r=2)": (lambda mu: mu + mu * mu / 2, lambda mu: 1 + mu),
    "genpoisson(theta=0.3)": (lambda mu: mu / 0.49, lambda mu: 1 / 0.49),
}
PAIRS = list(itertools.product(list(VARIANCES)[:6], list(VARIANCES)[3:]))
HYPOTHESES = ["/".join(pair) for pair in PAIRS]


def cases() -> Iterator[Result]:
    for means, target in (([0.5, 1], 50), ([0.3, 0.2, 0.1, 1], 15)):
        order = len(means) - 1
        counts = np.ascontiguousarray(
            inarreg.simulate("bernoulli/poisson", means=means, n=1000, paths=10_000, rng=1)
        )
        scan = partial(inarreg.scan, counts, HYPOTHESES, order=order)
        wald, cube = best_time(partial(scan, tests="wald"), 7)
        plain, expected = best_time(
            partial(wald_loop, counts, order, [(VARIANCES[a], VARIANCES[b]) for a, b in PAIRS]), 2
        )
        found = cube.pvalue.values[..., 0]
        assert np.isnan(found).mean() < 0.01
        np.testing.assert_allclose(found[found == found], expected[found == found], rtol=1e-5, atol=1e-12)
        yield Result(f"`wald`, 10,000 x 1,000 x 24, order {order}; a NumPy loop", wald, plain, faster=target)
        if order == 1:
            score, cube = best_time(partial(scan, tests="score"))
            size = (cube.pvalue.sel(hypothesis="bernoulli/poisson") <= 0.05).mean()
            assert 0.04 < size < 0.06
            yield Result("`score`, the same; our `wald`", score, wald, within=10)
