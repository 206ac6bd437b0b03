"""Show how files are read: their layout, the options that say the same, what was left out, and each series."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from inarreg.cli.reading import add_reading_options, extent, options_of, read_picked

if TYPE_CHECKING:
    import xarray as xr

    from inarreg.inputs.advice import Log

_FACTS = ("format", "encoding", "separator", "header", "layout", "counts", "time", "step")
_VALUES_IN_A_BLOCK = 2_000_000
_FIRST_COUNTS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    from inarreg.inputs.options import flags
    from inarreg.inputs.read import Reader

    reader, options = Reader(args.files), options_of(args)
    counts, logs, _ = reading = read_picked(reader, options, args.only)
    for log in logs:
        print(log.source, *(f"  {name:<10} {text}" for name, text in _account(log)), "", sep="\n")
    plan = reader.as_options(reading, options) | ({"only": args.only} if args.only else {})
    print(f"As options: {flags(plan) or 'none'}")
    print(extent(counts), end="\n\n")
    for line in _series_lines(counts):
        print(line)


def _account(log: "Log") -> list[tuple[str, str]]:
    return [
        *((name, log.facts[name]) for name in _FACTS if name in log.facts),
        *(("left out", f"{what}: {why}") for what, why in log.left_out),
        *(("note", note) for note in log.notes),
    ]


def _series_lines(counts: "xr.DataArray") -> Iterator[str]:
    """A line for each series, a block at a time, since the counts may not fit in memory."""
    import numpy as np

    from inarreg.inputs.validate import check_counts

    names = [name if name.isprintable() else repr(name) for name in map(str, counts.series.values)]
    width = min(max(len("series"), *map(len, names)), 60)
    yield f"{'series':<{width}}  present  missing    zeros          sum       max  first counts"
    size = max(1, _VALUES_IN_A_BLOCK // counts.sizes["time"])
    for start in range(0, len(names), size):
        block = counts.isel(series=slice(start, start + size))
        values = block.values.astype(np.float64)
        check_counts(values, block.series.values, block.time.values)
        missing, zeros = np.isnan(values).sum(axis=1), (values == 0).sum(axis=1)
        sums, highest = np.nansum(values, axis=1), np.fmax.reduce(values, axis=1)
        for at, name in enumerate(names[start : start + size]):
            first = " ".join(map(_count, values[at, :_FIRST_COUNTS].tolist()))
            yield (
                f"{name:<{width}}  {values.shape[1] - missing[at]:>7}  {missing[at]:>7}  {zeros[at]:>7}  "
                f"{sums[at]:>11.0f}  {_count(highest[at]):>8}  {first}"
            )


def _count(value: float) -> str:
    return "NA" if value != value else f"{value:.0f}"
