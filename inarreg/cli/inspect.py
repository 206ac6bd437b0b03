"""Show how files are read."""

import argparse

from inarreg.cli.reading import add_reading_options, read_counts


def configure(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    print(read_counts(args))
