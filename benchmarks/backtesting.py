"""Twenty origins of a backtest, beside one fit of the same models."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import inarreg
from harness import Result, best_time

MODEL = "bernoulli/nb"
CASES = {
    "one model": (1, MODEL, None),
    "the default 11 models": (1, None, None),
    "one model with `feedback`": (1, MODEL, "feedback"),
    "one model, 20 series": (20, MODEL, None),
}


def cases() -> Iterator[Result]:
    panel = inarreg.simulate("bernoulli/nb(r=2)", means=[0.4, 2], n=300, paths=20, rng=1)
    for name, (series, models, baseline) in CASES.items():
        counts = panel[:series]
        once, _ = best_time(partial(inarreg.fit, counts, models, baseline=baseline))
        ours, cube = best_time(partial(inarreg.backtest, counts, models, baseline=baseline, origins=20))
        by_hand = inarreg.forecast(
            inarreg.fit(counts[:, :-1], cube.model_hypothesis.values[0], baseline=baseline)
        )
        np.testing.assert_allclose(cube.predicted_mean[:, 0, -1], by_hand.predicted_mean, rtol=1e-4)
        yield Result(f"`backtest`, 20 origins, n = 300, {name}; one fit", ours, once, within=8)
