"""The default scan and the bootstrap, beside earlier releases."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Result

ROOT = Path(__file__).parents[1]
FIRST_RELEASE, SECOND_RELEASE = "5d0db32", "75d3985"
# Times `call` for each line that it reads. The tree's packages come first on the path, so its plugins stand in for
# the installed ones.
TIMER = """
import sys, time
tree, setup, call = sys.argv[1:]
sys.path[:0] = tree, tree + "/plugins"
import inarreg
exec(setup)
for _ in sys.stdin:
    start = time.process_time()
    exec(call)
    print(time.process_time() - start, flush=True)
"""
SIMULATE = "counts = inarreg.simulate('bernoulli/poisson', means={}, n={}, paths={}, rng=1).values.copy()"
BOOTSTRAP = (
    "inarreg.scan(counts, 'bernoulli/poisson', tests='score', bootstrap=999, early_stopping=False, rng=1)"
)


def cases() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        first, second = (unpacked(release, Path(folder)) for release in (FIRST_RELEASE, SECOND_RELEASE))
        if first is None or second is None:
            print(
                "The cases beside earlier releases are left out: they need the git history.", file=sys.stderr
            )
            return
        for means, n, paths in (([0.5, 1], 1000, 10_000), ([0.4, 4], 144, 10_000), ([0.4, 4], 144, 1)):
            times = beside(
                first, SIMULATE.format(means, n, paths), "inarreg.scan(counts)", 7 if paths > 1 else 25
            )
            yield Result(f"the default scan, {paths:,} x {n:,}; at {FIRST_RELEASE}", *times, within=1.25)
        times = beside(second, SIMULATE.format([0.5, 1], 1000, 1), BOOTSTRAP, 25)
        yield Result(f"bootstrapped `score`, 999 x 1,000; at {SECOND_RELEASE}", *times, faster=2)


def unpacked(release: str, folder: Path) -> Path | None:
    """A release's files in a new folder inside this one, or None without the git history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True)
    if archive.returncode:
        return None
    (tree := folder / release).mkdir()
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    return tree


def beside(tree: Path, setup: str, call: str, repeats: int) -> tuple[float, float]:
    """The least processor seconds of `call` here and in `tree`. They take turns, so both meet the same load."""

    def timer(root: Path) -> subprocess.Popen[str]:
        command = [sys.executable, "-c", TIMER, root, setup, call]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def seconds(process: subprocess.Popen[str]) -> float:
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with timer(ROOT) as ours, timer(tree) as theirs:
        now, then = zip(*((seconds(ours), seconds(theirs)) for _ in range(repeats)), strict=True)
    return min(now), min(then)
