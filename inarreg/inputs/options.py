"""The reading options, the way messages spell them, and the record of what a reading did."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from inarreg.errors import InarregError

EMPTY_CELL = "empty"
ABSENT_ROW = "absent"
_CHOICES = {"date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ","), "weeks": ("iso", "epi", "52")}


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, which describes them."""

    time: tuple[str, ...] = ()
    no_time: bool = False
    series: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    no_counts: bool = False
    series_in_rows: bool | None = None
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    cumulative: bool = False
    until: str | None = None
    header: int | None = None
    date_order: str | None = None
    weeks: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InarregError(f"{name} must be one of {listed(choices)}, not {getattr(self, name)!r}")
        if self.header is not None and (not isinstance(self.header, int) or self.header < 0):
            raise InarregError(f"header must be a line number, or 0 for no header, not {self.header!r}")
        if both := sorted(set(self.missing) & set(self.zero)):
            raise InarregError(f"{listed(both)} is given both as missing and as zero: choose one")

    @classmethod
    def of(cls, **keywords: Any) -> "Options":
        """Options from what users type: one name or several, numbers for text, `time=False`."""
        if keywords.get("time") is False:
            keywords.update(time=None, no_time=True)
        for name in ("time", "series", "value", "columns", "covariates"):
            keywords[name] = _texts(keywords.get(name))
        for name in ("missing", "zero"):
            given = keywords.get(name)
            marks = _texts(EMPTY_CELL if given is True else None if given is False else given)
            keywords[name] = tuple(mark or EMPTY_CELL for mark in marks)
        for name in ("until", "weeks"):
            keywords[name] = None if keywords.get(name) is None else str(keywords[name])
        return cls(**keywords)


def _texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(str(each).strip() for each in several)


def option(name: str, value: object = True) -> str:
    """An option as a flag and as a keyword, each ready to paste."""
    flag = name.replace("_", "-")
    values = list(value) if isinstance(value, list | tuple) else [value]
    if isinstance(value, bool):
        flags = f"--{flag}" if value else f"--no-{flag}"
    else:
        # argparse takes a value that starts with a dash for another flag, unless "=" joins them.
        flags = " ".join(
            f"--{flag}{'=' if str(v).startswith('-') else ' '}{shlex.quote(str(v))}" for v in values
        )
    return f"`{flags}` (in Python `{name}={values[0] if len(values) == 1 else values!r}`)"


def listed(names: Sequence[object], most: int = 6) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Log:
    """What the reading of one source found, decided and doubted."""

    source: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, what: str, why: str) -> None:
        self.left_out.append((what, why))
