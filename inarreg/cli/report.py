"""`inarreg report`."""

import argparse

from inarreg.cli import options
from inarreg.cli.reading import add_only


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE.NC")
    options.add_output(parser, "report.html", required=True)
    add_only(parser, "only this series; up to 6 get their own pictures", "--series")
    parser.add_argument("-H", "--hypothesis", action="append", metavar="SPEC", help="only this hypothesis")
    parser.add_argument("--test", action="append", metavar="NAME", help="only this test")
    options.add_level(parser)
    parser.epilog = "--hypothesis and --test may be repeated."


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.kinds import in_full_layout
    from inarreg.views.pages.report import report

    with load(args.cube) as whole:
        cube = select(in_full_layout(whole), series=args.only, hypothesis=args.hypothesis, test=args.test)
        report(cube, args.output, level=args.level, overwrite=args.overwrite)
    options.say_written(args)
