"""`inarreg pool`."""

import argparse

from inarreg.cli import options
from inarreg.cli.reading import add_only
from inarreg.cli.show import add_format, print_cube


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE.NC", help="from `inarreg scan -o`")
    parser.add_argument(
        "-H",
        "--hypothesis",
        action="append",
        metavar="SPEC",
        help="only this one of the cube's; may be repeated",
    )
    add_only(parser, "pool only this series")
    options.add_seed(parser)
    options.add_level(parser)
    add_format(parser)
    options.add_workers(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.pool.run import pool
    from inarreg.jobs.scan.verdicts import checked_level

    checked_level(args.level)
    with load(args.cube) as scanned:
        picked = select(scanned, series=args.only)
        cube = pool(picked, args.hypothesis, rng=args.seed, workers=args.workers, scheduler=args.scheduler)
    options.save_output(cube, args)
    print_cube(cube, args.format, level=args.level)
