"""The labels that pandas and xarray objects carry, as series names and times."""

from typing import Any

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.axis import Axis, Times, make_axis
from inarreg.inputs.cells import cell_text
from inarreg.inputs.options import Log, Options, listed
from inarreg.inputs.times import UnreadableTime, looks_like_time, parse_times, times_of_numbers
from inarreg.inputs.validate import time_text


def series_labels(given: Any) -> np.ndarray:
    """Unique labels, all integers or all text."""
    index = given if isinstance(given, pd.Index) else pd.Index(list(given), tupleize_cols=False)
    if index.dtype.kind in "iu":
        labels = index.to_numpy(np.int64)
    elif index.inferred_type == "string" and not index.hasnans:
        labels = index.to_numpy(object)
        labels = labels.astype(str) if len(labels) < 100_000 else labels
    else:
        labels = np.array([cell_text(label) or str(label) for label in index])
        index = pd.Index(labels)
    if not index.is_unique:
        repeated = index[index.duplicated()].unique().tolist()
        raise InarregError(f"duplicate name: several series are named {listed(repeated)}. Rename them")
    return labels


def times_of_index(given: Any, unit: str | None, options: Options) -> Times:
    index = pd.Index(given, tupleize_cols=False)
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise InarregError(f"the time at position {index.isna().argmax()} is missing. Drop it or fill it in")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        local = index.tz_localize(None)
        # Daily data keep their local dates; hourly data need UTC to run evenly through a change of clocks.
        is_daily = index.tz is None or (local - local.normalize()).nunique() == 1
        return Times("date", (local if is_daily else index.tz_convert(None)).to_numpy("datetime64[us]"))
    if index.dtype.kind in "iuf":
        return times_of_numbers(index.to_numpy(), unit)
    codes, distinct = pd.factorize(index)
    times = parse_times([cell_text(label).strip() for label in distinct], unit, options.date_order)
    return Times(times.kind, times.values[codes])


def axis_of_index(index: pd.Index, options: Options, log: Log) -> Axis:
    """The grid of a time index. Labels that are no times at all stay as they are, with a warning."""
    in_order = np.arange(len(index))
    if options.no_time or not len(index):
        return Axis(in_order, in_order)
    if index.dtype.kind in "iu" and not index.hasnans and (np.diff(index.to_numpy(np.int64)) == 1).all():
        return Axis(index.to_numpy(np.int64), in_order)
    try:
        unit = vocabulary.time_unit(str(index.name))
        axis = make_axis(times_of_index(index, unit, options), options, log)
    except UnreadableTime as error:
        if any(looks_like_time(cell_text(label)) for label in index):
            raise InarregError(f"{error} like the others in the index. Mend it, or drop the index") from None
        log.warnings.append(f"{error}, so the counts are taken in the order given, with no gaps")
        return Axis(in_order, in_order)
    repeats = pd.Index(axis.positions).duplicated()
    if repeats.any():
        raise InarregError(
            f"duplicate time: {time_text(axis.labels[axis.positions[repeats.argmax()]])} occurs twice "
            "in the index. Remove or add up the duplicates, or drop the index to keep the order given"
        )
    return axis
