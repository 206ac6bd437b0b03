"""What each tuned number in `score` is worth: its size and power with one number changed at a time.

python studies/score_constants.py [SEED]

Every variant sees the same series, so a difference is far more exact than a rate. A row gives the share of the
verdicts at 0.05 that change, and then, for each kind of case, the change in the mean rate of rejections and the
largest change in any one cell. The first rows are the rates themselves: the mean, the least and the greatest.
"""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from random_truths import truth

import inarreg
from inarreg.hypotheses.parsing import parse
from inarreg.stats.design import Design
from inarreg.stats.moments import contrast
from inarreg.stats.moments.restricted_estimator import fitted_null
from inarreg.stats.moments.sample import Sample

OFF, PATHS = 1e9, 1500
# By module of inarreg.stats.moments. The first value of each takes its step out, where one can.
VARIANTS = {
    "contrast._PLAUSIBLE_DISPERSION": [1 / OFF, 0.75],
    "contrast._STEP_DAMPING": [1.0, 0.6],
    "contrast._LONGEST_STEP": [OFF],
    "score_test.MOST_STEPS": [0, 1, 3],
    "score_test._LEAST_CHANGE": [0.0],
    "score_test._CLEARLY_KEPT": [0.0],
    "score_test._CLEARLY_REJECTED": [OFF],
    "score_test._TAIL_WEIGHT": [0.0, 1.0],
    "score_test._TAIL_BEGINS_AT_LEVEL": [1.0, 0.05],
    "weights._EVEN_WEIGHT": [0.0, 0.6],
    "weights._LEAST_RESIDUAL_KURTOSIS": [0.0],
    "weights._KURTOSIS_OF_THE_FIT": [0.0],
    "free_components._DOUBT": [0.0],
    "free_components._ROWS_TO_STAND_ALONE": [0, OFF],
    "conditional_mean._WIDEST_MARGIN": [OFF],
    "conditional_mean.GREATEST_LOG_FACTOR": [OFF],
    "row_cumulants._GREATEST_QUADRATIC_SHARE": [1.0, 0.0],
}


class Case(NamedTuple):
    """`hypotheses` are by kind of case, and `options` go to the simulation."""

    model: str
    means: list[float]
    n: int
    hypotheses: dict[str, list[str]]
    options: dict = {}  # noqa: RUF012


def true_case(model: str, means: list[float], n: int, **options: object) -> Case:
    thinning, innovation = model.split("/")
    hypotheses = {"size": [model], "free": [f"{thinning}/free", f"free/{innovation}"]}
    if "(" in innovation and "binomial" not in innovation and not options:
        hypotheses["shape"] = [f"{thinning}/{innovation.partition('(')[0]}"]
    return Case(model, means, n, hypotheses, options)


def cases(rng: np.random.Generator) -> Iterator[Case]:
    for n in [30, 60, 120, 300] * 4:
        yield true_case(**truth(rng), n=n)
    # What single constants were made for: sparse counts, a near unit root, two-valued counts, many components.
    yield true_case("bernoulli/poisson", [0.3, 0.05], 100)
    yield true_case("bernoulli/poisson", [0.97, 0.3], 50)
    yield true_case("bernoulli/poisson", [0.005, 3], 30)
    yield true_case("bernoulli/bernoulli", [0.1, 0.5], 60)
    yield true_case("bernoulli/bernoulli", [0.02, 0.5], 1000)
    yield true_case("bernoulli/binomial(m=3)", [0.5, 1.5], 100)
    yield true_case("geometric/poisson", [0.3, 0.2, 0.2, 1], 100)
    yield true_case("bernoulli/nb(r=2)", [0.5, 1, 8, 3, 0.5], 160, season=4)
    yield true_case("bernoulli/nb(r=1)", [0.4, 12], 60, baseline="trend", coefficients=[-2.5])
    yield true_case("bernoulli/poisson", [0.6, 0.4], 60, baseline="harmonics(12)", coefficients=[0, 1.5])
    both = {"power": ["bernoulli/poisson", "bernoulli/free"]}
    yield Case("berg(xi=0.2)/poisson", [0.6, 1], 84, both)
    yield Case("geometric/poisson", [0.5, 1], 60, both)
    yield Case("poisson/poisson", [0.7, 6], 100, both)
    yield Case("geometric/poisson", [0.4, 8], 100, both, {"baseline": "trend", "coefficients": [-1.4]})
    yield Case("bernoulli/nb(r=2)", [0.4, 2], 60, {"power": ["bernoulli/poisson", "free/poisson"]})
    # Hypotheses that claim too much variance.
    for means, n in (([0.5, 1], 60), ([0.7, 3], 30), ([0.5, 10], 30), ([0.5, 50], 100), ([0.5, 5e5], 40)):
        wide = ["bernoulli/geometric", "geometric/geometric", "zj(gamma=0.5)/poisson", "geometric/free"]
        yield Case("bernoulli/poisson", means, n, {"excess": wide})


