"""The process that compiles beside a first analysis."""

import subprocess

import pytest

from inarreg.cli import compile_ahead


def test_its_jobs_run():
    namespace = {}
    exec(compile_ahead._JOBS, namespace)
    assert namespace["counts"].size == 100


@pytest.mark.parametrize(("is_empty", "cores", "expected"), [(True, 2, 1), (True, 1, 0), (False, 2, 0)])
def test_it_starts_only_where_it_pays_and_ends_with_the_analysis(is_empty, cores, expected, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr("inarreg.stats.kernel.awaits_compiling", lambda _: is_empty)
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr(compile_ahead, "_JOBS", "import time; time.sleep(60)")
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    with pytest.raises(KeyboardInterrupt), compile_ahead.compiling_ahead():
        assert [each.poll() for each in started] == [None] * expected
        raise KeyboardInterrupt
    assert all(each.returncode for each in started)
