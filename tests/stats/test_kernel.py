"""The cache of compiled kernels never serves old code, and never stops a run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import inarreg

KERNEL = "from inarreg.stats.kernel import kernel\n"
INNER = KERNEL + "from inarreg.step import STEP\n@kernel\ndef inner(x):\n    return {} * x + STEP\n"
OUTER = KERNEL + "from inarreg.inner import inner\n@kernel\ndef outer(x):\n    return inner(x)\n"


@pytest.fixture
def package(tmp_path):
    """Just enough of a copy to hold two kernels, one of which calls the other."""
    for name in ("errors.py", "progress.py", "__init__.py", "stats/__init__.py", "stats/kernel.py"):
        (tmp_path / "inarreg" / name).parent.mkdir(exist_ok=True)
        shutil.copy(Path(inarreg.__file__).parent / name, tmp_path / "inarreg" / name)
    for name, text in {"inner": INNER.format(2), "outer": OUTER, "step": "STEP = 0"}.items():
        (tmp_path / "inarreg" / f"{name}.py").write_text(text)
    return tmp_path / "inarreg"


def call(package, before=""):
    """The result, and whether it said that it compiled."""
    code = f"{before}\nfrom inarreg.outer import outer; print(outer(10))"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=package.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return int(done.stdout), done.stderr.count("compiling")


def test_a_change_in_another_file_is_compiled(package):
    assert [call(package), call(package)] == [(20, 1), (20, 0)]
    (package / "inner.py").write_text(INNER.format(3))
    assert call(package) == (30, 1)
    (package / "step.py").write_text("STEP = 1")
    assert call(package) == (31, 1)
    assert len(list(package.rglob("*.nb?"))) == 4


def test_a_damaged_cache_is_made_again(package):
    call(package)
    for pattern, content in (("*.nbi", b""), ("*.nbc", b"\x80\x05junk")):
        for file in package.rglob(pattern):
            file.write_bytes(content)
        assert call(package) == (20, 1)
    assert call(package) == (20, 0)


def test_kernels_compile_where_no_cache_can_be_written(package):
    assert call(package, "import numba.core.caching as caching; caching.CacheImpl._locator_classes = []") == (
        20,
        1,
    )
