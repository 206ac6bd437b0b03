"""`inarreg verify`."""

import argparse

from inarreg.cli import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cube", metavar="CUBE.NC")
    parser.add_argument(
        "--counts", action="append", metavar="FILE", help="the data, if the cube was made without them"
    )
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from inarreg.archive.netcdf import load
    from inarreg.inputs.read import read
    from inarreg.jobs.verify import verify
    from inarreg.views.text.layout import printable

    with load(args.cube) as cube:
        differences = verify(
            cube,
            counts=read(args.counts) if args.counts else None,
            workers=args.workers,
            scheduler=args.scheduler,
        )
    print(
        *map(
            printable,
            differences or [f"No differences: the {cube.inarreg_cube} gives the same results again."],
        ),
        sep="\n",
    )
    return int(bool(differences))
