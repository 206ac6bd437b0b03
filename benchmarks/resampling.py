"""Simulation, the bootstrap and a study."""

import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import inarreg
from baselines import draw_paths, paper_rate
from harness import Result, best_time

PAPER = Path(__file__).parents[1] / "catalogs" / "studies" / "paper.toml"


def cases() -> Iterator[Result]:
    yield _bootstrap()
    yield _paper()
    yield _large_counts()


def _bootstrap() -> Result:
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=1000, rng=1)
    ours, cube = best_time(
        partial(
            inarreg.scan,
            counts,
            "bernoulli/poisson",
            tests="score",
            bootstrap=999,
            early_stopping=False,
            rng=1,
        ),
        9,
    )
    lag, innovation = cube.mu.values[0]
    plain, _ = best_time(partial(draw_paths, np.random.default_rng(1), lag, 0, innovation, 999, 1000), 9)
    assert cube.replicates.item() == 999
    assert abs(cube.pvalue.item() - cube.pvalue_asymptotic.item()) < 0.07
    return Result("bootstrapped `score`, 999 x 1,000; NumPy only drawing the paths", ours, plain, faster=2)


def _paper() -> Result:
    def plain_study() -> list[list[float]]:
        rng, rates = np.random.default_rng(1), []
        for truth in tomllib.loads(PAPER.read_text())["truth"]:
            xi = float(truth["model"].partition("xi=")[2].partition(")")[0] or 0)
            rates.append([paper_rate(rng, truth["means"][0] - xi, xi, n) for n in (500, 1000, 2000)])
        return rates

    ours, cube = best_time(partial(inarreg.study, "paper", tests="wald", rng=1), 2)
    plain, rates = best_time(plain_study, 1)
    found, expected = cube.rejection_rate.squeeze().values, np.array(rates)
    pooled = (found + expected) / 2
    assert (abs(found - expected) <= 4.5 * np.sqrt(2 * pooled * (1 - pooled) / 1000)).all()
    return Result("`study paper`, `wald`; vectorised NumPy", ours, plain, faster=5)


def _large_counts() -> Result:
    def timed(level: float) -> float:
        draw = partial(inarreg.simulate, "bernoulli/poisson", means=[0.5, level / 2], n=10**7, rng=1)
        seconds, counts = best_time(draw)
        np.testing.assert_allclose([counts.mean(), counts.var()], level, rtol=0.005)
        return seconds

    return Result("simulating 10^7 counts near 10^6; near 10", timed(1e6), timed(10), within=3)
