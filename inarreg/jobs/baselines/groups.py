"""A block's series with their baselines' columns, in groups that have equally many."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.baseline_terms import Baseline, Term
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.runner.job import Block
from inarreg.stats.baseline.quasi_likelihood import NO_STEP
from inarreg.stats.baseline.regressors import Regressors, filled, independent, standardised
from inarreg.stats.baseline.selection import Option, choose
from inarreg.stats.diagnostics.outliers import late_start
from inarreg.stats.status import Status
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

# For a cycle that is one guess among several.
_SURCHARGE_OF_A_GUESS = 4.0


class Group(NamedTuple):
    """Some of a block's series, by position. All else is by these series.

    counts: with a gap where a covariate is missing or a term leaves the count out.
    regressors: standardised, without the columns that repeat others.
    places: each column's position among the plan's `terms`.
    back: (series, column, column), which turns the regressors' coefficients into those of the terms.
    """

    series: Ints
    counts: Floats
    regressors: Regressors
    places: Ints
    back: Floats

    @property
    def is_flat(self) -> bool:
        """Whether the innovation's mean is one constant, as without a baseline."""
        return self.places.shape[1] == 1 and not self.regressors.offset.any() and not self.regressors.feedback

    def coefficients(self, b: Floats, covariance: Floats, terms: int) -> tuple[Floats, Floats]:
        """The values and standard errors by (series, term), NaN for a term that a series lacks.

        `b` is (series, column) and `covariance` (series, column, column), of the regressors' coefficients.
        With feedback, both end with the memory and the gain.
        """
        values, errors = np.full((2, len(b), terms), np.nan)
        back, each = self.back, np.arange(len(b))[:, None]
        if self.regressors.feedback:
            variances = np.diagonal(covariance, axis1=1, axis2=2)[:, -2:]
            values[:, -2:], errors[:, -2:] = b[:, -2:], np.sqrt(np.where(variances > 0, variances, np.nan))
            b, covariance = b[:, :-2], covariance[:, :-2, :-2]
        values[each, self.places] = np.where(back != 0, back * b[:, None], 0).sum(axis=2)
        for j in range(b.shape[1]):
            pairs = back[:, j, :, None] * back[:, j, None]
            variance = np.where(pairs != 0, pairs * covariance, 0).reshape(len(b), -1).sum(axis=1)
            errors[each[:, 0], self.places[:, j]] = np.sqrt(np.where(variance > 0, variance, np.nan))
        return values, errors


class Grouped(NamedTuple):
    """`arrays` are the cube's variables that describe each series' baseline, and `status` its flags."""

    groups: list[Group]
    arrays: dict[str, np.ndarray]
    status: Ints


class _Design(NamedTuple):
    x: Floats
    offset: Floats
    back: Floats
    kept: Bools
    span: tuple[int, int]


def groups_of(plan: BaselinePlan, block: Block, lags: tuple[int, ...]) -> Grouped:
    """`lags` are the model's, which may be none. The block's counts must have been checked."""
    counts, given = block.counts.astype(float), plan.baseline.terms
    counts[:, plan.left_out(given, counts.shape[1])] = np.nan
    counts[plan.missing(block.covariates, counts.shape)] = np.nan
    terms = _chosen(plan, block, counts, lags) if plan.baseline.auto else [given] * len(counts)
    texts, spans = np.empty(len(counts), dtype=object), np.empty((len(counts), 2), np.int32)
    status, alike = np.zeros(len(counts), np.int32), defaultdict(list)
    for series, design in _designs(plan, block, counts, lags, terms):
        own = terms[series[0]]
        texts[series], spans[series] = str(Baseline(own, feedback=plan.baseline.feedback)), design.span
        status[series] = 0 if design.kept.all() else Status.COLLINEAR_TERM
        places = [
            plan.terms.index(name) for name, kept in zip(plan.names(own), design.kept, strict=True) if kept
        ]
        alike[len(places), bool(design.offset.any())].append((series, design, places))
    groups = [_group(plan, counts, members) for members in alike.values()]
    return Grouped(groups, {"baseline": texts, "baseline_span": spans}, status)


