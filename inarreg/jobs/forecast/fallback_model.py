"""The model for a series that is too short or too sparse for those asked for: independent counts."""

from collections.abc import Iterator

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.jobs.fit.model_selection import ModelSelection
from inarreg.stats.baseline.feedback import RATES
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.status import UNFITTED, VOID, Status
from inarreg.stats.types import Floats, Ints

# The counts cannot tell an innovation mean from 0 if it would bring fewer units than this in all their periods.
FEWEST_ARRIVALS = 0.5
# A forecast may run away if it follows a baseline, or explosive lags, on fewer counts above 0 for each parameter.
_COUNTS_A_PARAMETER = 4


def unsupported(selection: ModelSelection) -> Ints:
    """The series that have no fit, a sparse one without arrivals, or too few counts above 0 for theirs."""
    best, longest = selection.best, selection.longest
    status, seen = best["status"], (selection.counts > 0).sum(axis=1)
    is_innovation = np.isin(selection.labels.components, longest.components[longest.order :])
    arrivals = best["mu"][:, is_innovation].sum(axis=1) / longest.season if is_innovation.any() else np.nan
    terms = np.zeros(len(seen), np.int64)
    if selection.baselines:
        # Feedback cannot run away, and the fit has seen to it that the counts support it.
        lasting = [not name.startswith("pulse(") for name in selection.labels.terms]
        own = [1 + (len(RATES) if plan.feedback else 0) for plan in selection.plans]
        terms = (~np.isnan(best["coefficient"][:, lasting])).sum(axis=1) - own
    may_run_away = (terms > 0) | (status & Status.NONSTATIONARY != 0)
    needed = (best["order"] + longest.season + terms) * np.where(may_run_away, _COUNTS_A_PARAMETER, 1)
    # A series that is mostly above 0 may truly have no arrivals: it grows or decays by its lags alone.
    never_arrives = (arrivals * best["nobs"] < FEWEST_ARRIVALS) & (2 * seen < best["nobs"])
    is_weak = (status & VOID == 0) & ((seen < needed) | never_arrives)
    return np.flatnonzero(is_weak | (status & (UNFITTED | Status.NOT_CONVERGED) != 0))


def independent_models(selection: ModelSelection, positions: Ints, whole: Floats) -> Iterator[FittedModel]:
    """For each of these series that has a count above 0, the best by AIC of the cube's innovations alone.

    `whole` are all the series' counts, with any newer ones.
    """
    whole = whole[positions]
    counts, left_out = whole.copy(), selection.left_out[positions, : whole.shape[1]]
    counts[:, : left_out.shape[1]][left_out] = np.nan
    counts = np.where((counts > 0).any(axis=1, keepdims=True), counts, whole)
    series = np.flatnonzero((counts > 0).any(axis=1))
    if not len(series):
        return
    by_innovation: dict[object, Hypothesis] = {}
    for each in map(parse, selection.hypotheses):
        by_innovation.setdefault(each.innovation, Hypothesis(each.thinning[:1], each.innovation))
    models = [Candidate(each, Design(())) for each in by_innovation.values()]
    rows = Rows.of(counts, Design(()))
    fits = [MaximumLikelihood(model, rows, series).run() for model in models]
    aic = np.array([np.fmin(fit.aic, np.inf) for fit in fits])
    for k, (i, best) in enumerate(zip(series, np.round(aic, 4).argmin(axis=0), strict=True)):
        if np.isfinite(aic[best, k]):
            yield FittedModel(
                int(positions[i]), counts[i], ~np.isnan(counts[i]), models[best], fits[best].values[k]
            )
