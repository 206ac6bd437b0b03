"""The options that several commands share."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inarreg.cli.reading import file_covariates, read_counts
from inarreg.errors import warn

if TYPE_CHECKING:
    import xarray as xr


def comma_separated(kind: Callable[[str], object], example: str) -> Callable[[str], list[object]]:
    def parse(text: str) -> list[object]:
        try:
            return [kind(part) for part in text.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"write numbers with commas between, such as {example}, not {text!r}"
            ) from None

    return parse


def add_hypotheses(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "-H",
        "--hypothesis",
        action="append",
        default=[],
        metavar="SPEC",
        help="such as bernoulli/poisson; may be repeated",
    )
    parser.add_argument(
        "--catalog",
        action="append",
        default=[],
        metavar="NAME|PATH",
        help=f"a set of hypotheses (default: {default})",
    )


def hypotheses_of(args: argparse.Namespace) -> list[str] | None:
    """Those of -H, then those of each --catalog; None if neither is given."""
    from inarreg.hypotheses.catalogs import catalog
    from inarreg.hypotheses.parsing import parse

    return [parse(spec).label for spec in args.hypothesis] + [
        label for name in args.catalog for label in catalog(name)
    ] or None


def add_lags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lags", type=comma_separated(int, "1,12"), metavar="L,L", help="chosen lags, such as 1,12"
    )


def add_season(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--season",
        type=int,
        metavar="PERIOD",
        help="the innovation varies over this many periods, such as 12",
    )


def add_baseline(
    parser: argparse.ArgumentParser,
    also: str = "or auto, to choose for each series",
    *,
    several: bool = False,
) -> None:
    parser.add_argument(
        "--baseline",
        action="append" if several else "store",
        metavar="TERMS",
        help=f"how the innovation's mean moves, such as 'trend + harmonics(12) + temp + feedback'; {also}",
    )


def add_coefficients(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--coefficients",
        type=comma_separated(float, "0.5,1"),
        metavar="B,B",
        help="of the baseline's terms; write --coefficients=-0.5,1 if the first is negative",
    )


def covariate_names(baselines: str | list[str] | None) -> tuple[list[str], list[str]]:
    """The words that name a covariate, and those that do so only if there is a column of that name."""
    from inarreg.hypotheses.baseline_terms import FEEDBACK, parse_baseline

    texts = [baselines] if isinstance(baselines, str) else baselines or []
    possible = dict.fromkeys(name for text in texts for name in parse_baseline(text, [FEEDBACK]).covariates)
    names = [name for name in possible if name != FEEDBACK]
    return names, [name for name in possible if name not in names]


def counts_and_baseline(args: argparse.Namespace) -> tuple["xr.DataArray", dict[str, Any]]:
    """The counts in the files, and the keywords `baseline` and `covariates`."""
    names, doubtful = covariate_names(args.baseline)
    given = file_covariates(args, names + doubtful)
    names += [name for name in doubtful if name in given or name in (args.covariates or ())]
    for each in args.covariates or ():
        if not (names if Path(each).expanduser().is_file() else each in names):
            warn(f"--covariates {each} is not in the model: name its columns in --baseline")
    counts = read_counts(args, names, optional=[name for name in doubtful if name not in names])
    return counts, {"baseline": args.baseline, "covariates": given or None}


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=int, metavar="S", help="seed of the random numbers (default: draw one, and record it)"
    )


def add_testing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--test", action="append", metavar="NAME", help="may be repeated (default: wald and score)"
    )
    parser.add_argument(
        "--bootstrap", type=int, metavar="B", help="bootstrap p-values from up to B replicates"
    )
    add_seed(parser)


def add_alternative(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--alternative",
        default="two-sided",
        choices=["two-sided", "greater", "less"],
        help="for one-sided p-values: more, or less, variance than the hypothesis gives",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="local processes (default: 1)")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler, such as tcp://host:8786"
    )


def running(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that every job takes."""
    return {name: getattr(args, name) for name in ("workers", "scheduler", "output", "overwrite")}


def add_level(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--level", type=float, default=0.05, help="of the verdicts (default: 0.05)")


def add_adjust(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--adjust",
        default=default,
        type=str.lower,
        choices=["bh", "by", "holm", "none"],
        help="across series: Benjamini-Hochberg, Benjamini-Yekutieli, Holm or none",
    )


def add_output(parser: argparse.ArgumentParser, what: str = "cube.nc", *, required: bool = False) -> None:
    rows = "; a name ending in .csv or .json gets rows, not a cube" if what == "cube.nc" else ""
    parser.add_argument(
        "-o", "--output", metavar=what.upper(), required=required, help=f"write this file{rows}"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")


def input_files(args: argparse.Namespace) -> list[str]:
    """Whatever the command line names that is a file, but for the output. `< file` is an input too."""
    given = (value for name, value in vars(args).items() if name not in ("output", "arguments"))
    words = [word for value in given for word in (value if isinstance(value, list) else [value])]
    paths = ["/dev/stdin" if word == "-" else word for word in words if isinstance(word, str)]
    # Unlike pathlib's, these functions never raise on an odd word.
    return list(filter(os.path.exists, map(os.path.expanduser, paths)))


def checked_output(args: argparse.Namespace) -> Path | None:
    """Call this before the work starts."""
    from inarreg.archive.output import check_output

    if args.output is None:
        return None
    return check_output(args.output, overwrite=args.overwrite, inputs=input_files(args))


def save_output(cube: "xr.Dataset", args: argparse.Namespace) -> None:
    from inarreg.archive.netcdf import save

    if args.output is not None:
        save(cube, args.output, overwrite=args.overwrite)
        say_written(args)


def say_written(args: argparse.Namespace) -> None:
    if args.output is not None:
        print(f"Wrote {args.output}.", file=sys.stderr)
