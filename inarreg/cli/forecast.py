"""`inarreg forecast`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from inarreg.cli import options
from inarreg.cli.fit import add_model_options, fit_counts
from inarreg.cli.reading import add_reading_options, file_covariates, read_counts
from inarreg.cli.show import add_format, print_cube
from inarreg.errors import InarregError, warn

if TYPE_CHECKING:
    import xarray as xr

_LIKE_A_TEST = 0.2


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "FILE is a cube from `inarreg fit -o` or `inarreg backtest -o`, or counts, which are fitted first. Each "
        "series takes its best model, by AIC or by the backtest, among those that -H, --catalog, --order and "
        "--baseline name. --covariates FILE gives a baseline's covariates for the periods ahead."
    )
    add_steps_and_levels(parser)
    parser.add_argument("--total", action="store_true", help="forecast the sum of steps 1 to h, for each h")
    parser.add_argument("--uncertainty", action="store_true", help="allow for the error of the estimates")
    parser.add_argument(
        "--paths", type=int, metavar="N", help="also simulate N futures, for the cube or an export"
    )
    options.add_seed(parser)
    parser.add_argument(
        "--counts",
        action="append",
        metavar="FILE",
        help="newer counts to forecast from, without fitting again",
    )
    add_model_options(parser)
    add_format(parser)
    options.add_output(parser)
    add_reading_options(parser)


def add_steps_and_levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--steps", type=int, default=1, metavar="H", help="periods ahead (default: 1)")
    parser.add_argument(
        "--level",
        type=options.comma_separated(float, "0.5,0.9"),
        default=[0.9],
        metavar="L,L",
        help="the share of counts that an interval holds (default: 0.9)",
    )


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.archive.export import is_export
    from inarreg.jobs.fit.baselines import Baselines
    from inarreg.jobs.forecast.run import checked_options, forecast

    keywords = {name: getattr(args, name) for name in ("steps", "total", "uncertainty", "paths")}
    keywords |= {"levels": args.level, "rng": args.seed}
    checked_options(**keywords)
    for level in (level for level in args.level if level <= _LIKE_A_TEST):
        warn(
            f"--level {level:g} asks for intervals that hold only {100 * level:g}% of the counts. In a forecast "
            f"it is the coverage, not a test's level: for {100 * (1 - level):g}% intervals give --level {1 - level:g}"
        )
    if any(map(_is_fit, args.files)):
        fits = _stored_fits(args)
    else:
        counts, baseline = options.counts_and_baseline(args)
        fits = fit_counts(counts, args, **baseline)
    with fits:
        baselines = Baselines.recorded_in(fits)
        names = [] if baselines is None else baselines.joint.baseline.covariates
        if args.counts:
            keywords["counts"] = read_counts(argparse.Namespace(**vars(args) | {"files": args.counts}), names)
        cube = forecast(fits, covariates=file_covariates(args, names) or None, **keywords)
    rows = args.paths and args.output and is_export(args.output)
    options.save_output(_as_paths(cube) if rows else cube, args)
    print_cube(_as_paths(cube) if args.paths and args.format != "table" else cube, args.format)


def _as_paths(cube: "xr.Dataset") -> "xr.Dataset":
    """An export has a row for each cell of the first variable."""
    return cube[["paths", "model", "model_order", "status"]]


def _is_fit(path: str) -> bool:
    import netCDF4

    # Only a plain file may be looked into: a pipe can be read once.
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            return False
        with netCDF4.Dataset(file.resolve()) as opened:
            return getattr(opened, "inarreg_cube", None) in ("fit", "backtest")
    except OSError:
        return False


def _stored_fits(args: argparse.Namespace) -> "xr.Dataset":
    from inarreg.archive.netcdf import load
    from inarreg.archive.selection import select
    from inarreg.jobs.comparison.cube import BACKTEST
    from inarreg.jobs.comparison.refit import best_fits
    from inarreg.jobs.fit.cube import FIT, cube_of, has_baselines

    if len(args.files) > 1:
        raise InarregError("a cube is forecast by itself: give one cube, or only files of counts")
    bare = argparse.ArgumentParser()
    add_reading_options(bare)
    reading = {} if args.counts else vars(bare.parse_args(["--", *args.files]))
    if args.covariates:  # a file of covariates has dates and weeks too
        reading = {
            name: value
            for name, value in reading.items()
            if name not in ("covariates", "date_order", "weeks")
        }
    reading.pop("only", None)
    cube = load(args.files[0])
    is_backtest = cube.attrs["inarreg_cube"] == BACKTEST.kind
    fits = BACKTEST.whole(cube) if is_backtest else cube_of(cube, FIT)
    unset = (
        reading
        | {"lags": None, "season": None}
        | ({} if is_backtest or has_baselines(fits) else {"baseline": None})
    )
    for name in (name for name, value in unset.items() if getattr(args, name) != value):
        raise InarregError(
            f"--{name.replace('_', '-')} is for files of counts, and {args.files[0]} is fitted already: leave it out"
        )
    if is_backtest:
        return best_fits(
            select(fits, series=args.only), options.hypotheses_of(args), args.order, args.baseline
        )
    return select(
        fits,
        series=args.only,
        hypothesis=options.hypotheses_of(args),
        order=args.order,
        baseline=args.baseline,
    )
