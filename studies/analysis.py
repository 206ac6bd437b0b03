"""How often `analyze` reaches each verdict on binomial thinning, with its choices of baseline and order included.

python studies/analysis.py [SERIES [PANELS [SEED]]]
python studies/analysis.py pilot      # the truths on which `thinning.INFLATION` was chosen

It calls the functions that decide the verdict, on many series at once: a series' verdict does not depend on its
neighbours. It leaves out the ranking of models, which can only turn `adequate` or `absent` into `undecided`.
The first series of each row also goes through `analyze` itself, which must agree.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import inarreg
from inarreg.jobs.analysis import thinning
from inarreg.jobs.analysis.order import chosen_order, highest_order, needs_lag
from inarreg.jobs.analysis.run import verdicts_alone
from inarreg.jobs.analysis.setting import Setting

LEVEL, PANEL, BURN_IN = 0.05, 30, 100
Draw = Callable[[np.random.Generator, int, int], np.ndarray]


def steady(model: str, means: list[float], **baseline: object) -> Draw:
    return lambda rng, paths, n: (
        inarreg.simulate(model, means=means, n=n, paths=paths, rng=rng, **baseline).values
    )


def hidden(log_level: Draw, survival: float, arrivals: float) -> Draw:
    """Binomial thinning, and Poisson innovations whose mean follows a level that the counts do not drive."""

    def draw(rng: np.random.Generator, paths: int, n: int) -> np.ndarray:
        level = np.exp(log_level(rng, paths, n + BURN_IN))
        counts = rng.poisson(arrivals * level / level.mean(axis=1, keepdims=True))
        for t in range(1, n + BURN_IN):
            counts[:, t] += rng.binomial(counts[:, t - 1], survival)
        return counts[:, BURN_IN:]

    return draw


def autoregressive(correlation: float, spread: float) -> Draw:
    scale = spread * np.sqrt(1 - correlation**2)
    return lambda rng, paths, n: lfilter([scale], [1, -correlation], rng.normal(size=(paths, n)))


def switching(stay: float, factor: float) -> Draw:
    return lambda rng, paths, n: np.log(factor) * ((rng.random((paths, n)) > stay).cumsum(axis=1) % 2)


def random_walk(step: float) -> Draw:
    return lambda rng, paths, n: rng.normal(0, step, (paths, n)).cumsum(axis=1)


def waves(height: float) -> Draw:
    """Two sine waves for each series, with periods from 20 to 70."""

    def draw(rng: np.random.Generator, paths: int, n: int) -> np.ndarray:
        periods, phases = rng.uniform(20, 70, (2, paths, 1)), rng.random((2, paths, 1))
        return height * np.sin(2 * np.pi * (np.arange(n) / periods + phases)).sum(axis=0)

    return draw


class Truth(NamedTuple):
    kind: str
    name: str
    draw: Draw


TRUTHS = [
    Truth("steady", "Poisson innovations", steady("bernoulli/poisson", [0.5, 1])),
    Truth("steady", "nb innovations", steady("bernoulli/nb(r=1.5)", [0.35, 2])),
    Truth("steady", "zip innovations", steady("bernoulli/zip(omega=0.4)", [0.45, 2])),
    Truth("steady", "counts near 20", steady("bernoulli/nb(r=10)", [0.5, 10])),
    Truth("wandering", "autoregressive", hidden(autoregressive(0.85, 0.6), 0.45, 1.5)),
    Truth("wandering", "switching", hidden(switching(0.95, 3), 0.35, 2.5)),
    Truth("wandering", "random walk", hidden(random_walk(0.08), 0.5, 1.5)),
    Truth("wandering", "waves", hidden(waves(0.45), 0.4, 2)),
    Truth("wandering", "counts near 20", hidden(autoregressive(0.85, 0.3), 0.5, 10)),
    Truth("geometric", "means (0.5, 1)", steady("geometric/poisson", [0.5, 1])),
    Truth("geometric", "counts near 20", steady("geometric/poisson", [0.5, 10])),
]
PILOT = [
    Truth("geometric", "", steady("geometric/poisson", [0.55, 1.1])),
    Truth("geometric", "", steady("geometric/poisson", [0.48, 0.9])),
    Truth("wandering", "", hidden(autoregressive(0.9, 0.8), 0.4, 2)),
    Truth("wandering", "", hidden(autoregressive(0.7, 0.5), 0.4, 2)),
    Truth("wandering", "", hidden(switching(0.93, 3.5), 0.4, 2)),
    Truth("wandering", "", hidden(waves(0.6), 0.45, 1.5)),
]


def of_each_series(counts: np.ndarray) -> np.ndarray:
    """The verdict that each series would get alone."""
    setting = replace(Setting.of(counts, "auto", None), is_panel=False)
    orders, verdicts = np.ones(len(counts), int), np.empty(len(counts), object)
    for lag in range(2, highest_order(counts.shape[1]) + 1):
        if len(rising := np.flatnonzero(orders == lag - 1)):
            orders[rising] += needs_lag(replace(setting, counts=setting.counts[rising]), lag)
    for order in np.unique(orders).tolist():
        some = orders == order
        verdicts[some] = verdicts_alone(replace(setting, counts=setting.counts[some]), order, LEVEL, 0)
    if (whole := inarreg.analyze(counts[0]).verdict) != verdicts[0]:
        assert whole == "undecided" and verdicts[0] in ("adequate", "absent"), (whole, verdicts[0])
    return verdicts


def of_a_panel(counts: np.ndarray) -> str:
    setting = Setting.of(counts, "auto", None)
    return verdicts_alone(setting, chosen_order(setting), LEVEL, 0)[0]


def row(truth: Truth, size: str, verdicts: np.ndarray) -> None:
    shares = " | ".join(f"{np.mean(verdicts == each):.2f}" for each in thinning.VERDICTS)
    print(f"| {truth.kind}, {truth.name} | {size} | {len(verdicts)} | {shares} |", flush=True)


def _order_of(truth: Truth) -> tuple[bool, bool, bool]:
    """The quick rows come first."""
    return "near 20" in truth.name, truth.kind == "steady", truth.kind == "wandering"


def main(series: int = 60, panels: int = 8, seed: int = 2) -> None:
    """Rows with counts near 20 cost most, and get fewer replicates. Those that measure power get more."""
    print(f"| truth | n | replicates | {' | '.join(thinning.VERDICTS)} |")
    for number, truth in sorted(enumerate(TRUTHS), key=lambda pair: _order_of(pair[1])):
        share = 0.4 if "near 20" in truth.name else 2 if truth.kind == "geometric" else 1
        for n in (150, 400) if series else ():
            rng = np.random.default_rng([seed, number, n])
            row(truth, str(n), of_each_series(truth.draw(rng, round(share * series), n)))
        if truth.kind != "steady" and panels:
            rng = np.random.default_rng([seed, number])
            found = [of_a_panel(truth.draw(rng, PANEL, 150)) for _ in range(max(round(share * panels), 1))]
            row(truth, f"{PANEL} x 150", np.array(found))


def pilot() -> None:
    """The share rejected at order 1, for each divisor of the likelihood ratio."""
    divisors = (1, 1.1, 1.25, 1.4, 2)
    print(f"| truths | n | {' | '.join(map(str, divisors))} |")
    for n, kind in product((144, 400), ("geometric", "wandering")):
        paths = (100 if kind == "geometric" else 60) // (1 if n < 200 else 2)
        counts = np.vstack(
            [each.draw(np.random.default_rng(6), paths, n) for each in PILOT if each.kind == kind]
        )
        compared, shares = (
            thinning.comparison(Setting.of(counts, "auto", None), 1, np.full(len(counts), "nb")),
            [],
        )
        for divisor in divisors:
            evidence = compared.of_each_series(np.zeros(len(counts), bool), adjusted=False, inflation=divisor)
            shares.append(f"{np.mean(thinning.decide(evidence, LEVEL).thinning == thinning.REJECTED):.2f}")
        print(f"| {kind} | {n} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    pilot() if sys.argv[1:] == ["pilot"] else main(*map(int, sys.argv[1:]))
