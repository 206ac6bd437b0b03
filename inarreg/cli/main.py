"""`inarreg`: choose the command, and turn errors and warnings into messages."""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from inarreg import __version__, progress
from inarreg.errors import InarregError, InarregWarning

# Each is a module here with `configure(parser)` and `run(args)`, which may return an exit code.
COMMANDS = {
    "analyze": "from a file of counts to an answer and a report, with every choice made",
    "scan": "test hypotheses on the series in files",
    "show": "print a cube, or export it as CSV or JSON",
    "report": "write a cube as one self-contained HTML page",
    "pool": "give one verdict for all the series of a scan",
    "fit": "rank models by conditional maximum likelihood",
    "forecast": "predict the next counts from a fitted model",
    "backtest": "score the forecasts that models would have made in the past",
    "inspect": "show how a file is read",
    "families": "list or check the available families",
    "simulate": "draw series from a model",
    "study": "measure the tests' size and power by simulation",
    "merge": "join scans or fits of other series or hypotheses into one cube",
    "verify": "run a cube's scan or fit again and report any difference",
}


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _main(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        if sys.stderr.isatty():  # the terminal has echoed ^C
            print(file=sys.stderr)
        print("inarreg: interrupted", file=sys.stderr)
        return 130


def _main(arguments: list[str]) -> int:
    args = _parser(arguments).parse_args(arguments)
    args.arguments = arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InarregWarning)
        warnings.showwarning = _show_warning
        return _run(args)


def console() -> int:
    """`main` for a process of its own."""
    # The libraries' imports make millions of lasting objects, and sweeping them takes a fifth of a small scan.
    gc.set_threshold(200_000)
    code = main()
    gc.freeze()
    return code


def _parser(arguments: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="inarreg",
        description="Test the thinning operator and innovation law of INAR models for count time series.",
        epilog="Start with `inarreg analyze FILE -o FOLDER`. `inarreg COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"inarreg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        # Abbreviated flags would break whenever a later release adds a flag that starts alike.
        command = commands.add_parser(
            name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".", allow_abbrev=False
        )
        if name in arguments[:1]:
            module = import_module(f"inarreg.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _run(args: argparse.Namespace) -> int:
    try:
        with progress.command():
            code = args.run(args) or 0
        sys.stdout.flush()
    except InarregError as error:
        print(f"inarreg: error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        remedy = "take fewer series or workers at a time, or stream a netCDF input to a file with -o"
        print(f"inarreg: error: out of memory: {remedy}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"inarreg: error: {str(error) or type(error).__name__}", file=sys.stderr)
        return 1
    return code


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"inarreg: warning: {message}", file=sys.stderr)
