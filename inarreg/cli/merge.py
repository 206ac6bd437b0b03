"""`inarreg merge`."""

import argparse

from inarreg.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cubes", nargs="+", metavar="CUBE.NC")
    options.add_adjust(parser, None)
    options.add_output(parser, required=True)


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.archive.netcdf import load
    from inarreg.jobs.kinds import merge

    options.save_output(merge([load(path) for path in args.cubes], adjust=args.adjust), args)
