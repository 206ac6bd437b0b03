"""`analyze`, beside the release before it and across sizes. Commands are timed by the clock, the rest by CPU."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import inarreg
from harness import Result

RELEASE = "75d3985"
ROOT = Path(__file__).parents[1]
LENGTHS, COUNTS = (100, 1000, 10_000), (2, 200, 20_000)
NEW_SERIES = """
import time, inarreg
first, *others = inarreg.simulate("bernoulli/nb(r=3)", means=[0.4, 2], n=200, paths=3, rng=1).values
inarreg.analyze(first, rng=1)
start = time.process_time()
for each in others:
    inarreg.analyze(each, rng=1)
print((time.process_time() - start) / len(others))
"""


def cases() -> Iterator[Result]:
    yield from beside_the_release()
    yield from across_sizes()


def beside_the_release() -> Iterator[Result]:
    release = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if release.returncode:
        print(f"The cases beside {RELEASE} are left out: they need the git history.", file=sys.stderr)
        return
    polio = Path(os.environ.get("INARREG_REFERENCE_DIR", ROOT), "data", "clean", "polio.csv").resolve()
    file = polio if polio.exists() else ROOT / "catalogs" / "examples" / "van_drivers.csv"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=release.stdout, check=True)
        ours, then = _three_runs(ROOT, file), _three_runs(Path(folder), file)
    names = (
        f"on {file.stem}, with an empty kernel cache",
        f"on {file.stem} again",
        "on a new series of 200, warm",
    )
    for name, now, before, target in zip(names, ours, then, (2.5, 2, 4), strict=True):
        yield Result(f"`analyze` {name}; at {RELEASE}", now, before, faster=target)


def _three_runs(tree: Path, file: Path) -> list[float]:
    """The tree's packages come first on the path, so its plugins stand in for the installed ones."""
    with tempfile.TemporaryDirectory() as cache:
        paths = os.pathsep.join([str(tree), str(tree / "plugins")])
        environment = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": cache}

        def python(*words: object) -> tuple[float, str]:
            start = time.perf_counter()  # a first run compiles on two cores
            command = [sys.executable, *map(str, words)]
            done = subprocess.run(
                command, env=environment, cwd=cache, capture_output=True, text=True, check=True
            )
            return time.perf_counter() - start, done.stdout

        python("-m", "compileall", "-q", tree / "inarreg", tree / "plugins")
        commands = [python("-m", "inarreg", "analyze", file, "--seed", 1)[0] for _ in range(2)]
        return [*commands, float(python("-c", NEW_SERIES)[1])]


def across_sizes() -> Iterator[Result]:
    for count in COUNTS:  # each size of count reaches its own kernels
        _seconds(50, count)
    seconds = {size: _seconds(*size) for size in product(LENGTHS, COUNTS)}
    for (length, count), own in seconds.items():
        yield Result(
            f"`analyze`, {length:,} counts near {count:,}; the quickest size",
            own,
            min(seconds.values()),
            within=10,
        )


def _seconds(length: int, count: int) -> float:
    counts = inarreg.simulate("bernoulli/nb(r=20)", means=[0.5, count / 2], n=length, rng=length + count)
    start = time.process_time()
    inarreg.analyze(counts)
    return time.process_time() - start
