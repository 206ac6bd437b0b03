"""R's .rds and .RData files: vectors, time series, matrices and data frames, and lists of them.

rdata parses the file. Its converter would lose repeated names, and fail on the whole file for one odd object.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, parse_data

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.formats.containers import NO_TABLE, check_growth, choose
from inarreg.inputs.formats.frames import table_of_frame
from inarreg.inputs.options import Options
from inarreg.inputs.strings import distinct_names
from inarreg.inputs.time.labels import is_year

_TIME = "(time)"
_IN_DAYS = {"Date", "yearmonth", "yearweek", "yearquarter"}
_CLOCK_FIELDS = {
    "year": "year",
    "mon": "month",
    "mday": "day",
    "hour": "hour",
    "min": "minute",
    "sec": "second",
}


class _Object:
    """A parsed object, with its attributes by name."""

    def __init__(self, node: RObject, encoding: str) -> None:
        self.node, self.encoding = node.referenced_object or node, encoding
        self.type = self.node.info.type.name
        self.attrs = dict(self._pairs(self.node.attributes))
        self.classes = set(self.texts("class"))

    def _pairs(self, node: RObject | None) -> Iterator[tuple[str, "_Object"]]:
        while node is not None and node.info.type.name == "LIST":
            name = self._text((node.tag.referenced_object or node.tag).value) if node.tag else ""
            yield name, _Object(node.value[0], self.encoding)
            node = node.value[1]

    def _text(self, node: RObject) -> Any:
        return convert_char(node, default_encoding=self.encoding)

    def texts(self, attribute: str) -> list[str]:
        found = self.attrs[attribute].values() if attribute in self.attrs else None
        return [] if found is None else [str(each or "") for each in found]

    def members(self) -> list[tuple[str, "_Object"]]:
        """Those of a list, of a saved workspace, or the slots of an S4 object."""
        if self.type == "VEC":
            names = self.texts("names") or [""] * len(self.node.value)
            return [
                (name, _Object(each, self.encoding))
                for name, each in zip(names, self.node.value, strict=True)
            ]
        slots = [each for each in self.attrs.items() if each[0] != "class"]
        return slots if self.type == "S4" else list(self._pairs(self.node))

    def values(self) -> Any:
        """Those of a vector or, column by column, of a matrix; None for anything else."""
        if "POSIXlt" in self.classes:
            fields = {_CLOCK_FIELDS[k]: each.values() for k, each in self.members() if k in _CLOCK_FIELDS}
            return pd.DatetimeIndex(
                pd.to_datetime(fields | {"year": fields["year"] + 1900, "month": fields["month"] + 1})
            )
        if self.type == "STR":
            return np.array([self._text(each) for each in self.node.value], object)
        if self.type not in ("LGL", "INT", "REAL"):
            return None
        values = self.node.value
        if "integer64" in self.classes:
            values = np.ma.masked_equal(np.asarray(values, np.float64).view(np.int64), -(2**63))
        values = values.astype(np.float64).filled(np.nan) if np.ma.is_masked(values) else np.asarray(values)
        if "factor" in self.classes:
            return np.array([None, *self.texts("levels")], object)[np.nan_to_num(values).astype(int)]
        if self.classes & _IN_DAYS:
            return pd.to_datetime(np.floor(values), unit="D")
        # The index of an xts is in seconds, whatever class it shows.
        if "POSIXct" in self.classes or "tclass" in self.attrs or "tzone" in self.attrs:
            is_matrix, zone = "dim" in self.attrs, [*self.texts("tzone"), ""][0] or "UTC"
            return values if is_matrix else pd.to_datetime(values, unit="s", utc=True).tz_convert(zone)
        return values

    def labels(self, dimension: int) -> Any:
        """The names of the rows (0) or the columns (1), if there are any."""
        if "dimnames" in self.attrs:
            return self.attrs["dimnames"].members()[dimension][1].values()
        names = self.attrs.get("row.names" if self.type == "VEC" else "names")
        return None if names is None or np.ma.is_masked(names.node.value) or dimension else names.values()

    @property
    def shape(self) -> list[int]:
        return self.attrs["dim"].values().tolist() if "dim" in self.attrs else [len(self.node.value)]


def r_object(data: bytes, options: Options, log: Log) -> Table:
    lengths: list[int] = []

    def checked(
        expand: Callable[[RObject], object], state: RObject
    ) -> object:  # 1:n is saved as three numbers.
        lengths.append(int(state.value[0]))
        check_growth(len(data), 8 * sum(lengths), cost=10)
        return expand(state)

    compact = {
        name: partial(checked, each) for name, each in DEFAULT_ALTREP_MAP.items() if b"compact" in name
    }
    parsed = parse_data(data, altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **compact})
    found = dict(_objects("", _Object(parsed.object, "utf_8")))
    aside = {name: why for name, each in found.items() if (why := _why_aside(each))}
    names = sorted(found, key=aside.__contains__)
    name = "" if names == [""] else choose("object", names, aside, options.sheet, log)
    if aside.get(name, NO_TABLE) != NO_TABLE:
        raise InarregError(f"it holds {aside[name]}. Save a vector, a matrix, a time series or a data frame")
    if name:
        log.facts["format"] += f", object {name!r}"
        log.chosen["sheet"] = name
    return _table(name.rpartition("$")[2], found[name], log)


def _objects(name: str, value: _Object) -> Iterator[tuple[str, _Object]]:
    """Each object that is not a list of others, named as R would reach it."""
    members = [] if value.classes & {"data.frame", "POSIXlt"} else value.members()
    keys = distinct_names([key or str(number) for number, (key, _) in enumerate(members, 1)])
    for key, (_, member) in zip(keys, members, strict=True):
        yield from _objects(f"{name}${key}" if name else key, member)
    if not members:
        yield name, value


def _why_aside(value: _Object) -> str | None:
    if "data.frame" in value.classes:
        return None
    if (values := value.values()) is None:
        return f"an object of type {value.type.lower()}, which is not supported"
    if len(value.shape) > 2:
        return f"an array of {len(value.shape)} dimensions, which is not supported"
    return None if value.type != "LGL" and values.dtype.kind in "iufM" and len(values) > 2 else NO_TABLE


def _columns(name: str, value: _Object, log: Log) -> Iterator[tuple[str, ArrayLike]]:
    """Several columns in one, a matrix or a data frame within a data frame, are named as R prints them."""
    if "data.frame" in value.classes:
        inner = [column for key, member in value.members() for column in _columns(key, member, log)]
    elif (values := value.values()) is None or len(value.shape) > 2:
        log.leave_out(f"column {name!r}", "a list or an array, which is not supported")
        return
    elif len(value.shape) == 1:
        inner = [("", values)]
    else:
        (rows, width), labels = value.shape, value.labels(1)
        labels = [f"{'' if name else 'V'}{n + 1}" for n in range(width)] if labels is None else labels
        inner = [(str(label), values[n * rows : (n + 1) * rows]) for n, label in enumerate(labels)]
    for key, column in inner:
        yield (key if not name else name if len(inner) == 1 else f"{name}.{key}"), column


def _table(name: str, value: _Object, log: Log) -> Table:
    """R has time down the rows."""
    columns = list(_columns("", value, log))
    frame = pd.DataFrame({at: column for at, (_, column) in enumerate(columns)})
    frame.columns = [key or (name if len(columns) == 1 else "") for key, _ in columns]
    if "zoo" in value.classes:
        index = value.attrs["index"]
        times = index.values()
        if "xts" in value.classes and times.dtype.kind != "M":  # Early versions kept no class on the index.
            times = pd.to_datetime(times, unit="s", utc=True).tz_convert(
                [*value.texts(".indexTZ"), ""][0] or "UTC"
            )
        return table_of_frame(frame.set_axis(pd.Index(times, name=_TIME)), time=_TIME)
    if "tsp" not in value.attrs:
        labels = value.labels(0)
        return table_of_frame(frame if labels is None or frame.empty else frame.set_axis(labels))
    start, _, frequency = value.attrs["tsp"].values()
    steps = round(start * frequency) + np.arange(len(frame))
    letter = {4: "Q", 12: "M", 52: "W"}.get(frequency, "P" if frequency in range(2, 100) else "")
    if letter and is_year(start):
        frame.index = [f"{step // frequency:.0f}-{letter}{step % frequency + 1:.0f}" for step in steps]
    elif frequency <= 1:
        frame.index = np.round(start + np.arange(len(frame)) / frequency).astype(np.int64)
    else:
        frame.index = np.arange(1, len(frame) + 1)
    return table_of_frame(frame.rename_axis(_TIME), time=_TIME, weeks="52" if letter == "W" else None)
