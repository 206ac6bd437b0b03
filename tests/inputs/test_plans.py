"""What the structure of the values decides, and what no guess may do unnoticed."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning, read
from inarreg.inputs.labelled import as_counts

N = np.nan
A, B, C = [3, 0, 5, 1, 2, 0, 4, 7, 1, 6], [1, 2, 0, 4, 4, 9, 0, 2, 3, 1], [2, 6, 1, 0, 8, 3, 3, 0, 5, 2]
YEARS = range(2001, 2011)


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "first", [date(1990, 1, 1), date(1990, 1, 4), date(1990, 1, 7)], ids=["Mon", "Thu", "Sun"]
)
@pytest.mark.parametrize("pattern", ["%Y,%V", "%Y-W%V"])
@pytest.mark.parametrize("way", [1, -1])
def test_calendar_years_beside_iso_weeks(read_text, first, pattern, way):
    days = [first + timedelta(weeks=week) for week in range(1000)]
    header = "year,week,n" if "," in pattern else "week,n"
    counts = read_text(table(header, [day.strftime(pattern) for day in days][::way], (A * 100)[::way]))
    assert counts.time.values.tolist() == [day.strftime("%G-W%V") for day in days]
    assert counts.values.tolist() == [A * 100]


def test_a_year_is_kept_where_the_order_does_not_demand_another(read_text):
    counts = read_text(table("year,month,n", [2020] * 6, [3, 12, 1, 7, 2, 9], A[:6]))
    assert counts.dropna("time").time.dt.strftime("%Y-%m").values.tolist()[::5] == ["2020-01", "2020-12"]


def test_a_year_that_names_a_season_is_moved_on_but_not_silently(read_text):
    text = table("year,month,n", [2019] * 12 + [2020] * 8, [*range(7, 13), *range(1, 13), 1, 2], A * 2)
    with pytest.warns(InarregWarning, match="season from month 7"):
        counts = read_text(text)
    assert (counts.values.tolist(), counts.time[0]) == ([A * 2], np.datetime64("2019-07"))


def test_one_row_out_of_order_is_reported(read_text):
    with pytest.warns(InarregWarning, match="line 12, where 1992 follows 2010"):
        read_text(table("year,n", [*YEARS, 1992, *range(2012, 2021)], A * 2))


def test_year_month_and_day_in_any_language(read_text):
    days = pd.date_range("2020-01-27", periods=10)
    counts = read_text(table("päivä,kuukausi,v,n", days.day, days.month, days.year, A))
    assert (counts.series.item(), counts.time.values.tolist()) == ("n", days.as_unit("ns").values.tolist())


def test_years_of_a_long_table_in_any_language(read_text):
    with pytest.warns(InarregWarning, match="'év' runs like a year"):
        counts = read_text(table("megye,év,eset", "a" * 10 + "b" * 10, [*YEARS] * 2, A + B))
    assert (counts.values.tolist(), counts.time[0]) == ([A, B], 2001)


@pytest.mark.parametrize(
    "summary", [np.sum, np.max, lambda rows, axis: np.mean(rows, axis).round().astype(int)]
)
def test_a_summary_of_the_series_in_any_language(follow_advice, read_text, summary):
    text = table("year,a,b,c,Yhteensä", YEARS, A, B, C, summary([A, B, C], axis=0))
    with pytest.warns(InarregWarning, match="left out 'Yhteensä'"):
        assert read_text(text).values.tolist() == [A, B, C]
    assert follow_advice(text, "of other series").sizes["series"] == 4


def test_sparse_series_that_happen_to_add_up_are_kept(read_text):
    counts = read_text(table("t,a,b,c", range(6), [0, 1, 0, 0, 0, 0], [0, 0, 0, 2, 0, 0], [0, 1, 0, 2, 0, 0]))
    assert counts.sizes["series"] == 3


def test_a_series_of_mostly_zeros_is_not_the_month_less_one(read_text):
    days = pd.date_range("2020-01-01", periods=32).date
    assert read_text(table("date,a,b", days, (A * 4)[:32], [0] * 9 + [1] + [0] * 22)).sizes["series"] == 2


def test_flags_beside_counts(read_text):
    with pytest.warns(InarregWarning, match="left out 'lov' .a flag"):
        assert read_text(table("t,n,lov", range(80), A * 8, [0] * 40 + [1] * 40)).series.item() == "n"
    rare = [0, 0, 1, 0, 0, 0, 0, 1, 0, 0]
    assert read_text(table("year,cases,deaths", YEARS, A, rare)).sizes["series"] == 2
    with pytest.warns(InarregWarning, match="may be a flag.*--value cases"):
        counts = read_text(
            table("year,k,cases,deaths", [*YEARS] * 2, "a" * 10 + "b" * 10, A + B, rare + [0] * 10)
        )
    assert counts.sizes["series"] == 4


def test_a_space_that_cannot_be_seen_does_not_split_a_series(read_text):
    sites = ["New York"] * 4 + ["New\xa0York"] + ["New York"] * 5 + ["Ohio"] * 10
    with pytest.warns(InarregWarning, match=r"New\\xa0York.* one name"):
        counts = read_text(table("year,site,n", [*YEARS] * 2, sites, A + B))
    assert (counts.series.values.tolist(), counts.values.tolist()) == (["New York", "Ohio"], [A, B])
    with pytest.warns(InarregWarning, match="'ohio' and 'Ohio'.* two names"):
        read_text(table("year,site,n", [*YEARS] * 2, ["Utah"] * 10 + ["ohio"] * 5 + ["Ohio"] * 5, A + B))


def test_series_that_follow_each_other_are_not_joined_silently(follow_advice):
    counts = follow_advice(table("year,län,n", YEARS, "aaaaabbbbb", A), "'län' changes")
    np.testing.assert_array_equal(counts, [A[:5] + [N] * 5, [N] * 5 + A[5:]])


def test_repeated_column_names_get_suffixes(read_text):
    text = table("year,a,a,a (2)", YEARS, A, B, C)
    with pytest.warns(InarregWarning, match="duplicate name"):
        assert read_text(text).series.values.tolist() == ["a", "a (3)", "a (2)"]
    with pytest.warns(InarregWarning, match="duplicate name"):
        assert as_counts(pd.DataFrame([[3, 1], [0, 2]], columns=["a", "a"])).values.tolist() == [
            [3, 0],
            [1, 2],
        ]


@pytest.mark.parametrize(
    ("cell", "options", "expected"), [("-", {"zero": "-"}, [N, 2, 0, 3]), ("", {"zero": ""}, [N, 2, 0, 3])]
)
def test_a_period_with_none_keeps_the_running_total(read_text, cell, options, expected):
    counts = read_text(table("t,a", range(4), [100, 102, cell, 105]), cumulative=True, **options)
    np.testing.assert_array_equal(counts, [expected])


def test_a_stray_zero_in_a_running_total_makes_no_spike(read_text):
    counts = read_text(table("t,a", range(5), [100, 102, 0, 105, 106]), cumulative=True)
    np.testing.assert_array_equal(counts, [[N, 2, N, N, 1]])


def test_running_totals_of_very_many_named_series():
    names = [f"s{at}" for at in range(100_000)]
    frame = pd.Series(
        np.tile([1, 3, 2], len(names)),
        pd.MultiIndex.from_product([names, [1, 2, 3]], names=["series", "time"]),
    )
    with pytest.warns(InarregWarning, match="100,000 downward corrections.* 's0'"):
        assert read(frame.to_xarray(), cumulative=True).sum() == 200_000


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago", "Pacific/Auckland"])
@pytest.mark.parametrize("start", ["2021-03-01", "2021-03-22"])
def test_local_working_days_stored_in_utc_have_no_gaps(read_text, zone, start):
    days = pd.bdate_range(start, periods=40 if start < "2021-03-20" else 15, tz=zone).tz_convert("UTC")
    values = (A * 4)[: len(days)]
    for counts in (read_text(table("time,n", days, values)), as_counts(pd.Series(values, days))):
        assert counts.values.tolist() == [values]
        assert as_counts(counts).identical(counts)


def test_a_remedy_that_would_not_work_is_not_advised(read_text):
    with pytest.raises(InarregError, match=r"'2020-99'.*another fault follows.*duplicate name") as refusal:
        read_text("x,2020-01,2020-02,2020-03,2020-99\na,1,2,3,4\na,0,1,0,2\n")
    assert "`--missing" not in str(refusal.value)


@pytest.mark.parametrize("options", [{"columns": "nothing"}, {}])
def test_escape_codes_in_names_do_not_reach_messages(tmp_path, options):
    paths = [tmp_path / "x.csv", tmp_path / "y.csv"]
    for path in paths:
        path.write_text("t,a\x1b[2J,rate\x1b[2J \n1,3,7\n2,0,9\n")
    with pytest.raises((InarregError, InarregWarning)) as stop:
        read(paths, **options)
    assert "\\x1b" in str(stop.value) and str(stop.value).isprintable()
    with pytest.warns(InarregWarning) as caught:
        read(paths)
    assert all(str(each.message).isprintable() for each in caught)
