"""Whatever counts are written, in whatever layout and calendar, are read back or refused: never different."""

import io
import re
import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import event, given, settings
from hypothesis import strategies as st

from inarreg import InarregError, InarregWarning, read

NAMES = ["NA", "007", "Zürich", "a, b", 'say "x"', "null", "x;y", "東京", "North Sea", "Ödön", "N.Y."]
# The names of the columns of keys, counts, dates, years, months and weeks.
LANGUAGES = [
    {"key": "region", "n": "cases", "date": "date", "Y": "year", "m": "month", "W": "week"},
    {"key": "län", "n": "antal", "date": "tidpunkt", "Y": "år", "m": "månad", "W": "veckonummer"},
    {"key": "地区", "n": "病例", "date": "日期", "Y": "年份", "m": "月份", "W": "周次"},
]


def weeks(first_day):
    """A week belongs to the year of its fourth day: in ISO weeks from Monday, and in the CDC's from Sunday."""

    def labels(start, periods):
        first = start - timedelta((start.weekday() - first_day) % 7)
        middles = [first + timedelta(7 * week + 3) for week in range(periods)]
        return [(day.year, (day.timetuple().tm_yday + 6) // 7) for day in middles]

    return labels


def spelled(step, *patterns):
    return lambda start, periods: list(
        zip(*map(pd.date_range(start, periods=periods, freq=step).strftime, patterns), strict=True)
    )


def joined(labels):
    return lambda start, periods: [(f"{year}-W{week:02}",) for year, week in labels(start, periods)]


CALENDARS = [
    *(
        (["date"], spelled("D", pattern))
        for pattern in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y")
    ),
    *((["date"], spelled(step, "%Y/%m/%d")) for step in ("B", "7D", "ME", "QS")),
    *((["date"], spelled("MS", pattern)) for pattern in ("%b %Y", "%YM%m", "%d/%m/%Y")),
    *((["date"], joined(weeks(first_day))) for first_day in (0, 6)),
    *((["Y", "W"], weeks(first_day)) for first_day in (0, 6)),
    (["date"], spelled("h", "%Y-%m-%d %H:%M")),
    (["date"], spelled("15min", "%Y-%m-%dT%H:%M:%S")),
    (["Y"], spelled("YS", "%Y")),
    (["Y", "m"], spelled("MS", "%Y", "%m")),
    (["Y", "m"], spelled("MS", "%Y", "%b")),
    (["Y", "W"], spelled("W-MON", "%Y", "%V")),
    (["Y", "W"], spelled("W-SUN", "%Y", "%V")),
]


@st.composite
def panels(draw):
    """Counts by series and period, and the same as a wide table with the names of its columns of time."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    names = (
        [*names, "Ashby"] if set(names) <= {"NA", "null", "007"} else names
    )  # Alone, they might be counts.
    words, (units, labels) = draw(st.sampled_from(LANGUAGES)), draw(st.sampled_from(CALENDARS))
    start, periods = (
        draw(st.dates(date(1950, 1, 1), date(2025, 1, 1))),
        draw(st.sampled_from([9, 14, 30, 70, 130])),
    )
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.poisson(draw(st.sampled_from([2, 10, 1500])), (len(names), periods)).astype(float)
    values[0, 0], values[-1, 3] = 0, np.nan
    time = [words[unit] for unit in units]
    frame = pd.DataFrame(labels(start, periods), columns=time).join(
        pd.DataFrame(values.T, columns=names).astype("Int64")
    )
    return pd.DataFrame(values, names), frame, time, words


def laid_out(layout, frame, time, words):
    if layout == "rows" and len(time) == 1:
        return frame.set_index(time).T.rename_axis(words["key"]).reset_index()
    if layout == "columns":
        return frame
    long = frame.melt(time, var_name=words["key"], value_name=words["n"], ignore_index=False)
    if layout == "long by time":
        return long.loc[frame.index]
    if layout == "folded" and len(time) == 2 and not frame.duplicated(time).any() and time[1] != words["W"]:
        cells = long.pivot(index=[words["key"], time[0]], columns=time[1], values=words["n"])
        if cells.shape[1] == 12:
            months = sorted(
                cells,
                key=lambda month: int(month) if month.isdecimal() else pd.Timestamp(f"{month} 2000").month,
            )
            return cells[months].reset_index()
    return long


@settings(max_examples=200)
@given(
    panels(),
    st.sampled_from(["columns", "rows", "long", "long by time", "folded"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["", "Made-up counts, 2020\n\n"]),
    st.booleans(),
    st.booleans(),
)
def test_a_written_panel_is_read_back_or_refused(
    panel, layout, separator, encoding, title, newest_first, skip
):
    expected, frame, time, words = panel
    if skip and "53" not in str(frame[time[-1]][5]):  # Nothing shows that a week 53 was skipped.
        frame, expected[5] = frame.drop(5), np.nan
    table = laid_out(layout, frame[:: -1 if newest_first else 1], time, words)
    try:
        with warnings.catch_warnings(action="ignore", category=InarregWarning):
            counts = read(io.BytesIO((title + table.to_csv(sep=separator, index=False)).encode(encoding)))
    except InarregError:
        event("refused")
        return
    if len(expected) > 1:
        assert sorted(counts.series.values) == sorted(expected.index)
        counts = counts.sel(series=list(expected.index))
    np.testing.assert_array_equal(counts, expected)


def with_marks(frame, expected, time, rng):
    for column, word in zip((1, 4, 6), rng.choice(["-", "<5", "n.k.", "-3", "-999", "*"], 3), strict=True):
        frame.loc[column, expected.index[0]], expected.iloc[0, column] = word, np.nan
    return frame


def with_unknown_time(frame, expected, time, rng):
    return pd.concat([frame, frame[2:3].assign(**{time[-1]: "Unknown"})], ignore_index=True)


def with_empty_for_zero(frame, expected, time, rng):
    expected.iloc[-1, 3] = 0
    return frame.assign(**{name: frame[name].replace(0, None) for name in expected.index})


def as_running_totals(frame, expected, time, rng):
    totals = (expected.fillna(0) + 1).cumsum(axis=1).astype(int)
    expected[:] = totals.diff(axis=1)
    return frame.assign(**{name: own.astype(object) for name, own in totals.iterrows()})


def advice(message):
    return [eval(f"dict({keywords})") for keywords in re.findall(r"\(in Python `([^`]+)`\)", message)]


def outcomes(text, options, seen=()):
    """The counts at the end of each path through the advice."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found, messages = [read(io.StringIO(text), **options)], []
        except InarregError as error:
            found, messages = [], [str(error)]
            assert not seen or advice(str(error)), f"{options} led to a dead end"
    for message in messages + [str(each.message) for each in caught]:
        cause = message.split(". Give `")[0]
        assert cause not in seen[-1:], f"{options} led to the same message"
        for more in advice(message) if len(seen) < 3 and cause not in seen else []:
            found += outcomes(text, options | more, (*seen, cause))
    return found


@settings(max_examples=60)
@given(
    panels(),
    st.sampled_from(["columns", "rows", "long", "long by time"]),
    st.sampled_from([with_marks, with_unknown_time, with_empty_for_zero, as_running_totals]),
    st.integers(0, 99),
)
def test_advice_leads_to_the_counts_and_never_to_the_same_message(panel, layout, spoil, seed):
    expected, frame, time, words = panel
    frame = spoil(frame.astype(object), expected, time, np.random.default_rng(seed))
    found = outcomes(laid_out(layout, frame, time, words).to_csv(index=False), {})
    assert any(np.array_equal(counts, expected, equal_nan=True) for counts in found)
    # Advice whose condition is false reads marks or times otherwise, but never other series.
    assert all(counts.sizes["series"] == len(expected) for counts in found)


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
        [
            {},
            {},
            {"series_in_rows": True},
            {"time": False},
            {"header": 0},
            {"header": 1},
            {"zero": ""},
            {"events": True, "every": "week"},
            {"every": "year"},
        ]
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
