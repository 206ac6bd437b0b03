"""`inarreg study`."""

import argparse

from inarreg.cli import options
from inarreg.errors import InarregError

_USUAL_LENGTHS = [50, 100, 200, 500, 1000, 2000]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "catalog",
        nargs="?",
        metavar="NAME|PATH",
        help="a shipped study, such as paper, calibration, baselines or power, or a TOML file",
    )
    parser.add_argument(
        "--truth",
        action="append",
        metavar="SPEC",
        help="in place of a catalog: a model to simulate; may be repeated",
    )
    parser.add_argument(
        "--means", type=options.comma_separated(float, "0.6,1"), metavar="M,M", help="the means of --truth"
    )
    parser.add_argument(
        "-H",
        "--hypothesis",
        action="append",
        metavar="SPEC",
        help="what to test; also true, true/free, free/true",
    )
    parser.add_argument(
        "--lengths", type=options.comma_separated(int, "50,100"), metavar="N,N", help="of the series"
    )
    parser.add_argument("--replicates", type=int, metavar="R", help="series for each truth and length")
    parser.add_argument(
        "--order", type=int, metavar="P", help="the order that the tests fit (default: the truth's)"
    )
    options.add_season(parser)
    options.add_baseline(parser, "for the tests: also auto, constant, or true for the truth's own (default)")
    parser.add_argument("--truth-baseline", metavar="TERMS", help="the baseline of --truth")
    options.add_coefficients(parser)
    parser.add_argument("--power", type=float, help="for the length needed (default: 0.8)")
    options.add_testing(parser)
    options.add_workers(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> None:
    if (args.truth is None) != (args.means is None) or (args.truth is None) == (args.catalog is None):
        raise InarregError(
            "name a study, such as `inarreg study paper`, or else give both --truth and --means"
        )
    options.checked_output(args)

    from inarreg.jobs.study.run import study
    from inarreg.views.text.study import study_text

    course = {"baseline": args.truth_baseline, "coefficients": args.coefficients}
    if args.catalog and course != dict.fromkeys(course):
        raise InarregError("--truth-baseline and --coefficients go with --truth: a catalog states its own")
    truth = {"model": args.truth, "means": args.means} | {
        name: v for name, v in course.items() if v is not None
    }
    cube = study(
        args.catalog or {"truth": truth, "lengths": _USUAL_LENGTHS},
        replicates=args.replicates,
        lengths=args.lengths,
        hypotheses=args.hypothesis,
        tests=args.test,
        bootstrap=args.bootstrap,
        order=args.order,
        season=args.season,
        baseline=args.baseline,
        power=args.power,
        rng=args.seed,
        **options.running(args),
    )
    options.say_written(args)
    print(study_text(cube))
