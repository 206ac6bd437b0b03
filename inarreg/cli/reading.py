"""The reading options that every command with input files shares."""

import argparse
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inarreg.errors import InarregError, InarregWarning
from inarreg.inputs.options import CHOICES, Options, counted, flag_words, flags, listed

if TYPE_CHECKING:
    import xarray as xr

    from inarreg.inputs.advice import Reading
    from inarreg.inputs.read import Reader

_MOST_LEFT_OUT = 6


def _several(metavar: str, text: str) -> dict[str, Any]:
    return {"action": "append", "metavar": metavar, "help": text}


_FLAGS: dict[str, dict[str, Any]] = {
    "time": _several("COLUMN", "the column that tells the time, or several: year,week"),
    "no_time": {"action": "store_true", "help": "take the rows as periods, in the order they stand"},
    "series": _several("COLUMN", "the columns that name the series in a long table"),
    "value": _several("COLUMN", "the columns of counts in a long table, or the netCDF variable"),
    "columns": _several("COLUMN", "read only these columns as series: a,b"),
    "covariates": _several("NAME", "a column of real numbers that is no series, or a file of such columns"),
    "where": _several("COLUMN=VALUE", "read only the rows that have this value; may be repeated"),
    "series_in_rows": {"action": argparse.BooleanOptionalAction, "help": "whether each row is a series"},
    "events": {
        "action": "store_true",
        "help": "each row is one event, or as many as --value says: count them",
    },
    "every": {
        "metavar": "PERIOD",
        "help": "count events, or sum counts, by the hour, day, week, month, quarter or year",
    },
    "sheet": {
        "metavar": "NAME",
        "help": "a workbook's sheet, a zip's file, a JSON key or an R object, by name or number",
    },
    "missing": _several("MARK", "a mark for an unknown count, such as '<5'; may be repeated"),
    "zero": _several(
        "MARK", "a mark for none, such as -; 'empty' is an empty cell, 'absent' a period with no row"
    ),
    "negative": {"help": "make negative values missing"},
    "cumulative": {"action": "store_true", "help": "the numbers are running totals: take their differences"},
    "until": {"metavar": "TIME", "help": "the last period to read, such as 2021-W12"},
    "header": {"type": int, "metavar": "LINE", "help": "the line that names the columns; 0 for none"},
    "date_order": {"help": "the order in dates such as 01/02/03"},
    "weeks": {"help": "the calendar that says which years have a week 53"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark, a point or a comma"},
    "separator": {"metavar": "CHAR", "help": "what separates cells: a character, tab, space or none"},
    "encoding": {"metavar": "NAME", "help": "the encoding of a text file, such as cp1250"},
}


def add_only(parser: argparse.ArgumentParser, text: str, *also: str) -> None:
    """The one way to pick series. Where no file of counts is read, the released --series may be `also`."""
    parser.add_argument("--only", *also, action="append", metavar="NAME", help=f"{text}; may be repeated")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="text, a workbook, R, Stata, netCDF and others; - for standard input",
    )
    add_only(parser, "only this series")
    group = parser.add_argument_group("reading (most files need none of these)")
    for name, settings in _FLAGS.items():
        choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES else {}
        group.add_argument("--" + name.replace("_", "-"), **settings | choices)


def reading_words(args: argparse.Namespace) -> list[str]:
    """The files and their reading flags, for another command to read the same counts."""
    files = [f"./{file}" if file.startswith("-") and file != "-" else file for file in args.files]
    given = {name: getattr(args, name) for name in ("only", *_FLAGS)}
    return files + flag_words(
        {k: v for k, v in given.items() if v is not getattr(Options, k, None) and v is not None}
    )


def _covariate_files(args: argparse.Namespace) -> list[Path]:
    return [path for given in args.covariates or () if (path := Path(given).expanduser()).is_file()]


def file_covariates(args: argparse.Namespace, names: Iterable[str]) -> dict[str, "xr.DataArray"]:
    """Those of `names` that the files given by --covariates hold; from the first file that has each."""
    from inarreg.inputs.read import read_covariates

    wanted = list(names)
    found: dict[str, xr.DataArray] = {}
    timing = {name: getattr(args, name) for name in ("date_order", "weeks")}
    for path in _covariate_files(args):
        dataset = read_covariates(path, [n for n in wanted if n not in found], **timing)
        found.update({str(name): each for name, each in dataset.data_vars.items()})
    return found


