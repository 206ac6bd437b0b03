"""Doubt ends in a message, and the option that it suggests works when pasted."""

import numpy as np
import pytest

from inarreg import InarregError, InarregWarning

N = np.nan
RISING = [0, 1, 3, 4, 8, 9, 12, 15, 16, 20]
WANDERING = [3, 0, 5, 1, 2, 0, 4, 4, 1, 0]


def rows(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


ADVICE = {
    "dash missing": (
        "t,a\n1,3\n2,-\n3,<5\n",
        "line 3, column 'a': '-' is not a number. Other such values: '<5'",
        0,
        [[3, N, N]],
    ),
    "dash zero": ("t,a\n1,-\n2,-\n3,4\n", "'-' is not a number", 1, [[0, 0, 4]]),
    "a word first": ("t,a\n1,about 5\n2,0\n3,4\n", "line 2, column 'a': 'about 5'", 0, [[N, 0, 4]]),
    "a word last": ("t,a\n1,4\n2,0\n3,n.k.\n", "line 4", 0, [[4, 0, N]]),
    "a word in a list": ("a\n4\n0\nlost\n", "line 4", 0, [[4, 0, N]]),
    "mostly suppressed": ("t,a,b\n1,supp,1\n2,supp,0\n3,7,2\n", "'supp'", 0, [[N, N, 7], [1, 0, 2]]),
    "sentinel": ("t,a\n1,3\n2,-999\n3,-999.0\n", "'-999' is not a count", 0, [[3, N, N]]),
    "empty is zero": ("t,a\n1,3\n2,\n3,4\n", "not one is 0", 0, [[3, 0, 4]]),
    "empty is missing": ("t,a\n1,3\n2,\n3,4\n", "not one is 0", 1, [[3, N, 4]]),
    "day first": ("date,a\n01/02/2020,3\n02/01/2020,0\n", "order of day and month", 0, [[0, 3]]),
    "month first": ("date,a\n01/02/2020,3\n02/01/2020,0\n", "order of day and month", 1, [[3, 0]]),
    "thousands": ("t;a\n1;1.200\n2;3.000\n", "may be a fraction", 0, [[1200, 3000]]),
    "three decimals": ("t;a\n1;1.000\n2;3.000\n", "may be a fraction", 1, [[1, 3]]),
    "unnamed key": ("t,k,a\n1,7,3\n1,9,1\n2,7,0\n2,9,2\n", "duplicate time", 0, [[3, 0], [1, 2]]),
    "duplicate time": (
        "t,a\n1,3\n2,0\n2,5\n3,1\n",
        "2 in 't' occurs twice, on line 3 and line 4",
        0,
        [[3, 0, 5, 1]],
    ),
    "every bad value at once": ("t,a\n1,3\n2,-2\n3,x\n4,-7\n5,0\n", "'-2'.*'x', '-7'", 0, [[3, N, N, N, 0]]),
    "names like months": (
        "V1,V2,V3,V4\nM1,3,0,5\nM2,1,2,0\n",
        "no column tells the time",
        0,
        [[3, 0, 5], [1, 2, 0]],
    ),
    "week 99": ("week,a\n2020-W01,3\n2020-W02,0\n2020-W99,7\n", "'2020-W99'", 0, [[3, 0]]),
    "a second set of periods": (
        "id,day1,day2,day3,died1,died2,died3\na,3,0,5,1,0,0\nb,1,2,0,0,0,2\n",
        "second set",
        0,
        [[1, 0, 0], [0, 0, 2]],
    ),
    "unknown date": ("date,a\n2020-01,3\n2020-02,0\nUnknown,7\n", "cannot read 'Unknown'", 0, [[3, 0]]),
    "names in rows": (
        "who,x,y,z\nann,3,0,5\nbob,1,2,0\n",
        "no column tells the time",
        0,
        [[3, 0, 5], [1, 2, 0]],
    ),
    "odd period names": ("term,a\nspring,3\nsummer,0\nfall,5\n", "no column tells the time", 1, [[3, 0, 5]]),
    "ragged rows": ("3 0 5\n1 2\n4 4 1\n", "line 2 has 2 cells", 0, [[3, 0, 5], [1, 2, N], [4, 4, 1]]),
    "wide matrix": (
        "3 0 5 1 1 2\n1 2 0 4 4 1\n",
        "2 lines of 6",
        0,
        [[3, 0, 5, 1, 1, 2], [1, 2, 0, 4, 4, 1]],
    ),
    "numbered months": (
        rows(",2001,2002", range(1, 13), [3, 0] * 6, [1, 2] * 6),
        "the columns are years",
        0,
        [[3, 0] * 6 + [1, 2] * 6],
    ),
    "whole rates in a row": (
        "x,2001,2002,2003\na,3,0,5\nrate,9,0,15\n",
        "left out 'rate'",
        0,
        [[3, 0, 5], [9, 0, 15]],
    ),
    "regions by turns": (
        rows("t,region,n", range(6), "ababab", WANDERING[:6]),
        "'region' changes",
        0,
        [[3, N, 5, N, 2, N], [N, 0, N, 1, N, 0]],
    ),
    "named cumulative": ("t,cum_n\n1,0\n2,1\n3,4\n", "looks cumulative", 0, [[N, 1, 3]]),
    "twelve series": (
        "".join(f"{2001 + t}{f' {t % 2}' * 12}\n" for t in range(3)),
        "as its months",
        0,
        [[0, 1, 0]] * 12,
    ),
    "keys as header": ("8336,8337\n3,1\n0,2\n", "may be a header", 0, [[3, 0], [1, 2]]),
    "keys as data": ("8336,8337\n3,1\n0,2\n", "may be a header", 1, [[8336, 3, 0], [8337, 1, 2]]),
    "whole rates": ("t,a,rate\n1,3,10\n2,0,7\n3,5,20\n", "left out 'rate'", 0, [[3, 0, 5], [10, 7, 20]]),
    "only a rate": ("t,rate\n1,10\n2,7\n3,20\n", "no column holds counts", 0, [[10, 7, 20]]),
    "cumulative": (rows("t,a", range(10), RISING), "looks cumulative", 0, [[N, *np.diff(RISING)]]),
}


@pytest.mark.parametrize(("text", "message", "choice", "expected"), ADVICE.values(), ids=ADVICE)
def test_the_suggested_option_gives_the_right_counts(follow_advice, text, message, choice, expected):
    np.testing.assert_array_equal(follow_advice(text, message, choice), expected)


REFUSALS = {
    "": "empty",
    "month,a\n": "no rows of data",
    "who,where\nann,here\nbob,there\n": "no cell holds a number",
    "date,who\n2020-01-01,ann\n2020-01-02,bob\n": "--events",
    "date,a,date,b\n2020-01,3,2021-01,1\n2020-02,0,2021-02,2\n": "tell different times",
    "t,a\n1,3\n2,2.5\n3,1\n": "line 3, column 'a': '2.5' is not a count",
    "t;a\n1;3\n2;2.125\n3;1\n": "line 3: '2.125' may be a fraction",
    "t,a\n1,3\n2,1e10\n": "past the limit",
    "t,a\n1,3\n2,inf\n": "'inf' is not a number",
    "t,a\n1,0.5\n2,1.5\n3,2.25\n": "no column holds counts",
    "t,a\n1,3\n2,1,204\n3,5\n": "line 3 has 3 cells where the header has 2",
    "a b\n3 1\n2\n5 0\n": "line 3 has 1 cell",
    't,a\n1,3\n2,"0\n3,5\n4,1\n5,2\n': "quotation mark on line 3",
    "t,note,a\n1,ok,3\n2,ok,0\n2,draft,5\n3,ok,1\n4,ok,1\n5,ok,0\n6,ok,2\n": "duplicate time",
    "case,date,age\nA1,2020-01-01,30\nA2,2020-01-01,41\nA3,2020-01-02,7\nA4,2020-01-02,9\n": "duplicate time",
    "place,2001,2002,2003\na,1,2,3\na,0,1,0\n": "duplicate name",
    "place,2020-01,2020-02,2020-02\na,1,2,3\nb,0,1,0\n": "duplicate time",
    ",2020-11,2020-12,2020-13\n1,1,2,3\n2,0,1,0\n": "cannot read '2020-13'",
    "t\tx\n1\t120\n2\t45.125\n3\t33.333\n": "may be a fraction",
    "city,2001,2002,2003\n": "no rows of data",
    "city,2001,2002,2003\na,about 1,2,3\nb,0,1,0\nc,1,1,0\n": "line 2, column '2001': 'about 1'",
    "x,2001,2002,2003\na,1,2,3\nb,0,1,0\n\nx,2004,2005,2006\nc,1,0,3\n": "line 5 holds a run of years",
    '{"a": [1, 2': "JSON",
    "<html><table></table></html>": "HTML",
    "\x00\x01\x02\x03": "not text",
}


@pytest.mark.parametrize(("text", "message"), REFUSALS.items())
def test_bad_files_are_refused_by_cause(read_text, text, message):
    with pytest.raises(InarregError, match=message):
        read_text(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "casse"}, "Did you mean 'cases'"),
        ({"date_order": "dym"}, "one of 'dmy'"),
        ({"missing": "-", "zero": "-"}, "both"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"separator": ";;"}, "one character"),
        ({"header": -1}, "line number"),
        ({"header": 9}, "no rows of data"),
        ({"every": "fortnight"}, "one of 'hour'"),
        ({"sheet": "x"}, "only workbooks"),
        ({"until": "soon"}, "--until 2020-02-01"),
    ],
)
def test_bad_options_are_refused(read_text, options, message):
    with pytest.raises(InarregError, match=message):
        read_text("month,cases\n2020-01,3\n2020-02,0\n", **options)


