import io
import re
import shlex
import warnings
from argparse import ArgumentParser

import pytest

from inarreg import InarregError, read
from inarreg.cli.reading import add_reading_options, read_files


@pytest.fixture
def read_text():
    return lambda text, **options: read(io.BytesIO(text.encode()), **options)


@pytest.fixture
def follow_advice(tmp_path):
    """Read a file with the option that its error or warning suggests, pasted as a flag and as a keyword."""

    def follow(content, match, choice=0):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises((InarregError, Warning), match=match) as stop,
        ):
            read(path)
        flags, keyword = re.findall(r"`(--[^`]+)` \(in Python `([^`]+)`\)", str(stop.value))[choice]
        parser = ArgumentParser()
        add_reading_options(parser)
        counts = eval(f"read(path, {keyword})", {"read": read, "path": path})
        by_flags = read_files(parser.parse_args([*shlex.split(flags), str(path)])).counts
        assert by_flags.identical(counts)
        return counts

    return follow