def options_of(args: argparse.Namespace, covariates: Iterable[str] = ()) -> Options:
    wanted, files = list(covariates), _covariate_files(args)
    with warnings.catch_warnings(action="ignore", category=InarregWarning):  # file_covariates gives them.
        elsewhere = file_covariates(args, wanted)
    columns = [given for given in args.covariates or () if Path(given).expanduser() not in files]
    columns += [name for name in wanted if name not in elsewhere and name not in columns]
    return Options().given(**{name: getattr(args, name) for name in _FLAGS} | {"covariates": columns})


def read_files(
    args: argparse.Namespace, covariates: Iterable[str] = (), optional: Iterable[str] = ()
) -> "Reading":
    """Read the files that the command line names, and give the warnings."""
    from inarreg.inputs.read import Reader

    reader, covariates, reading = Reader(args.files), list(covariates), None
    if optional := list(optional):
        with suppress(InarregError):
            reading = read_picked(reader, options_of(args, covariates + optional), args.only)
    reading = reading or read_picked(reader, options_of(args, covariates), args.only)
    reading.counts.encoding["sources"] += [str(path.absolute()) for path in _covariate_files(args)]
    return reading


def read_picked(reader: "Reader", options: Options, only: list[str] | None) -> "Reading":
    from inarreg.archive.selection import select

    try:
        reading = reader.read(options)
    except InarregError:
        _refuse_series_as_key(reader, options)
        raise
    # Counts taken for names scatter the other columns over a panel that is nearly all gaps.
    if options.series and not options.value and reading.counts.isnull().mean() > 0.3:
        _refuse_series_as_key(reader, options)
    return reading._replace(counts=select(reading.counts, series=only))


def _refuse_series_as_key(reader: "Reader", options: Options) -> None:
    """--series names a key column. Refuse it if what it names is a series of the files."""
    if not options.series:
        return
    try:
        with warnings.catch_warnings(action="ignore", category=InarregWarning):
            names = set(map(str, reader.read(options.given(series=None)).counts.series.values))
    except InarregError:
        return
    picked = [n for each in options.series for n in ([each] if each in names else each.split(","))]
    if names.issuperset(picked):
        raise InarregError(
            f"--series is for the column that names the series in a long table, but {listed(picked)} is itself "
            f"a series: pick it with `{flags({'only': picked})}`. If it is such a column, give --value too"
        ) from None


def read_counts(
    args: argparse.Namespace, covariates: Iterable[str] = (), optional: Iterable[str] = ()
) -> "xr.DataArray":
    """The counts in the files, with a few lines on standard error on what was read and left out.

    Each of `covariates` that no covariates file holds is read as a column, and becomes a coordinate.
    So are those in `optional`, if the input has such columns beside its counts.
    """
    counts, logs, _ = read_files(args, covariates, optional)
    lines = [f"Read {extent(counts)} from {logs[-1].source}."]
    left_out = list(dict.fromkeys(f"{what} ({why})" for log in logs for what, why in log.left_out))
    if left_out:
        more = "; and more, which `inarreg inspect` lists" if len(left_out) > _MOST_LEFT_OUT else ""
        lines.append(f"Left out: {'; '.join(left_out[:_MOST_LEFT_OUT])}{more}.")
    lines += [f"Note: {note}." for note in dict.fromkeys(note for log in logs for note in log.notes)]
    print(*lines, sep="\n", file=sys.stderr)
    return counts


def extent(counts: "xr.DataArray") -> str:
    """Such as "2 series x 104 periods (2019-W01 to 2020-W52)"."""
    from inarreg.inputs.time.zones import local_times
    from inarreg.inputs.validate import time_text

    first, last = map(time_text, local_times(counts.time.values[[0, -1]], counts.attrs.get("time_zone")))
    span = "" if first == "0" else f" ({first} to {last})"
    return f"{counts.sizes['series']:,} series x {counted(counts.sizes['time'], 'period')}{span}"
