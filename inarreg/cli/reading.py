"""The reading options that every command with input files shares."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="files of counts")


def read_counts(args: argparse.Namespace) -> "xr.DataArray":
    from inarreg.inputs.read import read

    return read(args.files)
