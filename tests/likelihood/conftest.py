import numpy as np
import pytest

import inarreg
from inarreg.registry.candidate import Candidate
from inarreg.registry.parsing import parse
from inarreg.stats.design import Design
from inarreg.stats.likelihood.loglik import log_probabilities


@pytest.fixture(scope="session")
def transitions():
    """log P(count | past) for rows (past..., count), under a model with these means."""

    def compute(spec, means, rows):
        model = Candidate(parse(spec), Design.of(len(means) - 1))
        table = np.column_stack([np.zeros(len(rows)), rows]).astype(np.int64)
        return log_probabilities(model.pgfs(np.array([means], dtype=float)), table)

    return compute


@pytest.fixture(scope="session")
def fit_at():
    """A fit cube whose estimates are set to the given means."""

    def make(counts, spec, means, **design):
        cube = inarreg.fit(counts, spec, **design)
        cube.mu[:] = means
        return cube

    return make


@pytest.fixture(scope="session")
def fits():
    counts = {name: inarreg.example(name).values[0] for name in ("discoveries", "strikes")}
    return inarreg.fit(counts | {"zeros": np.zeros(30)}, ["bernoulli/poisson", "bernoulli/nb"], order=[1, 2])