def test_an_unrecognised_year_column_is_the_time_but_not_silently(read_text):
    text = rows("ár,a", range(2010, 2000, -1), WANDERING)
    with pytest.warns(InarregWarning, match="'ár' runs like a year"):
        assert read_text(text).values.tolist() == [WANDERING[::-1]]
    assert read_text(text, time="ár").series.values.tolist() == ["a"]
    assert read_text(text, columns="ár,a").series.values.tolist() == ["ár", "a"]


def test_a_running_number_beside_the_time_is_left_out_but_not_silently(read_text):
    with pytest.warns(InarregWarning, match="left out 'trend'"):
        counts = read_text(rows("year,a,trend", range(2001, 2011), WANDERING, range(1, 11)))
    assert counts.series.values.tolist() == ["a"]
    assert "trend" in counts.attrs["left_out"]


def test_downward_corrections_become_missing(read_text):
    with pytest.warns(InarregWarning, match="1 downward correction .* fall of 2 in 'a' at 4"):
        counts = read_text("t,a\n1,1\n2,4\n3,9\n4,7\n5,8\n7,10\n8,10\n", cumulative=True)
    np.testing.assert_array_equal(counts, [[N, 3, 5, N, 1, N, N, 0]])


def test_future_periods_do_not_become_zeros(read_text):
    text = rows("t,a,b", range(1, 9), [1, "", 2, "", "", "", "", ""], ["", "", 3, "", "", "", "", ""])
    with pytest.warns(InarregWarning, match="5 periods after 3 .* `--until 3`"):
        np.testing.assert_array_equal(read_text(text, zero="empty")[0], [1, 0, 2, N, N, N, N, N])
    assert read_text(text, zero="", until=4).values.tolist() == [[1, 0, 2, 0], [0, 0, 3, 0]]


def test_absent_rows_and_empty_cells_are_zero_separately(read_text):
    text = "t,a\n1,3\n2,\n4,0\n5,NA\n"
    np.testing.assert_array_equal(read_text(text, zero="absent"), [[3, N, 0, 0, N]])
    np.testing.assert_array_equal(read_text(text, zero="empty"), [[3, 0, N, 0, N]])


def test_a_short_line_is_padded_with_a_warning(read_text):
    with pytest.warns(InarregWarning, match="fewer cells than the header, first line 4"):
        np.testing.assert_array_equal(read_text("t,a,b\n1,3,1\n2,0,2\n3,5"), [[3, 0, 5], [1, 2, N]])


def test_options_name_the_columns_of_a_long_table(read_text):
    text = "J,W,k,x,y\n2019,52,7,3,9\n2020,1,7,0,9\n2019,52,8,1,4\n2020,1,8,2,5\n"
    counts = read_text(text, time=["j", "w"], series="k", value="x")
    assert counts.to_pandas().T.to_dict("list") == {"7": [3, 0], "8": [1, 2]}
    assert counts.time.values.tolist() == ["2019-W52", "2020-W01"]