def pvalues(panels: list[tuple[Case, np.ndarray]]) -> pd.DataFrame:
    """A row for each cell, and a column for each series."""
    rows = {}
    for case, counts in panels:
        options = {name: value for name, value in case.options.items() if name != "coefficients"}
        kinds = {each: kind for kind, some in case.hypotheses.items() for each in some}
        order = len(case.means) - options.get("season", 1)
        cube = inarreg.scan(counts, kinds, order=order, tests="score", adjust=None, **options)
        for (hypothesis, kind), p in zip(kinds.items(), cube.pvalue.values[..., 0].T, strict=True):
            rows[kind, f"{case.model} {case.means} n={case.n} as {hypothesis}"] = p
    return pd.DataFrame(rows).T


def rates(p: pd.DataFrame) -> pd.Series:
    """At level 0.05 by kind of case; and as "tail", at 0.005 for all the true hypotheses."""
    true = p.loc[["size", "free", "shape"]].droplevel(0)
    return pd.concat([(p <= 0.05).mean(axis=1), pd.concat({"tail": (true <= 0.005).mean(axis=1)})])


def varied(name: str, value: float, panels: list[tuple[Case, np.ndarray]]) -> pd.DataFrame:
    module, constant = name.split(".")
    with patch.object(import_module(f"inarreg.stats.moments.{module}"), constant, value):
        return pvalues(panels)


def restricted_lag_mean(counts: np.ndarray, longest_step: float) -> float:
    """The median under `bernoulli/poisson`. The bootstrap draws from it, and `pgf` centres the counts by it."""
    with patch.object(contrast, "_LONGEST_STEP", longest_step):
        null = fitted_null(Sample(counts, Design()), parse("bernoulli/poisson").operators(1))
    return float(np.median(null.m[0]))


if __name__ == "__main__":
    rng = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    panels = [
        (case, inarreg.simulate(case.model, means=case.means, n=case.n, paths=PATHS, rng=rng, **case.options))
        for case in list(cases(rng))
    ]
    usual = pvalues(panels)
    print(rates(usual).groupby(level=0, sort=False).agg(["size", "mean", "min", "max"]).round(4))
    for name, values in VARIANTS.items():
        for value in values:
            found = varied(name, value, panels)
            change, flipped = rates(found) - rates(usual), (found <= 0.05) != (usual <= 0.05)
            by_kind = (
                f"{kind} {own.mean():+.4f} ({own[own.abs().idxmax()]:+.3f})"
                for kind, own in change.groupby(level=0, sort=False)
            )
            lost = int(found.isna().sum().sum() - usual.isna().sum().sum())
            print(f"{name} = {value:g}: {flipped.values.mean():.2%} change, {lost} lose their p-value")
            print("   ", *by_kind, f"\n    most in {change.abs().idxmax()[1]}", flush=True)
    far_off = inarreg.simulate("geometric/poisson", means=[0.6, 2], n=1000, paths=200, rng=rng).values
    for longest in (contrast._LONGEST_STEP, OFF):
        mean = restricted_lag_mean(far_off, longest)
        print(
            f"contrast._LONGEST_STEP = {longest:g}: a false hypothesis puts a lag mean of 0.6 at {mean:.2f}"
        )
