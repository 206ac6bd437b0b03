"""Shortening the first `analyze` after installing, most of which is spent compiling kernels one after another."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Small jobs that reach the kernels which an analysis needs last. It begins with those of the baseline.
_JOBS = """
import inarreg
counts = inarreg.example("discoveries")
inarreg.scan(counts, "bernoulli/nb")
inarreg.fit(counts, ["bernoulli/nb", "bernoulli/bernoulli"])
"""


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """If the cache is empty and there is a second core, have another process fill it meanwhile.

    Nothing waits for that process, so its failure costs only the time that it would have saved.
    """
    process = _started() if _would_pay() else None
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()


def _would_pay() -> bool:
    from inarreg.stats.kernel import awaits_compiling
    from inarreg.stats.likelihood import power_series

    if not awaits_compiling(power_series):
        return False
    import loky

    return bool(loky.cpu_count() > 1)


def _started() -> subprocess.Popen[bytes] | None:
    silent = subprocess.DEVNULL
    try:
        # -P keeps the user's folder off the import path.
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _JOBS], stdin=silent, stdout=silent, stderr=silent
        )
    except OSError:
        return None
