"""The time zone of counts, kept as text in their attribute `time_zone`.

Times of day are labelled in UTC, which runs evenly through a change of clocks. The zone gives the local times
back. It is a name such as "Europe/Berlin" or, where the input told only offsets, the first offset and each change:
"+01:00, +02:00 from 2021-03-28T01:00:00". Labels that are already local, at one offset, have "local +01:00"
or "local +01:00 in Europe/Berlin".
"""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from inarreg.errors import InarregError

_LOCAL = "local "
_MINUTE = np.timedelta64(1, "m")


def zone_of_index(index: pd.DatetimeIndex) -> str:
    """For labels that are this zoned index in UTC."""
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    for name in (getattr(index.tz, place, None) for place in ("key", "zone", "_filename")):
        if isinstance(name, str) and _named(name := name.rpartition("zoneinfo/")[2]):
            return name
    utc = index.tz_convert(None).to_numpy()
    return zone_of_offsets(utc, index.tz_localize(None).to_numpy() - utc)


def zone_of_offsets(utc: np.ndarray, offsets: np.ndarray) -> str:
    """For labels in UTC, in any order, whose clocks were ahead of it by these timedeltas."""
    order = np.argsort(utc, kind="stable")
    utc, offsets = utc[order].astype("datetime64[s]"), offsets[order]
    changes = np.flatnonzero(offsets[1:] != offsets[:-1]) + 1
    return ", ".join([_text(offsets[0]), *(f"{_text(offsets[at])} from {utc[at]}" for at in changes)])


def zone_of_local_labels(offset: np.timedelta64, name: str = "") -> str:
    """For labels that are local times, all ahead of UTC by this much. `name` is the zone's, if it is known."""
    return _LOCAL + _text(offset) + (f" in {name}" if _named(name) else "")


def local_times(labels: np.ndarray, zone: str | None) -> np.ndarray:
    """What the local clock showed at each label."""
    if zone is None or labels.dtype.kind != "M":
        return labels
    if zone.startswith(_LOCAL):
        name = zone_name(zone)
        return local_times(universal_times(labels, zone), name) if name else labels
    if named := _named(zone):
        return pd.DatetimeIndex(labels, tz="UTC").tz_convert(named).tz_localize(None).to_numpy()
    try:
        offsets, _, changes = zip(*(part.partition(" from ") for part in zone.split(", ")), strict=True)
        places = np.searchsorted(np.array(changes[1:], "datetime64[s]"), labels, "right")
        return labels + np.array(list(map(_offset, offsets)))[places]
    except ValueError:
        raise InarregError(
            f"the time zone {zone!r:.80} is not known here: install the package tzdata, or name a zone such as "
            "'Europe/Berlin' in the attribute `time_zone`"
        ) from None


def labels_of_local_times(local: np.ndarray, zone: str) -> np.ndarray:
    """The inverse of `local_times`. A time that the clock shows twice is taken as the first."""
    if name := zone_name(zone):
        zoned = pd.DatetimeIndex(local).tz_localize(_named(name), np.ones(len(local), bool), "shift_forward")
        return zoned.tz_convert(None).to_numpy() + (local - universal_times(local, zone))
    return local - (local_times(local, zone) - local)


def zoned_times(labels: np.ndarray, zone: str) -> pd.DatetimeIndex:
    """The labels as pandas has times with a zone: in UTC if the zone has neither a name nor one offset."""
    times = pd.DatetimeIndex(universal_times(labels, zone), tz="UTC")
    return times.tz_convert(zone_name(zone) or (zone.split()[1] if zone.startswith(_LOCAL) else "UTC"))


def universal_times(labels: np.ndarray, zone: str) -> np.ndarray:
    """The labels in UTC."""
    return labels - _offset(zone.split()[1]) if zone.startswith(_LOCAL) else labels


def zone_name(zone: str) -> str | None:
    """Only a zone with a name tells when the clocks will next change."""
    name = zone.rpartition(" in ")[2]
    return name if _named(name) else None


def _named(name: str) -> ZoneInfo | None:
    try:
        return None if name.startswith(("+", "-", _LOCAL)) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _text(offset: np.timedelta64) -> str:
    hours, minutes = divmod(abs(round(offset / _MINUTE)), 60)
    return f"{'-' if offset / _MINUTE < 0 else '+'}{hours:02}:{minutes:02}"


def _offset(text: str) -> np.timedelta64:
    hours, minutes = text[1:].split(":")
    return int(f"{text[0]}{60 * int(hours) + int(minutes)}") * _MINUTE
