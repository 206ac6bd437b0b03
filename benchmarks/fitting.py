"""Conditional maximum likelihood."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import inarreg
from harness import Result, best_time
from releases import SECOND_RELEASE, SIMULATE, beside, unpacked

MODEL = "bernoulli/poisson"
BASELINE_SERIES = 20


def plain_fit(counts: np.ndarray) -> tuple[np.ndarray, float]:
    """scipy.optimize over a scipy.stats convolution for each observation."""
    pairs = np.column_stack([counts[:-1], counts[1:]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)].astype(int)

    def cost(means: np.ndarray) -> float:
        total = 0.0
        for last, count in pairs:
            kept = np.arange(min(last, count) + 1)
            total -= np.log(stats.binom.pmf(kept, last, means[0]) @ stats.poisson.pmf(count - kept, means[1]))
        return total

    slope = np.clip(np.polyfit(*pairs.T, 1)[0], 0.05, 0.95)
    start = [slope, pairs[:, 1].mean() * (1 - slope)]
    found = optimize.minimize(cost, start, method="L-BFGS-B", bounds=[(1e-8, 1 - 1e-8), (1e-8, None)])
    return found.x, -found.fun


def panel() -> tuple[str, np.ndarray]:
    """The car-parts sales, which the project may not ship; without them, a simulated panel of their shape."""
    if folder := os.environ.get("INARREG_REFERENCE_DIR"):
        return "car parts", inarreg.read(Path(folder, "data", "clean", "panel_carparts.csv")).values
    drawn = inarreg.simulate("bernoulli/nb(r=0.5)", means=[0.15, 0.45], n=51, paths=2674, rng=1)
    return "simulated sales", drawn.values.astype(float)


def _beside_the_release() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        if tree := unpacked(SECOND_RELEASE, Path(folder)):
            times = beside(
                tree, SIMULATE.format([0.5, 1], 1000, 1), f"inarreg.fit(counts[0], {MODEL!r})", 100
            )
            yield Result(f"`fit`, `{MODEL}`, n = 1,000; at {SECOND_RELEASE}", *times, faster=1.8)


def _with_feedback() -> Iterator[Result]:
    """Without a baseline equal rows are merged, so the time hardly grows with n. With feedback no two are equal."""
    simulate = partial(inarreg.simulate, means=[0.4, 2], baseline="feedback", coefficients=[0.7, 0.2], rng=1)
    for truth, model in ((MODEL, MODEL), ("bernoulli/nb(r=3)", "bernoulli/nb")):
        for n, other in ((200, None), (1000, None), (1000, "trend")):
            counts, listed = (
                simulate(truth, n=n, paths=5).values,
                "feedback" if other is None else f"{other} + feedback",
            )
            ours, without = (
                sum(best_time(partial(inarreg.fit, one, model, baseline=each))[0] for one in counts)
                / len(counts)
                for each in (listed, other)
            )
            yield Result(
                f"`fit`, `{model}`, n = {n:,}, `{listed}`; without feedback", ours, without, within=6
            )
    fit = partial(inarreg.fit, hypotheses=MODEL, baseline="feedback")
    long, short = (best_time(partial(fit, simulate(MODEL, n=n)))[0] for n in (50_000, 5_000))
    yield Result("`fit` with feedback, n = 50,000; n = 5,000", long, short, within=12)


def cases() -> Iterator[Result]:
    counts = inarreg.simulate(MODEL, means=[0.5, 1], n=1000, rng=1).values[0].astype(float)
    ours, cube = best_time(partial(inarreg.fit, counts, MODEL), 7)
    plain, (means, loglik) = best_time(partial(plain_fit, counts), 2)
    np.testing.assert_allclose(cube.mu.values.ravel(), means, atol=5e-4)
    np.testing.assert_allclose(cube.loglik.item(), loglik, atol=1e-3)
    yield Result(f"`fit`, `{MODEL}`, n = 1,000; scipy.optimize over scipy.stats", ours, plain, faster=20)

    yield from _beside_the_release()
    yield from _with_feedback()

    seconds = {}
    for level in (100, 3000, 1_000_000):
        counts = inarreg.simulate(MODEL, means=[0.5, level / 2], n=300, rng=1).values
        seconds[level], cube = best_time(partial(inarreg.fit, counts), 3)
        assert cube.loglik.notnull().all()
        if level > 100:
            case = f"the default `fit`, 300 counts near {level:,}; near 100"
            yield Result(case, seconds[level], seconds[100], within=20)

    name, counts = panel()
    ours, cube = best_time(partial(inarreg.fit, counts), 1)
    assert not (cube.status & inarreg.Status.NOT_CONVERGED).any()
    logliks = cube.loglik.sel(hypothesis=MODEL).values
    fitted = np.flatnonzero(np.isfinite(logliks))
    some = fitted[:: len(fitted) // BASELINE_SERIES][:BASELINE_SERIES]
    plain, expected = best_time(lambda: [plain_fit(counts[i])[1] for i in some], 1)
    np.testing.assert_allclose(logliks[some], expected, atol=1e-3)
    yield Result(
        f"`fit`, {name}, {len(counts):,} series x {cube.sizes['hypothesis']} models; "
        f"scipy for `{MODEL}` alone, scaled up from {BASELINE_SERIES} series",
        ours,
        plain * len(fitted) / BASELINE_SERIES,
        within=1,
    )
