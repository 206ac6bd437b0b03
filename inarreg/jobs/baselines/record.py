"""A baseline in a cube: what is stored, and lambda at any periods from that alone."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from inarreg.archive.layout import with_times
from inarreg.archive.provenance import options_of
from inarreg.errors import InarregError, warn
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.axis import Axis
from inarreg.jobs.baselines.plan import BaselinePlan, carried_names
from inarreg.stats.baseline.feedback import RATES
from inarreg.stats.baseline.feedback_fit import feedback_series
from inarreg.stats.baseline.regressors import Regressors, filled
from inarreg.stats.status import UNFITTED, Status
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

_MOST_NAMED = 6


def recorded_options(plan: BaselinePlan | None) -> dict[str, object]:
    """Positions count from the axis' first period, so that is on record too."""
    if plan is None:
        return {}
    return {"baseline": str(plan.baseline), "origin": time_text(plan.axis.labels[0])} | plan.axis.options


def recorded_labels(plan: BaselinePlan | None) -> dict[str, object]:
    return {} if plan is None else {"term": plan.terms, "end": ["first", "last"]}


def with_axis(cube: xr.Dataset, counts: xr.DataArray) -> xr.Dataset:
    """A cube with a baseline keeps its times and covariates, even without its counts."""
    return with_times(cube, counts) if "baseline" in options_of(cube) else cube


def recorded_plan(cube: xr.Dataset) -> BaselinePlan | None:
    options = options_of(cube)
    if "baseline" not in options:
        return None
    if "time" not in cube.dims or time_text(cube.time.values[0]) != options.get("origin"):
        raise InarregError(
            "the baseline counts from the first period, which the cube has lost: keep its times"
        )
    plan = BaselinePlan.of(parse_baseline(options["baseline"], carried_names(cube)), Axis.recorded_in(cube))
    for name in ("baseline", "baseline_span", "coefficient", *plan.coordinates.values()):
        if name not in cube.variables:
            raise InarregError(f"the cube lacks {name}, which its baseline needs: keep its variables")
    return plan


def stored_covariates(plan: BaselinePlan, one: xr.Dataset) -> dict[str, Floats]:
    """By coordinate name and time, from a cube cut down to one series."""
    return {name: one[name].values.ravel() for name in plan.coordinates.values()}


def stored_columns(
    plan: BaselinePlan, text: str, span: Ints, covariates: Mapping[str, Floats], positions: Ints
) -> tuple[list[str], Floats, Floats]:
    """The terms' names, x and the offset of one series, from its `baseline` and `baseline_span`."""
    terms = plan.parse(text).terms
    return plan.names(terms), *plan.columns(terms, (int(span[0]), int(span[1])), covariates, positions)


def stored_arrivals(plan: BaselinePlan, one: xr.Dataset, counts: Floats, lags: tuple[int, ...]) -> Floats:
    """lambda by time, from a scan cut down to one series. A term without a coefficient was left out."""
    span, covariates = one.baseline_span.values.ravel(), stored_covariates(plan, one)
    names, x, offset = stored_columns(
        plan, str(one.baseline.item()), span, covariates, np.arange(len(counts))
    )
    b = one.coefficient.reindex(term=names).values.ravel()
    log_mean = b[0] + np.nan_to_num(b[1:]) @ x[1:] + offset
    if not plan.feedback:
        return np.exp(log_mean)
    known = Regressors(np.empty((1, 0, len(counts))), filled(log_mean[None]), np.zeros(1, np.int64))
    theta = np.r_[one.mu.values[: len(lags)], one.coefficient.reindex(term=list(RATES)).values.ravel()]
    data = feedback_series(counts[None], lags, known, usable(counts[None], lags))
    return data.path(theta[None]).arrivals[0] + 0 * log_mean


def stored_gaps(plan: BaselinePlan, one: xr.Dataset) -> Bools:
    """By time: the counts of one series that its baseline left out."""
    terms, length = plan.parse(str(one.baseline.item())).terms, len(plan.axis)
    return plan.left_out(terms, length) | plan.missing(stored_covariates(plan, one), (length,))


def collinear_terms(cube: xr.Dataset) -> dict[str, int]:
    """The given terms that repeat others, and in how many series."""
    if "coefficient" not in cube or not (cube.status & Status.COLLINEAR_TERM).any():
        return {}
    plan = recorded_plan(cube)
    assert plan is not None
    is_flagged = (cube.status & (Status.COLLINEAR_TERM | UNFITTED)) == Status.COLLINEAR_TERM
    values = cube.coefficient.reindex(term=plan.names(plan.baseline.terms))
    known = values.notnull().any(set(values.dims) - {"series", "term"})
    lost = (
        (~known & known.any("term") & is_flagged.any(set(is_flagged.dims) - {"series"}))
        .sum("series")
        .compute()
    )
    return {name: count for name, count in zip(lost.term.values, lost.values.tolist(), strict=True) if count}


def warn_of_collinear_terms(cube: xr.Dataset) -> None:
    if lost := collinear_terms(cube):
        named = ", ".join(f"{name!r} in {count:,} series" for name, count in list(lost.items())[:_MOST_NAMED])
        warn(f"some terms of the baseline are collinear with those before them, and were left out: {named}")
