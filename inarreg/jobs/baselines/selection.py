"""The terms that `auto` chooses for each series of a block."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from inarreg.hypotheses.baseline_terms import Term
from inarreg.jobs.baselines.designs import design_matrices
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.stats.baseline.quasi_likelihood import NO_STEP
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.baseline.selection import Option, cycle_options, select_terms
from inarreg.stats.diagnostics.outliers import late_start
from inarreg.stats.types import Floats

Terms = tuple[Term, ...]

_REMEMBERED: ContextVar[dict[bytes, Terms] | None] = ContextVar("remembered choices", default=None)


@contextmanager
def remembered_choices() -> Iterator[None]:
    """Within this, jobs in this process choose only once for the same counts, lags and terms. No result changes."""
    token = _REMEMBERED.set({})
    try:
        yield
    finally:
        _REMEMBERED.reset(token)


def chosen_terms(
    plan: BaselinePlan, counts: Floats, covariates: Mapping[str, Floats], lags: tuple[int, ...]
) -> list[Terms]:
    """By series of `counts`, (series, time): the given terms, then those that `auto` adds."""
    if (known := _REMEMBERED.get()) is None:
        return _chosen(plan, counts, covariates, lags)
    setting = repr((plan.baseline.terms, plan.menus, lags, plan.axis.text(0), plan.axis.text(-1))).encode()
    columns = [counts, *(np.broadcast_to(each, counts.shape) for each in covariates.values())]
    keys = [
        hashlib.blake2b(setting + b"".join(each.tobytes() for each in own), digest_size=16).digest()
        for own in zip(*columns, strict=True)
    ]
    if new := [i for i, key in enumerate(keys) if key not in known]:
        some = {name: each[new] if each.ndim > 1 else each for name, each in covariates.items()}
        known.update(zip((keys[i] for i in new), _chosen(plan, counts[new], some, lags), strict=True))
    return [known[key] for key in keys]


def _chosen(
    plan: BaselinePlan, counts: Floats, covariates: Mapping[str, Floats], lags: tuple[int, ...]
) -> list[Terms]:
    starts, given = late_start(counts), plan.baseline.terms
    counts = np.where(np.arange(counts.shape[1]) < starts[:, None], np.nan, counts)
    every = (*given, *(term for menu in plan.menus for term in menu))
    names, width = plan.names(every), len(plan.names(given))
    fixed, owner = np.zeros((len(counts), len(names)), dtype=bool), np.empty(len(counts), np.int64)
    matrices = list(design_matrices(plan, counts, covariates, lags, [every] * len(counts)))
    for number, (series, matrix) in enumerate(matrices):
        owner[series], fixed[series, :width] = number, matrix.kept[:width]
    x, offset = np.array([each.x for _, each in matrices]), np.array([each.offset for _, each in matrices])

    def options(menu: list[Term]) -> list[Option]:
        listed, is_guess = [Option([])], plan.axis.own_cycles is None
        for period in dict.fromkeys(term.period for term in menu):
            own = [[names.index(name) for name in plan.names((t,))[1:]] for t in menu if t.period == period]
            listed += map(Option, own) if period is None else cycle_options(counts, period, own, is_guess)
        return listed

    selected = select_terms(counts, lags, Regressors(x, offset, owner), fixed, list(map(options, plan.menus)))
    found = []
    for taken, step, outliers, start in zip(*selected, starts, strict=True):
        terms = [menu[number - 1] for menu, number in zip(plan.menus, taken, strict=True) if number]
        terms += [plan.dated("step", step)] if step != NO_STEP else []
        terms += [plan.dated("start", start)] if start else []
        terms += [plan.dated("outlier", at) for at in np.flatnonzero(outliers).tolist()]
        found.append(tuple(dict.fromkeys([*given, *terms])))
    return found
