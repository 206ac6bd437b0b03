"""`inarreg forecast`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from inarreg.cli import options
from inarreg.cli.fit import add_model_options, fit_counts
from inarreg.cli.reading import add_reading_options, read_counts
from inarreg.cli.show import add_format, print_cube
from inarreg.errors import InarregError

if TYPE_CHECKING:
    import xarray as xr


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "FILE is a cube from `inarreg fit -o`, or counts, which are fitted first. Each series takes its best "
        "model by AIC, among those that -H, --catalog and --order name."
    )
    parser.add_argument("--steps", type=int, default=1, metavar="H", help="periods ahead (default: 1)")
    parser.add_argument(
        "--level",
        type=options.comma_separated(float, "0.5,0.9"),
        default=[0.9],
        metavar="L,L",
        help="of the intervals (default: 0.9)",
    )
    add_model_options(parser)
    add_format(parser)
    options.add_output(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    options.checked_output(args, args.files + args.catalog)

    from inarreg.jobs.fit.forecast import checked_options, forecast

    checked_options(args.steps, args.level)
    fits = _stored_fits(args) if any(map(_is_fit, args.files)) else fit_counts(read_counts(args), args)
    with fits:
        cube = forecast(fits, steps=args.steps, levels=args.level)
    options.save_output(cube, args)
    print_cube(cube, args.format)


def _is_fit(path: str) -> bool:
    import netCDF4

    # Only a plain file may be looked into: a pipe can be read once.
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            return False
        with netCDF4.Dataset(file.resolve()) as opened:
            return getattr(opened, "inarreg_cube", None) == "fit"
    except OSError:
        return False


def _stored_fits(args: argparse.Namespace) -> "xr.Dataset":
    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.fit.cube import FIT, cube_of

    if len(args.files) > 1:
        raise InarregError("a fit cube is forecast by itself: give one cube, or only files of counts")
    bare = argparse.ArgumentParser()
    add_reading_options(bare)
    unset = vars(bare.parse_args(["--", *args.files])) | {"lags": None, "season": None}
    for name in (name for name, value in unset.items() if getattr(args, name) != value):
        raise InarregError(
            f"--{name.replace('_', '-')} is for files of counts, and {args.files[0]} is fitted already: leave it out"
        )
    return select(cube_of(load(args.files[0]), FIT), hypothesis=options.hypotheses_of(args), order=args.order)
