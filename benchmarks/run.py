"""Each case beside its baseline, as a table. Name some of the groups to run only those."""

import os
import sys
from importlib import import_module

GROUPS = [
    "scanning",
    "resampling",
    "releases",
    "scale",
    "shell",
    "fitting",
    "backtesting",
    "transitions",
    "families",
    "moving",
    "feedback",
    "analysis",
    "reading",
]

if __name__ == "__main__":
    # One core, unless a case asks for more. NumPy reads these when it is first imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print("| case | inarreg | baseline | ratio | target | |\n|---|---|---|---|---|---|")
    for group in sys.argv[1:] or GROUPS:
        for result in import_module(group).cases():
            print(result, flush=True)
