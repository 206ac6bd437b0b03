"""Stamps, times over several columns, times that run both ways, and periods of mixed lengths."""

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning
from inarreg.inputs.labelled import as_counts

HOURS = pd.date_range("2016-01-31 20:00", periods=30, freq="h")
DAYS = pd.date_range("2015-12-20", periods=400)
MONTHS = pd.date_range("1969-07", periods=14, freq="MS")
LATER = pd.date_range("2016", periods=14, freq="MS")


def counts_for(labels):
    return np.random.default_rng(0).poisson(4, len(labels))


def rows(header, labels):
    return f"{header},n\n" + "".join(f"{t},{n}\n" for t, n in zip(labels, counts_for(labels), strict=True))


STAMPS = [
    *(("time", HOURS.strftime(p), HOURS) for p in ("%Y%m%d%H", "%Y%m%d%H%M%S", "%Y%m%dT%H%M", "%Y-%m-%dT%H")),
    *(("date", DAYS.strftime(p), DAYS) for p in ("%y%m%d", "%Y%j")),
    *(("date", own.as_unit(unit).asi8, own) for own in (MONTHS, LATER) for unit in ("s", "ms", "us", "ns")),
    ("x", LATER.as_unit("s").asi8, LATER),
    ("month", LATER.as_unit("s").asi8 // 86_400, LATER),
    ("year,month,dom", DAYS.strftime("%Y,%m,%d"), DAYS),
    ("Year,Month,DayOfWeek,DayofMonth", DAYS.strftime("%Y,%m,%u,%d"), DAYS),
    ("year,day_of_year", DAYS.strftime("%Y,%j"), DAYS),
]


@pytest.mark.parametrize(("header", "labels", "times"), STAMPS, ids=[f"{h} {own[0]}" for h, own, _ in STAMPS])
def test_the_times_that_numbers_spell(read_text, header, labels, times):
    counts = read_text(rows(header, labels))
    np.testing.assert_array_equal(counts.time, times)
    np.testing.assert_array_equal(counts, [counts_for(labels)])


def test_seconds_from_the_start_of_a_study_are_no_dates(read_text):
    assert read_text(rows("t", range(0, 864_000, 86_400))).time.values[1] == 86_400


@pytest.mark.parametrize(
    ("header", "pattern", "options"),
    [
        ("year,month,date", "%Y,%m,%d", {"time": "year,month,date"}),
        ("day,month,year", "%d,%m,%Y", {"time": "day,month,year"}),
        ("y,m,week_start", "%Y,%m,%d", {"time": "y,m,week_start"}),
        ("date", "%d%m%Y", {"date_order": "dmy"}),
    ],
)
def test_options_for_the_time_are_obeyed(read_text, header, pattern, options):
    np.testing.assert_array_equal(read_text(rows(header, DAYS.strftime(pattern)), **options).time, DAYS)


@pytest.mark.parametrize("pattern", ["%d.%m.", "%m/%d", "%d %b"])
@pytest.mark.parametrize("across", ["day", "year"])
def test_years_against_days_are_one_series(read_text, pattern, across):
    days = pd.date_range("2003", "2005-12-31")
    long = pd.DataFrame({"year": days.year, "day": days.strftime("%m%d"), "n": counts_for(days)})
    cells = long.pivot(index="year", columns="day", values="n").astype("Int64")
    cells.columns = pd.Index(pd.date_range("2004", "2004-12-31").strftime(pattern), name="day")
    counts = read_text((cells if across == "day" else cells.T).to_csv(na_rep="x"))
    np.testing.assert_array_equal(counts.time, days)
    np.testing.assert_array_equal(counts, [long.n])


def grid(corner, down, across):
    values = np.random.default_rng(0).poisson(4, (len(down), len(across)))
    return pd.DataFrame(values, pd.Index(down, name=corner), across)


WEEKS, WEEKDAYS = [f"2020-W{week:02}" for week in range(1, 9)], ["Tue", "Wed", "Thu", "Fri"]
BOTH_WAYS = {
    "dates, hours": grid("date", DAYS[:9], range(24)),
    "dates, clocks": grid("date", DAYS[:9], ["06:00", "12:00", "18:00"]),
    "hours, dates": grid("hour", range(24), DAYS[:5].date),
    "months, days": grid("month", LATER.strftime("%Y-%m"), [f"d{day}" for day in range(1, 32)]),
    "years, numbered days": grid("year", range(2001, 2005), range(1, 366)),
    "years, years": grid("year", range(2001, 2010), range(2001, 2010)),
    "weeks, weekdays": grid("week", WEEKS, WEEKDAYS),
    "weekdays, weeks": grid("", WEEKDAYS, WEEKS),
}


@pytest.mark.parametrize("frame", BOTH_WAYS.values(), ids=BOTH_WAYS)
def test_time_that_runs_both_ways_is_a_question(read_text, frame):
    with pytest.raises(InarregError, match=r"either may be the time.*--no-series-in-rows"):
        read_text(frame.to_csv())
    np.testing.assert_array_equal(read_text(frame.to_csv(), series_in_rows=False), frame.T)


@pytest.mark.parametrize("names", [["T1", "T2", "T3", "T4"], range(1, 13), [f"s{at}" for at in range(1, 25)]])
def test_numbered_series_are_no_question(read_text, names):
    assert read_text(grid("date", DAYS[:9], names).to_csv()).shape == (len(names), 9)


@pytest.mark.parametrize("period", ["Y", "Q"])
def test_longer_periods_among_months_are_named_and_checked(read_text, period):
    months = pd.Series(counts_for(LATER), LATER.to_period("M"), name="n")
    sums = months.groupby(months.index.asfreq(period)).sum()

    def text(totals):
        return "time,n\n" + months.to_csv(header=False) + totals.to_csv(header=False)

    counts = read_text(text(sums))
    assert (counts.values.tolist(), "sum of other rows" in counts.left_out) == ([months.tolist()], True)
    with pytest.warns(InarregWarning, match="not their totals"):
        read_text(text(sums + 1))


def test_years_among_numbered_months(read_text, follow_advice):
    months = [(year, month) for year in (2018, 2019) for month in range(1, 14)]
    counts = [18 if month == 13 else month % 4 for _, month in months]
    expected = [[n for n in counts if n < 18]]
    split = "".join(f"{y},{m},{n}\n" for (y, m), n in zip(months, counts, strict=True))
    assert follow_advice("year,month,n\n" + split, "--where month=1,").values.tolist() == expected
    joined = "".join(
        f"{y if m == 13 else 100 * y + m},{n}\n" for (y, m), n in zip(months, counts, strict=True)
    )
    assert read_text("time,n\n" + joined).values.tolist() == expected


def test_labelled_rows_with_no_counts_are_named(read_text):
    counts = read_text("site,2001,2002,2003\nAland,,,\nb,1,0,2\nc,3,3,0\nYork,,,\nZembla,,,\n")
    assert all(name in counts.left_out for name in ("Aland", "York", "Zembla"))


def test_a_series_with_no_counts_above_a_blank_line_is_no_header(read_text):
    counts = read_text("site,code,2001,2002,2003\nAland,AL,,,\n\nb,B,1,0,2\nc,C,3,3,0\n")
    assert counts.series.values.tolist() == ["Aland", "b", "c"]


def test_a_total_left_out_of_a_frame_gets_a_warning():
    frame = grid("date", DAYS[:9], ["a", "b"])
    with pytest.warns(InarregWarning, match="left out 'Total'"):
        assert as_counts(frame.assign(Total=frame.sum(axis=1))).sizes["series"] == 2
