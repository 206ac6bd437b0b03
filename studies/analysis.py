"""How often `analyze` rejects binomial thinning that is true, with its choices of baseline and order included.

python studies/analysis.py [REPLICATES]

To take minutes, it runs only the steps that decide this verdict, on many series at once: a series' result does
not depend on its neighbours. It then checks the first rejected and the first other series against `analyze`.
"""

import sys

import numpy as np
import xarray as xr

import inarreg
from inarreg.jobs.analysis.binomial import is_binomial
from inarreg.jobs.analysis.effort import ANY_BINOMIAL, Effort
from inarreg.jobs.analysis.order import chosen_order, highest_order, needs_lag

LEVEL, SEED = 0.05, 1
POISSON = "bernoulli/poisson"
# The model, its means, the length, and the baseline with its coefficients.
TRUTHS = {
    "flat": (POISSON, [0.4, 4], 144, None, None),
    "falls from 6 to 3": (POISSON, [0.4, 6], 144, "trend", [-0.693]),
    "falls from 8 to 2": (POISSON, [0.4, 8], 144, "trend", [-1.386]),
    "steps from 3 to 6": (POISSON, [0.4, 3], 144, "step(50%)", [0.693]),
    "4 exp(cos(2 pi t/52))": (POISSON, [0.4, 4], 260, "harmonics(52)", [0, 1]),
    "20 added to one count": (POISSON, [0.4, 4], 144, "outlier(50%)", [20]),
    "1, after 40 zeros": (POISSON, [0.4, 1], 144, "start(28%)", None),
    "nb innovations, falls from 8 to 2": ("bernoulli/nb(r=2)", [0.4, 8], 144, "trend", [-1.386]),
    "order 2, steps from 3 to 6": (POISSON, [0.3, 0.2, 3], 144, "step(50%)", [0.693]),
    "power: geometric, falls from 8 to 2": ("geometric/poisson", [0.4, 8], 144, "trend", [-1.386]),
    "power: geometric 0.6, falls from 1 to 0.5": ("geometric/poisson", [0.6, 1], 260, "trend", [-0.693]),
}


def orders_of(counts: xr.DataArray) -> np.ndarray:
    orders = np.ones(len(counts), int)
    for lag in range(2, highest_order(counts.shape[1]) + 1):
        if len(rising := np.flatnonzero(orders == lag - 1)):
            orders[rising] += needs_lag(counts[rising], lag, baseline="auto")
    return orders


def rejections(counts: xr.DataArray, orders: np.ndarray) -> np.ndarray:
    """By series. One hypothesis that stands settles it, so each is tried only where all before it fell."""
    (effort,) = {
        Effort.of(1, counts.shape[1], order, mean, LEVEL)
        for order, mean in zip(orders, counts.values.mean(axis=1), strict=True)
    }
    options = {
        "baseline": "auto",
        "tests": "score",
        "bootstrap": effort.bootstrap,
        "adjust": "none",
        "rng": SEED,
    }
    rejected = np.ones(len(counts), bool)
    for hypothesis in filter(is_binomial, effort.hypotheses):
        for order in np.unique(orders[rejected]):
            left = np.flatnonzero(rejected & (orders == order))
            p = inarreg.scan(counts[left], hypothesis, order=int(order), **options).pvalue.values[:, 0, 0]
            rejected[left] = p <= LEVEL if hypothesis == ANY_BINOMIAL else ~(p > LEVEL)
    return rejected


def panel_rejects(counts: xr.DataArray) -> bool:
    series, periods = counts.shape
    order = chosen_order(counts, periods, baseline="auto")
    for hypothesis in filter(
        is_binomial, Effort.of(series, periods, order, float(counts.mean()), LEVEL).hypotheses
    ):
        cube = inarreg.scan(counts, hypothesis, order=order, baseline="auto", tests="score")
        if inarreg.pool(cube, rng=SEED).pvalue.item() > LEVEL:
            return False
    return True


def row(name: str, n: int, rejected: np.ndarray, rest: str = "") -> None:
    rate, count = rejected.mean(), len(rejected)
    print(
        f"| {name} | {n} | {count} | {rate:.3f} ({np.sqrt(rate * (1 - rate) / count):.3f}) | {rest} |",
        flush=True,
    )


def check_against_analyze(counts: xr.DataArray, rejected: np.ndarray) -> None:
    for i in np.unique(rejected, return_index=True)[1]:
        answer = inarreg.analyze(counts[[i]], rng=SEED).answer
        assert ("thinning is rejected" in answer or "Nothing fits" in answer) == rejected[i], answer


def drawn(name: str, paths: int) -> xr.DataArray:
    model, means, n, baseline, coefficients = TRUTHS[name]
    seed = list(TRUTHS).index(name)
    return inarreg.simulate(
        model, means=means, n=n, paths=paths, baseline=baseline, coefficients=coefficients, rng=seed
    )


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| truth | n | replicates | rejected (s.e.) | order above 1 |")
    for name in TRUTHS:
        counts = drawn(name, replicates // 4 if name.startswith("power") else replicates)
        orders = orders_of(counts)
        row(name, counts.shape[1], rejected := rejections(counts, orders), f"{(orders > 1).mean():.2f}")
    check_against_analyze(counts, rejected)
    mixed = [name for name, truth in TRUTHS.items() if truth[2] == 144 and not name.startswith("power")]
    values = np.concatenate([drawn(name, replicates).values.reshape(-1, 2, 144) for name in mixed], axis=1)
    verdicts = [panel_rejects(xr.DataArray(panel, dims=("series", "time"))) for panel in values]
    row(f"panels of {values.shape[1]}, two of each true row", 144, np.array(verdicts))
