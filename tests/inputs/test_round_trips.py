"""Whatever counts are written, in whatever layout, are read back."""

import io
import warnings

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from inarreg import InarregError, InarregWarning, read

NAMES = ["NA", "007", "Zürich", "a, b", 'say "x"', "null", "2001", "x;y", "東京", "1.5", "North Sea"]
CLOCKS = [
    ("D", "%Y-%m-%d"),
    ("D", "%d.%m.%Y"),
    ("MS", "%b %Y"),
    ("7D", "%Y/%m/%d"),
    ("7D", "%G-W%V"),
    ("YS", "%Y"),
]


@st.composite
def panels(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    step, pattern = draw(st.sampled_from(CLOCKS))
    start = draw(st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2030").date()))
    times = pd.date_range(start, periods=draw(st.integers(5, 7)), freq=step).strftime(pattern)
    values = draw(arrays(float, (len(times), len(names)), elements=st.integers(0, 30) | st.just(1234)))
    values[0, 0], values[1, 1] = 0, np.nan
    return pd.DataFrame(values, pd.Index(times, name="time"), pd.Index(names, name="place"))


@settings(max_examples=60)
@given(
    panels(),
    st.sampled_from(["columns", "rows", "long"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["", "Made-up counts, 2020\n\n"]),
    st.booleans(),
    st.booleans(),
)
def test_a_written_panel_is_read_back(panel, layout, separator, encoding, title, newest_first, skip):
    skip = skip and not panel.index[2].endswith("W53")
    frame = panel.drop(panel.index[2]) if skip else panel
    frame = frame[::-1] if newest_first else frame
    if layout == "long":
        frame = frame.reset_index().melt("time", value_name="n").set_index("time")
    text = title + (frame.T if layout == "rows" else frame).to_csv(sep=separator)
    counts = read(io.BytesIO(text.encode(encoding)))
    expected = panel.to_numpy(copy=True).T
    if skip:
        expected[:, 2] = np.nan
    assert counts.series.values.tolist() == list(panel)
    np.testing.assert_array_equal(counts, expected)


@given(
    st.lists(st.integers(0, 10**9), min_size=2, max_size=30), st.sampled_from(["\n", " ", ", ", "\t", ";"])
)
def test_a_bare_list_loses_no_number(numbers, separator):
    with warnings.catch_warnings(action="ignore", category=InarregWarning):
        assert read(io.StringIO(separator.join(map(str, numbers)))).values.tolist() == [numbers]


WORDS = [
    "",
    "0",
    "1",
    "2",
    "7",
    "2001",
    "2002",
    "2020-01",
    "2020-02",
    "2020-W53",
    "1/2/20",
    "Jan",
    "Feb",
    "year",
]
WORDS += ["week", "date", "id", "Total", "rate", "a", "-", "NA", "1.5", "1.234", '"', "#", "12:00", "1e999"]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=6),
    st.sampled_from(",; "),
    st.sampled_from(
        [{}, {}, {"series_in_rows": True}, {"time": False}, {"header": 0}, {"header": 1}, {"zero": ""}]
    ),
)
def test_any_jumble_gives_counts_or_a_message(rows, separator, options):
    try:
        with warnings.catch_warnings(action="ignore", category=InarregWarning):
            counts = read(io.StringIO("\n".join(map(separator.join, rows))), **options)
    except InarregError as error:
        assert str(error).startswith("stream: ")
    else:
        assert counts.size and not (counts.values % 1 > 0).any() and not (counts.values < 0).any()
