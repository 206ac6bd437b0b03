"""Run these with the plugin installed."""

import inarreg


def test_conforms():
    inarreg.check_family("neyman")


def test_is_told_from_poisson():
    counts = inarreg.simulate("bernoulli/neyman(phi=2)", means=[0.4, 3], n=2000, rng=0)
    cube = inarreg.scan(counts, ["bernoulli/poisson", "bernoulli/neyman(phi=2)"], tests="score")
    false, true = cube.pvalue.values.ravel()
    assert false < 1e-6 < true
