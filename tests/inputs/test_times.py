"""Times are put in order on a regular grid, and a skipped period is a gap."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import time_text


def table(labels, name="when"):
    return f"{name};n\n" + "".join(f"{label};{i % 3}\n" for i, label in enumerate(labels))


def gaps(counts):
    return [time_text(label) for label in counts.time.values[counts.isnull().values[0]]]


@pytest.mark.parametrize(
    ("labels", "skipped"),
    [
        ("2020-02-27|2020-02-28|2020-03-01", "2020-02-29"),
        ("2020/2/27|2020/2/28|2020/3/1", "2020-02-29"),
        ("27.02.2020|28.02.2020|01.03.2020", "2020-02-29"),
        ("2/27/20|2/28/20|3/1/20", "2020-02-29"),
        ("27-Feb-20|28-Feb-20|01-Mar-20", "2020-02-29"),
        ("Thursday, February 27th, 2020|Friday, February 28th, 2020|Sunday, March 1st, 2020", "2020-02-29"),
        ("2020年2月27日|2020年2月28日|2020年3月1日", "2020-02-29"),
        ("2020-03-27T00:00:00+01:00|2020-03-28T00:00:00+01:00|2020-03-30T00:00:00+02:00", "2020-03-29"),
        ("2020-03-29T00:00+01:00|2020-03-29T01:00+01:00|2020-03-29T04:00+02:00", "2020-03-29T01:00"),
        ("1/13/2020 11:00 AM|1/13/2020 12:00 PM|1/13/2020 2:00 PM", "2020-01-13T13:00"),
        ("2020-01-06|2020-01-13|2020-01-27", "2020-01-20"),
        ("2020-01-06|2020-01-13|2020-01-21|2020-01-27|2020-02-03|2020-02-17", "2020-02-10"),
        ("2019-12-31|2020-01-31|2020-03-31", "2020-02-29"),
        ("2019-12-15|2020-01-15|2020-03-15", "2020-02-15"),
        ("2019-11|2019-12|2020-02", "2020-01-01"),
        ("2019M11|2019M12|2020M02", "2020-01-01"),
        ("Nov-19|Dec-19|Feb-20", "2020-01-01"),
        ("novembre 2019|décembre 2019|février 2020", "2020-01-01"),
        ("11/2019|12/2019|2/2020", "2020-01-01"),
        ("2019 Q3|2019 Q4|2020 Q2", "2020-01-01"),
        ("Q3-2019|Q4-2019|Q2-2020", "2020-01-01"),
        ("2019-H1|2019-H2|2020-H2", "2020-01-01"),
        ("2017/18|2018/19|2020/21", "2019"),
        ("2019-w51|2019-w52|2020-w02", "2020-W01"),
        ("KW 51/2019|KW 52/2019|KW 2/2020", "2020-W01"),
        ("2020-W51|2020-W52|2021-W01", "2020-W53"),
        ("2014-W52|2014-W53|2015-W02", "2015-W01"),
        ("2015-W52|2015-W53|2016-W02", "2016-W01"),
        ("1990-P12|1990-P13|1991-P02", "1991-P01"),
    ],
)
def test_a_skipped_period_is_a_gap_in_either_order(read_text, labels, skipped):
    header, *rows = table(labels.split("|")).splitlines(keepends=True)
    counts = read_text("".join([header, *rows]))
    assert gaps(counts) == [skipped]
    assert counts.dropna("time").values[0].tolist() == [i % 3 for i in range(len(rows))]
    assert read_text("".join([header, *rows[::-1]])).identical(counts)
    assert as_counts(counts).identical(counts)


@pytest.mark.parametrize(
    ("name", "labels", "skipped"),
    [
        ("date", [20200227, 20200228, 20200301], "2020-02-29"),
        ("date", [43888, 43889, 43891], "2020-02-29"),
        ("month", [201911, 201912, 202002], "2020-01-01"),
        ("month", ["2019.11", "2019.12", "2020.02"], "2020-01-01"),
        ("epiweek", [201951, 201952, 202002], "2020-W01"),
        ("week", ["2020-01", "2020-02", "2020-04"], "2020-W03"),
        ("quarter", [20193, 20194, 20202], "2020-01-01"),
        ("year", [1990, 1995, 2005], "2000"),
        ("time", [2019.5, 2019.75, 2020.25], "2020-01-01"),
        ("period", ["t1", "t2", "t4"], "3"),
        ("month", ["Nov", "Dec", "Feb"], "13"),
    ],
)
def test_the_name_of_the_column_explains_bare_numbers(read_text, name, labels, skipped):
    assert gaps(read_text(table(labels, name))) == [skipped]


def test_weekends_are_not_gaps_in_working_days_but_a_holiday_is(read_text):
    days = pd.bdate_range("2021-03-22", periods=15).drop(pd.Timestamp("2021-04-02"))
    counts = read_text(table(days.strftime("%Y-%m-%d")))
    assert (counts.sizes["time"], gaps(counts)) == (15, ["2021-04-02"])
    assert as_counts(counts).identical(counts)


def test_one_skipped_weekend_in_daily_data_is_a_gap(read_text):
    days = pd.date_range("2021-03-01", periods=28).delete([12, 13])
    assert gaps(read_text(table(days.strftime("%Y-%m-%d")))) == ["2021-03-13", "2021-03-14"]


@pytest.mark.parametrize("first_day", [date(1999, 1, 4), date(1999, 1, 3)], ids=["iso", "epidemiological"])
def test_thirty_years_of_weeks_have_no_gaps(read_text, first_day):
    # A week belongs to the year of its fourth day, in both calendars.
    middles = [first_day + timedelta(days=7 * week + 3) for week in range(1560)]
    labels = [f"{day.year}-W{(day.timetuple().tm_yday - 1) // 7 + 1:02}" for day in middles]
    assert read_text(table(labels)).time.values.tolist() == labels


def test_52_weeks_in_every_year_have_no_gaps_unless_the_calendar_is_named(read_text):
    text = table(f"{year}-W{week:02}" for year in range(2001, 2009) for week in range(1, 53))
    assert gaps(read_text(text)) == []
    assert gaps(read_text(text, weeks="iso")) == ["2004-W53"]
    assert gaps(read_text(text, weeks="epi")) == ["2003-W53"]


def test_a_named_calendar_survives_a_second_reading(read_text):
    counts = read_text(table(["2020-W51", "2020-W52", "2021-W01"]), weeks=52)
    assert as_counts(counts).sizes["time"] == 3


def test_regularity_settles_the_order_of_day_and_month(read_text):
    months = pd.date_range("2019-01-01", periods=24, freq="MS")
    for pattern in ("%d/%m/%Y", "%m/%d/%Y"):
        np.testing.assert_array_equal(read_text(table(months.strftime(pattern))).time, months)


def test_a_mistyped_year_is_reported(read_text):
    with pytest.raises(InarregError, match="from 2020-01-02 to 2200-01-03"):
        read_text(table(["2020-01-01", "2020-01-02", "2200-01-03"]))
    with pytest.warns(InarregWarning, match="from 2020-01-02 to 2021-01-03"):
        read_text(table(["2020-01-01", "2020-01-02", "2021-01-03"]))


@pytest.mark.parametrize(
    ("labels", "bad"),
    [
        (["2020-02-28", "2020-02-30", "2020-03-01"], "line 3: cannot read '2020-02-30'"),
        (["2020-11", "2020-12", "2020-13"], "line 4: cannot read '2020-13'"),
        (["2020-W52", "2020-W53", "2020-W54"], "line 4: cannot read '2020-W54'"),
        (["2020-11", "2020-12", "2020"], "line 4: cannot read '2020'"),
        (["Jn 2020", "Feb 2020", "Mar 2020"], "line 2: cannot read 'Jn 2020'"),
        (["Jan-01", "Jan-02", "Jan-03"], "line 2: cannot read 'Jan-01'"),
        (["2020-01", "", "2020-03"], "line 3: cannot read an empty cell"),
    ],
)
def test_a_bad_time_is_named_with_its_line(read_text, labels, bad):
    with pytest.raises(InarregError, match=bad):
        read_text(table(labels))
