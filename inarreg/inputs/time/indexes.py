"""The indexes of pandas and xarray objects as times."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Log
from inarreg.inputs.options import Options, listed
from inarreg.inputs.strings import cell_text
from inarreg.inputs.time.grid import Axis, Times, make_axis
from inarreg.inputs.time.labels import UnreadableTime, dates, looks_like_time, parse_times, times_of_numbers
from inarreg.inputs.time.parts import with_true_years
from inarreg.inputs.time.zones import zone_name, zone_of_index, zone_of_local_labels
from inarreg.inputs.validate import time_text


def times_of_index(given: pd.Index | np.ndarray, unit: str | None, options: Options) -> Times:
    if isinstance(given, xr.CFTimeIndex):
        return _model_times(given)
    index = pd.Index(given, tupleize_cols=False)
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise InarregError(f"the time at position {index.isna().argmax()} is missing. Drop it or fill it in")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        local = index.tz_localize(None)
        # Daily data keep their local dates; hourly data need UTC to run evenly through a change of clocks.
        if index.tz is None or (local - local.normalize()).nunique() == 1:
            is_one = index.tz is not None and index.nunique() == 1
            zone = (
                zone_of_local_labels(
                    np.timedelta64(index[0].utcoffset()), zone_name(zone_of_index(index)) or ""
                )
                if is_one
                else None
            )
            return Times("date", local.to_numpy("datetime64[us]"), zone=zone)
        return Times("date", index.tz_convert(None).to_numpy("datetime64[us]"), zone=zone_of_index(index))
    if index.dtype.kind in "iuf":
        return times_of_numbers(index.to_numpy(), unit)
    return parse_times([cell_text(label).strip() for label in index], unit, options.date_order)


def _model_times(index: xr.CFTimeIndex) -> Times:
    """Times in the calendars of climate models. Days that no real calendar has can only be numbered."""
    is_monthly = len(set(zip(index.year, index.month, strict=True))) == len(index)
    if index.calendar in ("360_day", "all_leap") and not is_monthly:
        ticks = index.asi8 - index.asi8.min()
        return Times("number", ticks // np.gcd.reduce(ticks))
    day = np.minimum(index.day, 28) if index.calendar in ("360_day", "all_leap") else index.day
    clock = (3600 * index.hour + 60 * index.minute + index.second).astype("timedelta64[s]")
    return Times("date", dates(index.year, index.month, day).values + clock)


def _without_leap_days(axis: Axis) -> Axis:
    days = pd.DatetimeIndex(axis.labels)
    if len(days) < 2 or np.diff(axis.labels).min() > np.timedelta64(1, "D"):
        return axis
    keep = (days.month != 2) | (days.day != 29)
    keep[axis.positions] = True
    return Axis(
        axis.labels[keep], (np.cumsum(keep) - 1)[axis.positions], {**axis.calendar, "leap_days": "none"}
    )


def axis_of_times(times: Times, calendar: Mapping[str, str], options: Options, log: Log) -> Axis:
    """`calendar` holds the attributes of counts that were put on a grid before."""
    if "weeks" in calendar and not options.weeks:
        options = options.given(weeks=calendar["weeks"])
    axis = make_axis(times._replace(zone=times.zone or calendar.get("time_zone")), options, log)
    return _without_leap_days(axis) if times.kind == "date" and calendar.get("leap_days") == "none" else axis


def axis_of_index(index: pd.Index, calendar: Mapping[str, str], options: Options, log: Log) -> Axis:
    """The grid of a time index. Labels that are no times at all stay as they are, with a warning."""
    in_order = Axis.numbered(len(index))
    if options.no_time or not len(index):
        return in_order
    if index.dtype.kind in "iu" and not index.hasnans and (np.diff(index.to_numpy(np.int64)) == 1).all():
        return in_order._replace(labels=index.to_numpy(np.int64))
    if isinstance(index, xr.CFTimeIndex) and index.calendar == "noleap":
        calendar = {"leap_days": "none"}
    try:
        times = times_of_index(index, vocabulary.time_unit(str(index.name)), options)
    except UnreadableTime as error:
        cause = f"cannot read {listed([cell_text(label) for label in index[error.bad]])} as a time"
        if any(looks_like_time(cell_text(label)) for label in index):
            raise InarregError(f"{cause} like the others in the index. Mend it, or drop the index") from None
        log.warn(f"{cause}, so the counts are taken in the order given, with no gaps")
        return in_order
    axis = axis_of_times(with_true_years(times, np.zeros(len(index), int), log), calendar, options, log)
    repeats = pd.Index(axis.positions).duplicated()
    if repeats.any():
        raise InarregError(
            f"duplicate time: {time_text(axis.labels[axis.positions[repeats.argmax()]])} occurs twice "
            "in the index. Remove or add up the duplicates, or drop the index to keep the order given"
        )
    return axis
