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
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument(
        "--estimates", action="store_true", help="export the estimates by component, as CSV or JSON"
    )
    options.add_level(parser)


def run(args: argparse.Namespace) -> None:
    from inarreg.results.archive import load
    from inarreg.results.cube import select
    from inarreg.results.export import write_csv, write_json
    from inarreg.results.kinds import in_full_layout

    with load(args.cube) as whole:
        cube = select(in_full_layout(whole), series=args.series, hypothesis=args.hypothesis, test=args.test)
        if args.format == "table":
            print(_text(cube, args))
            return
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        (write_csv if args.format == "csv" else write_json)(cube, sys.stdout, estimates=args.estimates)


def _text(cube: "xr.Dataset", args: argparse.Namespace) -> str:
    from inarreg.results.provenance import kind_of
    from inarreg.results.scan_text import scan_text
    from inarreg.results.study_text import study_text

    if kind_of(cube, "scan", "study") == "study":
        return study_text(cube)
    return scan_text(cube, level=args.level, in_full=bool(args.series))
