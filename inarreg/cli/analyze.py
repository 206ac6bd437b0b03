"""`inarreg analyze`."""

import argparse
import sys
from pathlib import Path

from inarreg.cli import options
from inarreg.cli.reading import add_reading_options, reading_words


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FOLDER", help="write the cubes and report.html here")
    parser.add_argument("--overwrite", action="store_true", help="replace those files if they exist")
    options.add_baseline(parser, "auto by default, and 'auto + temp' adds to what is chosen")
    parser.add_argument(
        "--order", type=int, metavar="P", help="use lags 1 to P (default: choose from 1 to 3)"
    )
    options.add_level(parser)
    options.add_seed(parser)
    options.add_workers(parser)
    add_reading_options(parser)
    parser.set_defaults(baseline="auto")


def run(args: argparse.Namespace) -> None:
    from inarreg.analysis import REPORT, analysis_of
    from inarreg.jobs.analysis.run import Request

    counts, baseline = options.counts_and_baseline(args)
    request = Request(
        counts,
        **baseline,
        order=args.order,
        level=args.level,
        rng=args.seed,
        workers=args.workers,
        scheduler=args.scheduler,
    )
    print(analysis_of(request, reading_words(args), args.output, args.overwrite))
    sys.stdout.flush()
    if args.output is None:
        print("\nGive -o FOLDER for the cubes and a report with pictures.", file=sys.stderr)
    else:
        print(f"\nWrote the cubes and {Path(args.output) / REPORT}.", file=sys.stderr)
