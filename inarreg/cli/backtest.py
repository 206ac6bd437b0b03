"""`inarreg backtest`."""

import argparse

from inarreg.cli import options
from inarreg.cli.fit import add_model_options
from inarreg.cli.forecast import add_steps_and_levels
from inarreg.cli.reading import add_reading_options
from inarreg.cli.show import add_format, print_cube


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "To use the model that scored best, save the cube with -o and give it to `inarreg forecast`."
    )
    add_steps_and_levels(parser)
    parser.add_argument(
        "--origins",
        type=int,
        default=10,
        metavar="K",
        help="forecast from the last K periods that allow it (default: 10)",
    )
    parser.add_argument(
        "--spacing", type=int, default=1, metavar="D", help="periods between origins (default: 1)"
    )
    add_model_options(parser)
    add_format(parser)
    options.add_output(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    options.checked_output(args)

    from inarreg.jobs.backtest.run import backtest

    counts, baseline = options.counts_and_baseline(args)
    keywords = {name: getattr(args, name) for name in ("steps", "origins", "spacing", "lags", "season")}
    keywords |= {"levels": args.level, "order": args.order or 1} | baseline | options.running(args)
    with backtest(counts, options.hypotheses_of(args), **keywords) as cube:
        options.say_written(args)
        print_cube(cube, args.format)
