"""A plan carried out, with no guessing."""

import numpy as np
import xarray as xr

from inarreg.inputs.advice import Log, give
from inarreg.inputs.counts import labelled, name_array, with_covariate
from inarreg.inputs.options import ABSENT_ROW, EMPTY_CELL, Options, counted, spelled
from inarreg.inputs.tables.plan import NOWHERE, Plan
from inarreg.inputs.validate import time_text, without_negatives


def apply(plan: Plan, options: Options, log: Log) -> xr.DataArray:
    keep = np.isin(np.arange(len(plan.names)), plan.summaries, invert=True) if plan.summaries else slice(None)
    if plan.layout == "events":
        values = _tallied(plan, options, log)
    elif plan.counts:
        values = _filled(plan, plan.placed(plan.counts)[keep], options, log)
    else:
        values = np.zeros((len(plan.names), len(plan.axis.labels)))
    counts = labelled(values, name_array(plan.names)[keep], plan.axis)
    for name, column in plan.covariates.items():
        own = plan.numbers_in([column])[keep]
        if plan.layout == "rows":
            counts.coords[name] = ("series", np.fmax.reduce(own, axis=1))
        elif options.no_counts and plan.keys and plan.table.origin == "frame":
            counts.coords[name] = (
                counts.dims,
                own,
            )  # They hold for the series that are named, and no others.
        else:
            counts = with_covariate(counts, name, own)
    return counts


def _tallied(plan: Plan, options: Options, log: Log) -> np.ndarray:
    """A period with an event of unknown quantity is unknown."""
    shape = len(plan.names), len(plan.axis.labels)
    places, sizes = (plan.series * shape[1] + plan.axis.positions).ravel(), None
    if plan.counts:
        numbers = np.append(0 if EMPTY_CELL in options.zero else np.nan, plan.numbers.values[1:])
        sizes = without_negatives(numbers[plan.table.codes[:, plan.counts[0]]], options, log)
        if unknown := int(np.isnan(sizes).sum()):
            log.notes.append(
                f"{counted(unknown, 'event')} of unknown quantity: the period of each is missing"
            )
    return np.bincount(places, sizes, shape[0] * shape[1]).reshape(shape).astype(np.float64, copy=False)


def _filled(plan: Plan, codes: np.ndarray, options: Options, log: Log) -> np.ndarray:
    is_absent, is_empty, time = codes == NOWHERE, codes == 0, plan.axis.labels
    values = plan.numbers.values.take(codes)
    if is_absent.any():
        values[is_absent] = 0 if ABSENT_ROW in options.zero else np.nan
        first = time_text(time[is_absent.any(axis=0).argmax()])
        how = "none" if ABSENT_ROW in options.zero else f"gaps; {spelled(zero=ABSENT_ROW)} makes them 0"
        log.notes.append(f"no row for {counted(is_absent.sum(), 'value')}, first at {first}: read as {how}")
    if EMPTY_CELL in options.zero:
        end = len(time) if options.until else _begun(codes, time, log)
        values[:, :end][is_empty[:, :end]] = 0
    elif is_empty.any() and not (
        plan.table.origin == "frame" or EMPTY_CELL in options.missing or 0 in values
    ):
        log.warn(
            f"{is_empty.sum():,} of the cells are empty and not one is 0. They were read as missing",
            give("if empty means none", zero=[EMPTY_CELL]),
            give("if it means unknown", missing=[EMPTY_CELL]),
        )
    return without_negatives(values, options, log)


def _begun(codes: np.ndarray, time: np.ndarray, log: Log) -> int:
    """How many periods had begun: exports pad the current year with empty rows, which are not zeros."""
    filled = np.flatnonzero((codes > 0).any(axis=0))
    trailing = len(time) - 1 - filled[-1] if len(filled) else 0
    if trailing <= max(np.diff(filled).max(initial=1) - 1, 2):
        return len(time)
    last = time_text(time[filled[-1]])
    log.warn(
        f"the {trailing} periods after {last} are empty in every series and may not have begun, so they stay missing",
        give("or whichever period was the last to have begun", until=last),
    )
    return int(filled[-1]) + 1
