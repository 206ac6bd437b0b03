"""`inarreg fit`."""

import argparse
from typing import TYPE_CHECKING, Any

from inarreg.cli import options
from inarreg.cli.reading import add_reading_options

if TYPE_CHECKING:
    import xarray as xr


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    options.add_output(parser)
    parser.add_argument("--no-counts", action="store_true", help="leave the counts out of the cube")
    add_reading_options(parser)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    options.add_hypotheses(parser, "models")
    parser.add_argument(
        "--order",
        type=options.comma_separated(int, "1,2,3"),
        metavar="P,P",
        help="use lags 1 to P (default: 1; 0 for none); several, such as 0,1,2, are compared on the same rows",
    )
    options.add_lags(parser)
    options.add_season(parser)
    options.add_baseline(
        parser, "or auto; several, each with its --baseline, are ranked on the same rows", several=True
    )
    options.add_workers(parser)


def fit_counts(counts: "xr.DataArray", args: argparse.Namespace, **keywords: Any) -> "xr.Dataset":
    from inarreg.jobs.fit.run import fit

    return fit(
        counts,
        options.hypotheses_of(args),
        order=args.order or 1,
        lags=args.lags,
        season=args.season,
        **{"workers": args.workers, "scheduler": args.scheduler} | keywords,
    )


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.archive.layout import with_counts
    from inarreg.jobs.diagnose.run import diagnose
    from inarreg.views.text.fit import diagnostics_text, fit_text
    from inarreg.views.text.layout import MOST_SERIES_IN_FULL

    counts, baseline = options.counts_and_baseline(args)
    with fit_counts(
        counts, args, keep_counts=not args.no_counts, **baseline, **options.running(args)
    ) as cube:
        options.say_written(args)
        print(fit_text(cube))
        if cube.sizes["series"] <= MOST_SERIES_IN_FULL and cube.mu.notnull().any():
            print("", diagnostics_text(diagnose(with_counts(cube, counts)), cautioned=False), sep="\n")
