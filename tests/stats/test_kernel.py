"""The cache of compiled kernels never serves old code, and never stops a run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import inarreg
from inarreg.stats.kernel import kernel

KERNEL = "from inarreg.stats.kernel import kernel\n"
INNER = KERNEL + "from inarreg.step import STEP\n@kernel\ndef inner(x):\n    return {} * x + STEP\n"
OUTER = KERNEL + "from inarreg.inner import inner\n@kernel\ndef outer(x):\n    return inner(x)\n"
AWAITS = "from inarreg import outer as m; from inarreg.stats.kernel import awaits_compiling as awaits\n"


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
    assert call(package) == (20, 1)
    (package / "step.py").write_text("STEP = 1")
    assert call(package) == (21, 1)
    assert len(list(package.rglob("*.nb?"))) == 2


def test_a_module_awaits_compiling_until_its_kernel_has_run(package):
    assert call(package, AWAITS + "assert awaits(m); m.outer(1); assert not awaits(m)") == (20, 1)


def test_a_damaged_cache_is_made_again(package):
    call(package)
    for file in package.rglob("*.nbc"):
        file.write_bytes(b"\x80\x05junk")
    assert call(package) == (20, 1)
    assert call(package) == (20, 0)


def test_kernels_compile_where_no_cache_can_be_written(package):
    nowhere = "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
    assert call(package, nowhere + AWAITS + "assert not awaits(m)") == (20, 1)
    assert not list(package.rglob("*.nb?"))


def test_a_cache_that_fails_in_any_way_costs_only_time(monkeypatch):
    from numba.core.caching import Cache

    def fail(*_):
        raise AttributeError("a later numba")

    @kernel
    def count(calls):
        calls[0] += 1

    calls = np.zeros(1)
    monkeypatch.setattr(Cache, "load_overload", fail)
    count(calls)
    assert calls[0] == 1


def test_a_kernel_that_raises_has_run_once():
    @kernel
    def refuse(calls):
        calls[0] += 1
        raise ValueError("no")

    calls = np.zeros(1)
    with pytest.raises(ValueError, match="no"):
        refuse(calls)
    assert calls[0] == 1
