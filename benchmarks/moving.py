"""Scans with a baseline."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import inarreg
from fitting import panel
from harness import Result, best_time
from inarreg.models import GINAR

MODEL, LENGTH, LOOPED = "bernoulli/poisson", 260, 20


def cases() -> Iterator[Result]:
    yield _six_terms()
    name, counts = panel()
    scan = partial(inarreg.scan, counts)
    six, _ = best_time(partial(scan, baseline="trend + harmonics(12, 2)"))
    auto, _ = best_time(partial(scan, baseline="auto"))
    yield Result(f"`auto`, {name}; a scan with six terms", auto, six, within=20)


def _six_terms() -> Result:
    time = np.arange(LENGTH)
    x = {"slope": time / LENGTH} | {
        f"{wave.__name__}{k}": wave(2 * np.pi * k * time / 52) for k in (1, 2) for wave in (np.cos, np.sin)
    }
    model = GINAR(1, covariates=list(x))
    counts = model.simulate(
        MODEL, means=[0.4, 1.4, -0.5, 0.3, 0.3, 0.1, 0.1], n=LENGTH, paths=2000, covariates=x, rng=1
    ).values
    ours, cube = best_time(
        partial(inarreg.scan, counts, MODEL, tests="score", baseline=" + ".join(x), covariates=x)
    )
    assert 0.03 < (cube.pvalue <= 0.05).mean() < 0.07
    loop, _ = best_time(lambda: [model.fit(row, covariates=x).test(MODEL) for row in counts[:LOOPED]])
    case = f"`score` with six terms, 2,000 x {LENGTH}; a loop over `GINAR`, scaled up from {LOOPED} series"
    return Result(case, ours, loop * len(counts) / LOOPED, faster=30)
