"""Counts that have come since a fit, placed after those that were fitted."""

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError, warn
from inarreg.inputs.real_values import counts_from_zero
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.time.zones import universal_times, zone_name, zone_of_offsets
from inarreg.inputs.validate import check_counts

_LONGEST_GAP = 10_000


def brought_up_to_date(counts: xr.DataArray, newer: xr.DataArray) -> xr.DataArray:
    """From the first period of `counts` to the last of `newer`, whose values prevail. The series are alike."""
    check_counts(newer.values, newer.series.values, newer.time.values)
    old, new = _on_one_clock(Timeline.of(counts), Timeline.of(newer))
    values = newer.values.astype(float)
    if counts_from_zero(new.labels):
        if len(new) < len(old) or not np.array_equal(values[:, : len(old)], counts.values, equal_nan=True):
            raise InarregError(
                "newer counts without time labels must begin with the counts that were fitted: "
                "give the whole series, or label the new counts by time"
            )
        new = old.extended(len(new) - len(old)) or new
        earlier, skipped = new.labels[:0], 0
    else:
        earlier, skipped = _before(old, new)
    whole = np.full((len(values), len(earlier) + len(new) - skipped), np.nan)
    whole[:, : len(old)] = counts.values[:, : whole.shape[1]]
    np.copyto(whole[:, len(earlier) :], values[:, skipped:], where=~np.isnan(values[:, skipped:]))
    labels = {"series": counts.series.values, "time": np.append(earlier, new.labels[skipped:])}
    return xr.DataArray(whole, labels, attrs=counts.attrs | dict(old.calendar))


def _on_one_clock(old: Timeline, new: Timeline) -> tuple[Timeline, Timeline]:
    """Both in UTC if their zones differ, as when the clocks have changed since the fit. `old` gets a zone for both."""
    if old.zone == new.zone or old.labels.dtype.kind != "M" or new.labels.dtype.kind != "M":
        return old, new
    is_daily = len(old) > 1 and np.diff(old.labels).min() >= np.timedelta64(23, "h")
    if is_daily or not (old.zone and new.zone):
        zoned = old if old.zone else new
        if not is_daily and not np.array_equal(zoned.local, zoned.labels):
            warn(
                f"only the {'fitted' if old.zone else 'newer'} counts have a time zone, so the others' times are "
                "taken as UTC. If they are local, give them the zone, with tz_localize or an offset in the file"
            )
        return old, new
    utc = universal_times(old.labels, old.zone), universal_times(new.labels, new.zone)
    zone = zone_name(old.zone) or zone_name(new.zone)
    both = np.concatenate(utc)
    zone = zone or zone_of_offsets(both, np.concatenate([old.local, new.local]) - both)
    return Timeline(utc[0], {**old.calendar, "time_zone": zone}), Timeline(utc[1])


def _before(old: Timeline, new: Timeline) -> tuple[np.ndarray, int]:
    """The labels from the start of `old` up to that of `new`, and how many of `new` come before that start."""
    axis, time = (old.extended(_LONGEST_GAP) or old).labels, new.labels
    if len({each.dtype.kind.replace("U", "O").replace("f", "i") for each in (axis, time)}) == 1:
        places = pd.Index(axis).get_indexer(time.astype(axis.dtype) if time.dtype.kind == "M" else time)
        if len(found := np.flatnonzero(places >= 0)):
            shift = int(places[found[0]] - found[0])
            expected = np.arange(max(shift, 0), min(shift + len(time), len(axis)))
            if np.array_equal(places[expected - shift], expected):
                return axis[: max(shift, 0)], max(-shift, 0)
    raise InarregError(
        f"the newer counts ({new}) do not carry on from the periods that were fitted ({old}): "
        "label both in the same way, at the same interval"
    )
