"""Lists of events are counted, and counts are summed to coarser periods, as pandas would."""

import io

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning, read
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.options import Options
from inarreg.inputs.read import Reader

N = np.nan
FREQUENCIES = {"hour": "h", "day": "D", "week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}


def events(size, days):
    rng = np.random.default_rng(1)
    when = pd.Timestamp("2019-12-20") + pd.to_timedelta(rng.integers(0, days * 86400, size), unit="s")
    kinds, items = rng.choice(["theft", "fraud", "arson"], size), rng.integers(1, 9, size)
    return pd.DataFrame(
        {"id": [f"C{n:06}" for n in range(size)], "when": when, "kind": kinds, "items": items}
    )


def by_pandas(frame, every, value):
    periods = frame["when"].dt.to_period(FREQUENCIES[every])
    table = pd.crosstab(
        frame["kind"], periods, frame[value] if value else 1 + 0 * frame["items"], aggfunc="sum"
    )
    return table.reindex(columns=pd.period_range(periods.min(), periods.max())).fillna(0)


def notes(text, **options):
    return " ".join(Reader(io.StringIO(text)).read(Options().given(**options)).logs[0].notes)


@pytest.mark.parametrize("every", FREQUENCIES)
@pytest.mark.parametrize(("size", "value"), [(200, None), (3000, "items")], ids=["short", "long"])
@pytest.mark.parametrize("pattern", [None, "%m/%d/%Y %I:%M:%S %p"])
def test_events_against_pandas(read_text, every, size, value, pattern):
    frame = events(size, 20 if every == "hour" else 800)
    counts = read_text(
        frame.to_csv(index=False, date_format=pattern), events=True, every=every, series="kind", value=value
    )
    expected = by_pandas(frame, every, value)
    np.testing.assert_array_equal(counts.sel(series=list(expected.index)), expected)
    starts = expected.columns.start_time
    np.testing.assert_array_equal(
        counts.time, {"week": starts.strftime("%G-W%V"), "year": starts.year}.get(every, starts)
    )
    assert as_counts(counts).identical(counts)
    assert read(frame, events=True, every=every, series="kind", value=value).equals(counts)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("2020-01-03\n2020-01-01\n2020-01-03\n", {"every": "day"}, [1, 0, 2]),
        ("onset,sex\n03.01.2020,f\n01.01.2020,m\n03.01.2020,f\n", {"every": "day"}, [1, 0, 2]),
        ("Year,Month,mag\n2020,3,5.5\n2020,1,6.1\n2020,3,7.0\n", {"every": "month"}, [1, 0, 2]),
        ("date\n1851.0001\n1853.9999\n1853.2\n", {"every": "year"}, [1, 0, 2]),
        ("order,date\n#1001,2020-01-03\n#1002,2020-01-01\n#1003,2020-01-03\n", {"every": "day"}, [1, 0, 2]),
        ("year,week\n2014,53\n2015,2\n2015,2\n", {"every": "week"}, [1, 0, 2]),
        ("year,name\n1903,a\n1901,b\n1903,c\n", {"every": "year"}, [1, 0, 2]),
        (
            "date,time\n2020-01-01,0930\n2020-01-01,1105\n2020-01-01,1159\n",
            {"every": "hour", "time": "date,time"},
            [1, 0, 2],
        ),
        ("Date,Time\n2020-01-01,09:30\n2020-01-01,11:05\n2020-01-01,11:59\n", {"every": "hour"}, [1, 0, 2]),
        ("time,mag\n1577836800000,2.5\n1578009600000,3.5\n1578009601000,1.1\n", {"every": "day"}, [1, 0, 2]),
        (
            "at\n2020-03-28T23:30+01:00\n2020-03-30T00:30+02:00\n2020-03-30T23:00+02:00\n",
            {"every": "day"},
            [1, 0, 2],
        ),
        ("date\n2020-01-04\n2020-01-05\n2020-01-06\n", {"every": "week"}, [2, 1]),
        ("date\n2020-01-04\n2020-01-05\n2020-01-06\n", {"every": "week", "weeks": "epi"}, [1, 2]),
        (
            "date,n\n2020-01-01,2\n2020-01-02,\n2020-01-03,-1\n",
            {"every": "day", "value": "n", "negative": "missing"},
            [2, N, N],
        ),
    ],
)
def test_ways_to_tell_when(read_text, text, options, expected):
    np.testing.assert_array_equal(read_text(text, events=True, **options), [expected])


