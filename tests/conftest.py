import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_dir():
    """The folder of third-party data and reference values, which the project may not ship."""
    folder = os.environ.get("INARREG_REFERENCE_DIR")
    if not folder:
        pytest.skip("INARREG_REFERENCE_DIR does not name the folder of third-party reference data")
    return Path(folder).resolve()


@pytest.fixture
def fresh_registry():
    """Forgets what a test has registered or installed."""
    from inarreg.registry.plugins import _the_registry

    _the_registry.cache_clear()
    yield
    _the_registry.cache_clear()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and returns its exit code, output and messages."""
    from inarreg.cli.main import main

    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as usage:
            code = usage.code
        return code, *capsys.readouterr()

    return command
