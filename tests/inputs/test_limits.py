"""Small files that would take gigabytes are refused. benchmarks/reading.py measures how soon."""

import gzip
import io

import pytest

from inarreg import InarregError, read
from inarreg.inputs.formats import cells, members


def test_a_file_that_unpacks_to_far_more_than_it_holds(monkeypatch):
    monkeypatch.setattr(members, "MAX_UNPACKED_BYTES", 100_000)
    assert read(io.BytesIO(gzip.compress(b"1\n" * 50_000))).size == 50_000
    with pytest.raises(InarregError, match="past the limit of 100,000 bytes"):
        read(io.BytesIO(gzip.compress(b"1\n" * 50_001)))


def test_too_many_rows(read_text, monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 10)
    with pytest.raises(InarregError, match="11 rows is past the limit"):
        read_text("1\n" * 11)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,2001,2002,2003\n" + "x" * 1001 + ",1,0,2\nb,0,0,1\n", {}),
        ("time,n\n2020-01-01 00:00:00,1\n2020-01-01 00:00:01,1\n2020-04-20 00:00:00,1\n", {"zero": "absent"}),
        ("time\n1500-01-01 10:00\n2020-01-01 10:30\n", {"events": True, "every": "hour"}),
        (
            "time,k\n" + "".join(f"{2000 + at % 20}-01-01 10:30,k{at}\n" for at in range(200)),
            {"events": True, "every": "hour", "series": "k"},
        ),
    ],
    ids=["name", "grid", "periods of events", "panel of events"],
)
def test_a_few_cells_do_not_spread(read_text, text, options):
    with pytest.raises(InarregError, match="past the limit"):
        read_text(text, **options)
