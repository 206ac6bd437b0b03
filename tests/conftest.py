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
