"""What the benchmark cases share."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

INARREG = [sys.executable, "-m", "inarreg"]


@dataclass(frozen=True)
class Result:
    """Our seconds beside a baseline's, with one target: `faster` by that factor, or `within` that multiple."""

    case: str
    ours: float
    baseline: float
    faster: float | None = None
    within: float | None = None
    unit: str = "s"

    def __str__(self) -> str:
        if self.faster is not None:
            ratio = self.baseline / self.ours
            verdict, met = f"{ratio:.1f}x faster | {self.faster:g}x", ratio >= self.faster
        else:
            ratio = self.ours / self.baseline
            verdict, met = f"{ratio:.2f}x | at most {self.within:g}x", ratio <= (self.within or 0)
        times = f"{self.ours:.3g} {self.unit} | {self.baseline:.3g} {self.unit}"
        return f"| {self.case} | {times} | {verdict} | {'met' if met else 'MISSED'} |"


def best_time(function: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least seconds of a few calls, which leaves out the first one's warming up, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def run_command(*command: object) -> str:
    """Run a program to its end, and return its output."""
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(f"{command} failed: {finished.stderr}")
    return finished.stdout


def peak_memory(*command: object) -> float:
    """In GB. A child's peak counts its parent's memory too, so a small parent starts it."""
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(run_command(sys.executable, "-c", parent, *command).split()[-1])
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9