def test_a_long_list_with_row_names_from_r(read_text):
    frame = events(3000, 800)
    counts = read_text(frame.to_csv(index_label=False), events=True, every="year", value="items")
    assert counts.values.tolist() == [frame.groupby(frame["when"].dt.year)["items"].sum().tolist()]


def test_a_list_is_recognised_and_its_advice_counts_it(follow_advice):
    frame = events(300, 100).assign(when=lambda frame: frame["when"].dt.date)
    assert follow_advice(frame.to_csv(index=False), "list of events").sum() == 300
    assert follow_advice(frame.to_csv(index=False), "list of events", 1).sizes["series"] == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date\n2020-01-01\n2020-01-02\n", {}, "--every day"),
        ("date\n2020-01-01\n2020-01-02\n", {"every": "hour"}, "tell no hour"),
        (
            "onset,report\n2020-01-01,2020-01-04\n2020-01-02,2020-01-04\n",
            {"every": "day"},
            "--time onset.*--time report",
        ),
        ("date,k\n2020-01-01,a\n,b\n2020-01-02,a\n", {"every": "day"}, "line 3.*--missing empty"),
        ("date,k\nunknown,b\n2020-01-01,a\n2020-01-02,a\n", {"every": "day"}, "line 2.*--missing unknown"),
        ("date,k\n2020-01-01,a\n2020-01-02,a\n,b\n", {"every": "day"}, "line 4.*--missing empty"),
        ("id,age\n1,30\n2,41\n", {"every": "day"}, "when each event|not dates"),
        ("date\n2020-01-01\n", {"every": "day", "cumulative": True}, "drop"),
    ],
)
def test_what_is_asked_of_a_list(read_text, text, options, message):
    with pytest.raises(InarregError, match=message):
        read_text(text, events=True, **options)


def test_a_partial_period_is_noted_and_a_stray_date_is_warned_of(read_text):
    said = notes("date\n2020-01-01\n2020-02-11\n", events=True, every="month")
    assert "the last month, 2020-02-01, may be partial" in said and "first" not in said
    with pytest.warns(InarregWarning, match="between 1900-01-01 and 2019-12"):
        read_text(
            events(200, 800).to_csv(index=False) + "C9,1900-01-01 00:00:00,theft,1\n",
            events=True,
            every="month",
        )


@pytest.mark.parametrize(
    ("step", "every"),
    [
        ("h", "day"),
        ("D", "week"),
        ("B", "week"),
        ("B", "month"),
        ("MS", "quarter"),
        ("ME", "year"),
        ("QS", "year"),
    ],
)
@pytest.mark.parametrize("start", ["2018-01-01", "2018-02-07 05:00"])
def test_counts_are_summed_and_a_period_that_is_not_whole_is_missing(step, every, start):
    times = pd.date_range(start, periods=200, freq=step)
    series = pd.Series(np.random.default_rng(1).poisson(3, 200), times, float, "n")
    series.iloc[100] = N
    whole = pd.date_range(times[0] - 100 * times.freq, periods=400, freq=step).to_period(FREQUENCIES[every])
    groups = series.groupby(times.to_period(FREQUENCIES[every]))
    expected = groups.sum().where(groups.count() == whole.value_counts()[groups.sum().index])
    np.testing.assert_array_equal(read(series, every=every), [expected])


def test_weeks_are_summed_to_years_and_a_covariate_gets_its_mean(read_text):
    weeks = pd.date_range("2019-12-30", periods=53 + 52, freq="7D").strftime("%G-W%V")
    text = "week,n,temp\n" + "".join(f"{week},2,{week[3]}.5\n" for week in weeks)
    counts = read_text(text, every="year", covariates="temp")
    assert (counts.values.tolist(), counts.temp.values.tolist()) == ([[106, 104]], [0.5, 1.5])
    with pytest.raises(InarregError, match="tell no day"):
        read_text(text, every="day", covariates="temp")
