import numpy as np
import pytest
from matplotlib.figure import Figure

import inarreg

HYPOTHESES = ["bernoulli/poisson", "geometric/nb(r=2)", "bernoulli/free"]


@pytest.fixture
def ax():
    return Figure(figsize=(8, 5)).subplots()


@pytest.fixture(scope="session")
def counts():
    found = {name: inarreg.example(name).values[0] for name in ("discoveries", "coal")}
    return found | {"flat": np.ones(40)}


@pytest.fixture(scope="session")
def cube(counts):
    return inarreg.scan(counts, HYPOTHESES)


@pytest.fixture(scope="session")
def panel():
    """More series than a map can name."""
    values = np.random.default_rng(1).negative_binomial(3, 0.6, (230, 40))
    values[7] = 0
    return inarreg.scan({f"s{i}": row for i, row in enumerate(values)}, HYPOTHESES)


@pytest.fixture(scope="session")
def study():
    truths = [
        {"model": "bernoulli/poisson", "means": [0.5, 1], "published": {"30": 0.25}},
        {"model": "geometric/geometric", "means": [0.7, 3]},
    ]
    plan = {
        "truth": truths,
        "hypotheses": ["bernoulli/poisson"],
        "lengths": [30, 200],
        "published_test": "wald",
    }
    return inarreg.study(plan | {"description": "<i>mine</i>"}, replicates=60, rng=1)
