"""Scans with a baseline, and what a plain scan's checks cost beside the first release."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import inarreg
from fitting import panel
from harness import Result, best_time, run_command
from inarreg.models import GINAR

FIRST_RELEASE = "5d0db32"
MODEL, LENGTH, LOOPED = "bernoulli/poisson", 260, 20
# The release's packages come first on the path, so its plugins stand in for the installed ones.
TIMED_SCAN = """
import sys, time
sys.path[:0] = sys.argv[1], sys.argv[1] + "/plugins"
import inarreg, numpy
counts, seconds = numpy.load(sys.argv[2]), []
for _ in range(7):
    start = time.process_time()
    inarreg.scan(counts)
    seconds.append(time.process_time() - start)
print(min(seconds))
"""


def cases() -> Iterator[Result]:
    yield from _beside_the_release()
    yield _six_terms()
    name, counts = panel()
    scan = partial(inarreg.scan, counts)
    six, _ = best_time(partial(scan, baseline="trend + harmonics(12, 2)"))
    auto, _ = best_time(partial(scan, baseline="auto"))
    yield Result(f"`auto`, {name}; a scan with six terms", auto, six, within=20)


def _beside_the_release() -> Iterator[Result]:
    root = Path(__file__).parents[1]
    release = subprocess.run(["git", "-C", root, "archive", FIRST_RELEASE], capture_output=True)
    if release.returncode:
        print(f"The cases beside {FIRST_RELEASE} are left out: they need the git history.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=release.stdout, check=True)
        for means, n, paths in (([0.5, 1], 1000, 10_000), ([0.4, 4], 144, 10_000), ([0.4, 4], 144, 1)):
            np.save(
                counts := Path(folder, "counts.npy"),
                inarreg.simulate(MODEL, means=means, n=n, paths=paths, rng=1),
            )
            ours, then = (
                float(run_command(sys.executable, "-c", TIMED_SCAN, tree, counts)) for tree in (root, folder)
            )
            yield Result(f"the default scan, {paths:,} x {n:,}; at {FIRST_RELEASE}", ours, then, within=1.25)


def _six_terms() -> Result:
    time = np.arange(LENGTH)
    x = {"slope": time / LENGTH} | {
        f"{wave.__name__}{k}": wave(2 * np.pi * k * time / 52) for k in (1, 2) for wave in (np.cos, np.sin)
    }
    model = GINAR(1, covariates=list(x))
    counts = model.simulate(
        MODEL, means=[0.4, 1.4, -0.5, 0.3, 0.3, 0.1, 0.1], n=LENGTH, paths=2000, covariates=x, rng=1
    ).values
    ours, cube = best_time(
        partial(inarreg.scan, counts, MODEL, tests="score", baseline=" + ".join(x), covariates=x)
    )
    assert 0.03 < (cube.pvalue <= 0.05).mean() < 0.07
    loop, _ = best_time(lambda: [model.fit(row, covariates=x).test(MODEL) for row in counts[:LOOPED]])
    case = f"`score` with six terms, 2,000 x {LENGTH}; a loop over `GINAR`, scaled up from {LOOPED} series"
    return Result(case, ours, loop * len(counts) / LOOPED, faster=30)
