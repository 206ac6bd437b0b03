"""`inarreg show`."""

import argparse
import io
import sys
from typing import TYPE_CHECKING

from inarreg.cli import options

if TYPE_CHECKING:
    import xarray as xr


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE.NC")
    parser.add_argument(
        "--series", action="append", metavar="NAME", help="only this series, in full; may be repeated"
    )
    parser.add_argument(
        "-H", "--hypothesis", action="append", metavar="SPEC", help="only this hypothesis; may be repeated"
    )
    parser.add_argument("--test", action="append", metavar="NAME", help="only this test; may be repeated")
    add_format(parser)
    parser.add_argument(
        "--estimates", action="store_true", help="export the estimates by component, as CSV or JSON"
    )
    options.add_level(parser)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")


def run(args: argparse.Namespace) -> None:
    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.kinds import in_full_layout

    with load(args.cube) as whole:
        cube = select(in_full_layout(whole), series=args.series, hypothesis=args.hypothesis, test=args.test)
        print_cube(cube, args.format, estimates=args.estimates, level=args.level, in_full=bool(args.series))


def print_cube(
    cube: "xr.Dataset", form: str, *, estimates: bool = False, level: float = 0.05, in_full: bool = False
) -> None:
    from inarreg.views.export import write_csv, write_json
    from inarreg.views.kinds import as_text, for_export

    if form == "table":
        print(as_text(cube, level=level, in_full=in_full))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    (write_csv if form == "csv" else write_json)(for_export(cube), sys.stdout, estimates=estimates)
