"""Scans with feedback, and the quasi-likelihood's own search beside the general one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import inarreg
from harness import Result, best_time
from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.baseline.feedback_fit import feedback_objective
from inarreg.stats.baseline.quasi_likelihood import fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.optimise.newton import maximise
from inarreg.stats.windows import usable

simulate = partial(
    inarreg.simulate, "bernoulli/poisson", means=[0.4, 3], baseline="feedback", coefficients=[0.7, 0.2], rng=1
)


def cases() -> Iterator[Result]:
    counts = simulate(n=260, paths=300)
    for name, hypotheses in (("one hypothesis", "bernoulli/free"), ("24 hypotheses", None)):
        scan = partial(inarreg.scan, counts, hypotheses, tests="score")
        ours, auto = (best_time(partial(scan, baseline=each))[0] for each in ("feedback(slow)", "auto"))
        yield Result(f"`score` with feedback, 300 x 260, {name}; with `auto`", ours, auto, within=3)
    scan = partial(inarreg.scan, hypotheses="bernoulli/free", tests="score", baseline="feedback(slow)")
    long, short = (best_time(partial(scan, simulate(n=n, paths=4)))[0] for n in (50_000, 5_000))
    yield Result("the same, 4 x 50,000; 4 x 5,000", long, short, within=12)
    yield _own_search(counts.values.astype(float))


def _own_search(counts: np.ndarray) -> Result:
    """Why `fit_quasi` keeps its compiled loop. At a gain of 0, the fit with feedback solves the same problem."""
    series, n = np.arange(len(counts)), counts.shape[1]
    x = np.array([np.ones(n), np.linspace(-1.7, 1.7, n), np.sin(np.arange(n)), np.cos(np.arange(n))])
    regressors = Regressors(x[None], np.zeros((1, n)), 0 * series, Feedback(gain=0))
    ours, fit = best_time(partial(fit_quasi, counts, (1,), regressors, tolerance=1e-3))
    objective = feedback_objective(counts, (1,), regressors, usable(counts, (1,)))
    start = np.tile([0.3, 0.7, 0, 0, 0], (len(counts), 1))
    general, top = best_time(
        partial(maximise, lambda *at: objective.around(*at)[0], start, series, objective.box)
    )
    assert np.allclose(fit.deviance, -2 * top.value, atol=0.01)
    return Result("one of `auto`'s fits, 300 x 260; by the general optimiser", ours, general, faster=2)
