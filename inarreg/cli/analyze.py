"""`inarreg analyze`."""

import argparse
import sys
from functools import partial
from pathlib import Path

from inarreg.cli import options
from inarreg.cli.compile_ahead import compiling_ahead
from inarreg.cli.reading import add_reading_options, reading_words


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", help="write report.html, verdicts.csv and the cubes here"
    )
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
    with compiling_ahead():
        _analyze(args)


def _analyze(args: argparse.Namespace) -> None:
    from inarreg.analysis import REPORT, Folder, analysis_of
    from inarreg.jobs.analysis.run import check_options
    from inarreg.jobs.analysis.setting import Setting

    check_options(args.order, args.level, args.seed)
    counts, model = options.counts_and_baseline(args)
    setting = Setting.of(counts, **model, workers=args.workers, scheduler=args.scheduler)
    folder = None
    if args.output is not None:
        folder = Folder.checked(args.output, setting, args.overwrite, options.input_files(args))
    analysis_of(
        setting,
        args.order,
        args.level,
        args.seed,
        folder,
        source=reading_words(args),
        show=partial(print, flush=True),
    )
    if args.output is None:
        print("\nGive -o FOLDER for a report with pictures, and the results as files.", file=sys.stderr)
    else:
        print(
            f"\nWrote {Path(args.output) / REPORT}, with the verdicts and the cubes beside it.",
            file=sys.stderr,
        )
