import numpy as np
import pytest

import inarreg
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.stats.design import Design


@pytest.fixture(scope="session")
def transitions():
    """log P(count | past) for rows (past..., count), under a model with these means."""

    def compute(spec, means, rows):
        model = Candidate(parse(spec), Design(tuple(range(1, len(means)))))
        predictor = FittedModel(0, None, None, model, np.array(means, dtype=float)).predictor
        with np.errstate(all="ignore"):
            return predictor.log_probabilities(np.array(rows, dtype=np.int64), np.zeros(len(rows), dtype=int))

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
