"""`inarreg simulate`."""

import argparse
import sys
from typing import TYPE_CHECKING

from inarreg.cli import options

if TYPE_CHECKING:
    from inarreg.inputs.types import Covariates


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="SPEC", help="such as 'berg(xi=0.2)/poisson'")
    parser.add_argument(
        "--means",
        required=True,
        type=options.comma_separated(float, "0.6,1"),
        metavar="M,M",
        help="of each lag, then of the innovation: 0.6,1",
    )
    parser.add_argument("-n", "--n", required=True, type=int, help="the length of each series")
    parser.add_argument("--paths", type=int, default=1, help="how many series (default: 1)")
    options.add_lags(parser)
    options.add_season(parser)
    options.add_baseline(parser, "periods count from 1")
    options.add_coefficients(parser)
    parser.add_argument("--covariates", action="append", metavar="FILE", help="with a row for each period")
    parser.add_argument(
        "--burn-in",
        type=int,
        metavar="STEPS",
        help="steps to drop first (default: enough to forget the start)",
    )
    options.add_seed(parser)
    options.add_output(parser, "file.csv|file.nc")


def _covariates(args: argparse.Namespace) -> "Covariates | None":
    from inarreg.inputs.read import read_covariates

    names = [name for some in options.covariate_names(args.baseline) for name in some]
    files = [read_covariates(path, names) for path in reversed(args.covariates or ())]
    return {str(name): each.values for file in files for name, each in file.data_vars.items()} or None


def run(args: argparse.Namespace) -> None:
    from inarreg.archive.output import replacing
    from inarreg.jobs.simulate.known_baseline import KnownBaseline
    from inarreg.jobs.simulate.run import simulated_truth
    from inarreg.jobs.simulate.truth import Truth

    target = options.checked_output(args)
    course = KnownBaseline.of(args.baseline, args.coefficients, _covariates(args), first=1)
    truth = Truth.of(args.model, args.means, args.lags, args.season, course)
    counts = simulated_truth(truth, args.n, args.paths, args.burn_in, args.seed)
    counts = counts.assign_coords(
        series=[f"path{path + 1}" for path in range(args.paths)], time=counts.time + 1
    )
    print(f"{args.paths:,} series {counts.attrs['source']}, seed {counts.attrs['seed']}.", file=sys.stderr)
    table = counts.T.to_pandas().rename_axis("t")
    if target is None:
        table.to_csv(sys.stdout, lineterminator="\n")
        return
    with replacing(target) as temporary:
        if target.suffix.lower() == ".nc":
            counts.to_netcdf(temporary, encoding={"counts": {"zlib": True, "complevel": 1}})
        elif target.suffix.lower() == ".json":
            table.reset_index().to_json(temporary, orient="records")
        else:
            table.to_csv(temporary)
    options.say_written(args)