def _group(plan: BaselinePlan, counts: Floats, members: list[tuple[list[int], _Design, list[int]]]) -> Group:
    lists, designs, places = zip(*members, strict=True)
    series, owner = np.concatenate(lists), np.repeat(np.arange(len(lists)), list(map(len, lists)))
    x, offset = np.array([d.x[d.kept] for d in designs]), np.array([d.offset for d in designs])
    back = np.array([d.back[np.ix_(d.kept, d.kept)] for d in designs])
    return Group(
        series,
        counts[series],
        Regressors(x, offset, owner, plan.feedback),
        np.array(places)[owner],
        back[owner],
    )


def _designs(
    plan: BaselinePlan, block: Block, counts: Floats, lags: tuple[int, ...], terms: list[tuple[Term, ...]]
) -> Iterator[tuple[list[int], _Design]]:
    """Series with the same terms, gaps and covariates share one."""
    by_series = any(values.ndim > 1 for values in block.covariates.values())
    seen, alike = ~np.isnan(counts), defaultdict(list)
    for i, gaps in enumerate(np.packbits(seen, axis=1)):
        alike[terms[i], gaps.tobytes(), i * by_series].append(i)
    positions = np.arange(counts.shape[1])
    for series in alike.values():
        own = series[0]
        span = int(seen[own].argmax()), len(positions) - 1 - int(seen[own, ::-1].argmax())
        used = usable(counts[own : own + 1], lags)[0]
        covariates = {
            name: values[own] if values.ndim > 1 else values for name, values in block.covariates.items()
        }
        columns, offset = plan.columns(terms[own], span, covariates, positions)
        x, back = standardised(columns, used)
        # A series too short to fit is flagged as that.
        kept = independent(x, used) if used.sum() > len(x) else np.ones(len(x), dtype=bool)
        yield series, _Design(x, filled(offset[None])[0], back, kept, span)


def _chosen(
    plan: BaselinePlan, block: Block, counts: Floats, lags: tuple[int, ...]
) -> list[tuple[Term, ...]]:
    """Each series' terms. The counts that they leave out become gaps in `counts`."""
    starts, given = late_start(counts), plan.baseline.terms
    counts[np.arange(counts.shape[1]) < starts[:, None]] = np.nan
    every = (*given, *(term for menu in plan.menus for term in menu))
    names, fixed = plan.names(every), np.zeros((len(counts), len(plan.names(every))), dtype=bool)
    designs: list[_Design] = []
    owner = np.empty(len(counts), np.int64)
    for series, design in _designs(plan, block, counts, lags, [every] * len(counts)):
        owner[series] = len(designs)
        designs.append(design)
        fixed[series, : len(plan.names(given))] = design.kept[: len(plan.names(given))]
    regressors = Regressors(np.array([d.x for d in designs]), np.array([d.offset for d in designs]), owner)
    surcharge = _SURCHARGE_OF_A_GUESS * (plan.axis.own_cycles is None)

    def options(menu: list[Term]) -> list[Option]:
        listed = [Option([])]
        for term in menu:
            columns = [names.index(name) for name in plan.names((term,))[1:]]
            if term.period is None:
                listed.append(Option(columns))
            else:
                kin = [number for number, each in enumerate(menu, 1) if each.period == term.period]
                listed.append(
                    Option(columns, surcharge, term.period, kin if surcharge and term.size > 1 else None)
                )
        return listed

    choice = choose(counts, lags, regressors, fixed, list(map(options, plan.menus)))
    counts[choice.outliers] = np.nan
    found = []
    for options, step, start, outliers in zip(
        choice.options, choice.step, starts, choice.outliers, strict=True
    ):
        terms = [menu[taken - 1] for menu, taken in zip(plan.menus, options, strict=True) if taken]
        terms += [plan.dated("step", step)] if step != NO_STEP else []
        terms += [plan.dated("start", start)] if start else []
        terms += [plan.dated("outlier", at) for at in np.flatnonzero(outliers).tolist()]
        found.append(tuple(dict.fromkeys([*given, *terms])))
    return found
