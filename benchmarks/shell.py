"""How long the command takes to start."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import INARREG, Result, best_time, run_command

SMALL = Path(__file__).parents[1] / "catalogs" / "examples" / "discoveries.csv"


def cases() -> Iterator[Result]:
    def seconds(*command: object) -> float:
        return best_time(partial(run_command, *command), 7)[0]

    def importing(modules: str) -> float:
        return seconds(sys.executable, "-c", f"import {modules}")

    yield Result(
        "`inarreg --help`; importing numpy", seconds(*INARREG, "--help"), importing("numpy"), within=1.5
    )
    scan = seconds(*INARREG, "scan", SMALL)
    yield Result(
        "a small scan; importing xarray, sympy, netCDF4", scan, importing("xarray, sympy, netCDF4"), within=2
    )
