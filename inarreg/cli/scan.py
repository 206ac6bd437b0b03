"""`inarreg scan`."""

import argparse
from typing import TYPE_CHECKING

from inarreg.cli import options
from inarreg.cli.reading import add_reading_options

if TYPE_CHECKING:
    from inarreg.views.text.advice import ScanCommand


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_hypotheses(parser, "standard; also families, thinning, wide")
    parser.add_argument("--order", type=int, default=1, metavar="P", help="use lags 1 to P (default: 1)")
    options.add_lags(parser)
    options.add_season(parser)
    options.add_baseline(parser)
    options.add_testing(parser)
    options.add_alternative(parser)
    parser.add_argument("--no-early-stopping", action="store_true", help="run every bootstrap replicate")
    options.add_adjust(parser, "bh")
    options.add_level(parser)
    options.add_workers(parser)
    options.add_output(parser)
    parser.add_argument("--no-counts", action="store_true", help="leave the counts out of the cube")
    add_reading_options(parser)


def _as_typed(args: argparse.Namespace) -> "ScanCommand":
    """For advice to build on. The cube knows the baseline and the lags, and no output is to be replaced."""
    from inarreg.views.text.advice import ScanCommand
    from inarreg.views.text.shell import flag

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    options.add_output(parser)
    options.add_baseline(parser)
    options.add_hypotheses(parser, "")
    options.add_lags(parser)
    parser.add_argument("--order")
    named = [flag("-H", each) for each in args.hypothesis] + [
        flag("--catalog", each) for each in args.catalog
    ]
    return ScanCommand(
        parser.parse_known_args(args.arguments[1:])[1], [word for pair in named for word in pair]
    )


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)
    hypotheses = options.hypotheses_of(args)

    from inarreg.jobs.scan.run import scan
    from inarreg.jobs.scan.verdicts import checked_level
    from inarreg.views.text.scan import scan_text

    checked_level(args.level)
    counts, baseline = options.counts_and_baseline(args)
    cube = scan(
        counts,
        hypotheses,
        order=args.order,
        lags=args.lags,
        season=args.season,
        **baseline,
        alternative=args.alternative,
        tests=args.test,
        bootstrap=args.bootstrap or 0,
        early_stopping=not args.no_early_stopping,
        rng=args.seed,
        adjust=args.adjust,
        keep_counts=not args.no_counts,
        **options.running(args),
    )
    options.say_written(args)
    with cube:
        print(scan_text(cube, level=args.level, command=_as_typed(args)))
