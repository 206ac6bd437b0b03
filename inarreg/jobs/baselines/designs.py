"""A baseline's design matrix for each series of a block."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.baseline_terms import Term
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.stats.baseline.regressors import filled, independent, standardised
from inarreg.stats.types import Bools, Floats
from inarreg.stats.windows import usable


class DesignMatrix(NamedTuple):
    """The standardised columns `x`, (column, time), and the `offset` by time.

    back: turns the coefficients of `x` into those of the terms. kept: the columns that do not repeat others.
    span: the positions of the series' first and last counts.
    """

    x: Floats
    offset: Floats
    back: Floats
    kept: Bools
    span: tuple[int, int]


def design_matrices(
    plan: BaselinePlan,
    counts: Floats,
    covariates: Mapping[str, Floats],
    lags: tuple[int, ...],
    terms: list[tuple[Term, ...]],
) -> Iterator[tuple[list[int], DesignMatrix]]:
    """Each with the series that share it, since they have the same terms, gaps and covariates."""
    by_series = any(values.ndim > 1 for values in covariates.values())
    seen, alike = ~np.isnan(counts), defaultdict(list)
    for i, gaps in enumerate(np.packbits(seen, axis=1)):
        alike[terms[i], gaps.tobytes(), i if by_series else 0].append(i)
    positions = np.arange(counts.shape[1])
    for series in alike.values():
        own = series[0]
        span = int(seen[own].argmax()), len(positions) - 1 - int(seen[own, ::-1].argmax())
        used = usable(counts[own : own + 1], lags)[0]
        values = {name: each[own] if each.ndim > 1 else each for name, each in covariates.items()}
        columns, offset = plan.columns(terms[own], span, values, positions)
        x, back = standardised(columns, used)
        # A series too short to fit is flagged as that.
        kept = independent(x, used) if used.sum() > len(x) else np.ones(len(x), dtype=bool)
        yield series, DesignMatrix(x, filled(offset[None])[0], back, kept, span)
