"""`inarreg show`."""

import argparse
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from inarreg.cli import options
from inarreg.cli.reading import add_only
from inarreg.errors import InarregError

if TYPE_CHECKING:
    import xarray as xr


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE.NC")
    add_only(parser, "only this series, in full", "--series")
    parser.add_argument(
        "-H", "--hypothesis", action="append", metavar="SPEC", help="only this hypothesis; may be repeated"
    )
    parser.add_argument("--test", action="append", metavar="NAME", help="only this test; may be repeated")
    add_format(parser)
    parser.add_argument(
        "--estimates", action="store_true", help="export the estimates by component, as CSV or JSON"
    )
    options.add_level(parser)
    options.add_output(parser)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")


def run(args: argparse.Namespace) -> None:
    target = options.checked_output(args)

    from inarreg.archive.export import export, is_export
    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.kinds import in_full_layout

    with load(args.cube) as whole:
        cube = select(in_full_layout(whole), series=args.only, hypothesis=args.hypothesis, test=args.test)
        if target is None:
            print_cube(cube, args.format, estimates=args.estimates, level=args.level, in_full=bool(args.only))
        elif is_export(args.output):
            export(cube, target, Path(args.output).suffix, estimates=args.estimates)
            options.say_written(args)
        elif args.estimates or args.format != "table":
            raise InarregError(f"the name {args.output} does not say the format: end it in .csv or .json")
        else:
            options.save_output(cube, args)


def print_cube(
    cube: "xr.Dataset", form: str, *, estimates: bool = False, level: float = 0.05, in_full: bool = False
) -> None:
    from inarreg.archive.export import WRITERS
    from inarreg.views.kinds import as_text

    if form == "table":
        print(as_text(cube, level=level, in_full=in_full))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    WRITERS[f".{form}"](cube, sys.stdout, estimates=estimates)
