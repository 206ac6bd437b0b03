"""The reading options, and the way that messages spell them."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from inarreg.errors import InarregError

EMPTY_CELL = "empty"
ABSENT_ROW = "absent"
PERIODS = ("hour", "day", "week", "month", "quarter", "year")
CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "weeks": ("iso", "epi", "52"),
    "every": PERIODS,
    "negative": ("missing",),
}


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, which describes them. With `no_counts`, a file is read for its covariates."""

    time: tuple[str, ...] = ()
    no_time: bool = False
    series: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    no_counts: bool = False
    series_in_rows: bool | None = None
    events: bool = False
    every: str | None = None
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    negative: str | None = None
    cumulative: bool = False
    until: str | None = None
    header: int | None = None
    date_order: str | None = None
    weeks: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InarregError(f"{name} must be one of {listed(choices)}, not {getattr(self, name)!r}")
        if self.header is not None and (not isinstance(self.header, int) or self.header < 0):
            raise InarregError(f"header must be a line number, or 0 for no header, not {self.header!r}")
        if both := sorted(set(self.missing) & set(self.zero)):
            raise InarregError(f"{listed(both)} is given both as missing and as zero: choose one")
        if self.events and (self.cumulative or self.no_time or self.series_in_rows or self.covariates):
            raise InarregError(
                "events are counted by the time in each row: drop the options cumulative, no-time and "
                "series-in-rows, and give covariates in a file of their own"
            )

    def given(self, **keywords: Any) -> "Options":
        """These options and what users type: one name or several, numbers for text, `time=False`."""
        if "time" in keywords:
            is_off = keywords["time"] is False or bool(keywords.get("no_time"))
            keywords.update(time=None if is_off else keywords["time"], no_time=is_off)
        for name, value in keywords.items():
            if name in ("time", "series", "value", "columns", "covariates"):
                keywords[name] = _texts(value)
            elif name in ("missing", "zero"):
                marks = _texts(EMPTY_CELL if value is True else None if value is False else value)
                keywords[name] = tuple(mark or EMPTY_CELL for mark in marks)
            elif name == "where":
                keywords[name] = _conditions(value)
            elif name in ("until", "weeks") and value is not None:
                keywords[name] = str(value)
        return Options(**vars(self) | keywords)

    def changed(self) -> dict[str, object]:
        """Those that differ from their defaults."""
        found = {name: value for name, value in vars(self).items() if value != getattr(Options, name)}
        return found | {"where": dict(self.where)} if self.where else found


def _texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(str(each).strip().removesuffix(" 00:00:00") for each in several)


def _conditions(given: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Each column with its values, from a mapping or from words such as "unit=NR"."""
    if isinstance(given, Mapping):
        pairs = [(str(name), each) for name, values in given.items() for each in _texts(values) or [""]]
    elif all("=" in each for each in _texts(given)):
        pairs = [(name, value) for name, _, value in (each.partition("=") for each in _texts(given))]
    else:
        raise InarregError(f"where names a column and its value, as in {spelled(where={'unit': 'NR'})}")
    names = dict.fromkeys(name for name, _ in pairs)
    return tuple(
        (name.strip(), tuple(value.strip() for own, value in pairs if own == name)) for name in names
    )


def flag_words(keywords: Mapping[str, object]) -> list[str]:
    """Keywords of `read` as the words of a command line."""
    words = []
    for name, value in keywords.items():
        flag = name.replace("_", "-")
        if isinstance(value, Mapping):
            lists = [
                (column, own if "," in "".join(own) else [",".join(own)])
                for column, own in _conditions(value)
            ]
            value = [f"{column}={each}" for column, values in lists for each in values]
        for each in value if isinstance(value, list | tuple) else [value]:
            if isinstance(each, bool):
                words.append(f"--{flag}" if each else f"--no-{flag}")
            else:  # argparse takes a value that starts with a dash for another flag, unless "=" joins them.
                words += [f"--{flag}={each}"] if str(each).startswith("-") else [f"--{flag}", str(each)]
    return words


def flags(keywords: Mapping[str, object]) -> str:
    """Keywords of `read` as flags, ready to paste."""
    return " ".join(map(_quoted, flag_words(keywords)))


def _quoted(word: str) -> str:
    """For a shell, with escape codes spelled out so that they do not act on the terminal."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + repr(word.encode() + b'"')[2:-2] + "'"


def spelled(**keywords: object) -> str:
    """Options as flags and as keywords."""
    single = {k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in keywords.items()}
    return f"`{flags(keywords)}` (in Python `{', '.join(f'{k}={v!r}' for k, v in single.items())}`)"


def listed(names: Sequence[object], most: int = 6) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"{name!r:.200}" for name in names[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
