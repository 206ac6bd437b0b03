"""The methods behind a transition probability, each where it is used beside the one that it spares.

They show that the count at which a row turns from tables to a contour integral lies where it pays.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import inarreg
from harness import Result, best_time
from inarreg.hypotheses.parsing import parse
from inarreg.laws.pgf_expansion import source
from inarreg.stats.inversion import inverted
from inarreg.stats.likelihood import contour, stencil
from inarreg.stats.likelihood.sources import Summand
from inarreg.stats.likelihood.transitions import from_tables, least_integrated_count
from inarreg.stats.tail_inversion import log_probabilities

ROWS = 200
# The model, its order, and whether each row has an innovation mean of its own.
CASES = [
    ("bernoulli/nb", 1, False),
    ("bernoulli/nb", 1, True),
    ("bernoulli/nb", 2, False),
    ("zj/nb", 1, False),
    ("bernoulli/genpoisson", 1, True),
]
SHAPES = {"bernoulli": [], "zj": [0.2], "nb": [100.0], "genpoisson": [0.2]}


def rows_near(
    level: int, model: str, order: int, moves: bool
) -> tuple[list[Summand], np.ndarray, np.ndarray]:
    """What one step of a fit asks for: each row's log-probability, with its gradient and Hessian."""
    drawn = inarreg.simulate("bernoulli/nb(r=100)", means=[0.5, level / 2], n=ROWS + order, rng=1)
    counts, summands, steps = drawn.values[0].astype(np.int64), [], []
    for i, operator in enumerate(parse(model).operators(order)):
        is_lag, laws = i < order, ROWS if moves and i == order else 1
        point = np.array([0.5 / order if is_lag else level / 2, *SHAPES[operator.family.name]])[:, None]
        offsets = 1e-4 * np.array([point, -point])
        arguments = stencil.points(point.repeat(laws, axis=1), offsets)
        own = tuple(range(len(steps), len(steps) + len(point)))
        draws = counts[order - 1 - i : -1 - i].copy() if is_lag else np.ones(ROWS, np.int64)
        summands.append(Summand(source(operator), arguments, own, np.arange(ROWS) % laws, draws, laws == 1))
        steps += list(offsets.swapaxes(0, 1))
    return summands, counts[order:], np.stack(steps, axis=1).repeat(ROWS, axis=2)


def cases() -> Iterator[Result]:
    yield from switches()
    yield tails()


def tails() -> Result:
    """Why a pgf that cannot be expanded has an inversion of its own for likelihoods."""
    k = np.arange(150)
    whole = inverted(lambda u: np.exp(3 * u)[None], np.array([3.0])).from_zero(len(k))[0]
    tilted = np.exp(log_probabilities(lambda s: np.exp(3 * (s - 1)), k, 20))
    wrong = (np.sum(abs(each / stats.poisson.pmf(k, 3) - 1) > 0.01) for each in (tilted, whole))
    case = "probabilities off by 1 %, of the first 150 of Poisson(3): on tilted circles; on the unit circle"
    return Result(case, *wrong, within=0.1, unit="counts")


def switches() -> Iterator[Result]:
    for case in CASES:
        switch = least_integrated_count(rows_near(10, *case)[0])
        for level in (switch // 2, 2 * switch):
            rows = rows_near(level, *case)
            with np.errstate(all="ignore"):
                tables, summed = best_time(partial(from_tables, *rows))
                integrals, integrated = best_time(partial(contour.integrated, *rows))
            np.testing.assert_allclose(integrated.value, summed.value, atol=1e-6)
            model = f"`{case[0]}`, order {case[1]}{', moving mean' if case[2] else ''}, counts near {level}"
            if level < switch:
                yield Result(f"{model}: tables; integrals", tables, integrals, within=1)
            else:
                yield Result(f"{model}: integrals; tables", integrals, tables, within=1)
