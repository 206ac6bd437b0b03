"""`where` keeps rows before anything is checked, and other options are obeyed as given."""

import io

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning, read
from inarreg.inputs.labelled import as_counts

A, B = [3, 0, 5, 1, 2, 0], [1, 2, 0, 4, 4, 9]
DAYS = [f"2020-01-0{day}" for day in range(1, 7)]


def table(other_values, other_times=DAYS, unit="kind"):
    """Counts of two sites, and beside them another measure."""
    rows = [(t, site, "NR", n) for site, own in (("a", A), ("b", B)) for t, n in zip(DAYS, own, strict=True)]
    rows += [(t, site, "X", n) for site in "ab" for t, n in zip(other_times, other_values[site], strict=True)]
    return pd.DataFrame(rows, columns=["date", "site", unit, "value"], dtype=object).to_csv(index=False)


OTHERS = {
    "words": (table({"a": ["high"] * 6, "b": ["low"] * 6}), "not a number", 2),
    "changes": (table({"a": [-1] * 6, "b": [-2] * 6}), "not a count", 1),
    "weeks": (table({"a": A, "b": B}, [f"2020-W0{week}" for week in range(1, 7)]), "cannot read", 0),
    "rates": (table({"a": [0.5] * 6, "b": [1.5] * 6}), "fractions", 0),
    "rates, some whole": (
        table({"a": [0.5] * 6, "b": [0, 0, 1, 0, 2, 0]}, unit="unit"),
        "happen to be whole",
        0,
    ),
}


@pytest.mark.parametrize(("text", "message", "choice"), OTHERS.values(), ids=OTHERS)
def test_another_measure_is_set_aside_as_advised(follow_advice, text, message, choice):
    counts = follow_advice(text, message, choice)
    assert counts.to_pandas().T.to_dict("list") == {"a": A, "b": B}
    assert "12 rows (not asked for)" in counts.left_out


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"KIND": "nr", "site": "b"}, [B]),
        ({"kind": "NR", "site": ["a", "b"]}, [A, B]),
        (["kind=NR", "site=a,b"], [A, B]),
        ({"kind": "NR", "date": pd.to_datetime(DAYS[:3])}, [A[:3], B[:3]]),
    ],
)
def test_several_values_and_columns(read_text, where, expected):
    assert read_text(OTHERS["words"][0], where=where).values.tolist() == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"kind": "N"}, "Choose from: NR, X"),
        ({"knd": "NR"}, "Did you mean 'kind'"),
        ("kind", "--where unit=NR"),
    ],
)
def test_a_mistyped_condition(read_text, where, message):
    with pytest.raises(InarregError, match=message):
        read_text(OTHERS["words"][0], where=where)


def test_a_numeric_code_is_matched_by_its_value_and_is_no_series(read_text):
    counts = read_text("t,k,n\n1,7.0,3\n1,9.0,1\n2,7.0,0\n2,9.0,2\n", where={"k": 7})
    assert (counts.series.values.tolist(), counts.values.tolist()) == (["n"], [[3, 0]])


def test_labels_that_stand_only_where_they_change_hold_for_their_rows(read_text):
    text = "region,sex,2001,2002,2003\na,F,1,0,2\n,M,3,3,0\nb,F,0,5,1\n,M,4,0,0\n"
    assert read_text(text, where={"sex": "M"}).series.values.tolist() == ["a", "b"]
    assert read_text(text, where={"region": "b"}).values.tolist() == [[0, 5, 1], [4, 0, 0]]


def test_a_total_that_is_asked_for_is_kept(read_text):
    text = "site,2001,2002,2003\na,1,0,2\nb,3,3,0\nTotal,4,3,2\n"
    assert read_text(text, where={"site": ["a", "b", "Total"]}).sizes["series"] == 3


def test_events_of_a_long_file_and_an_array(read_text):
    lines = [f"2020-01-0{1 + at % 3} 10:{at % 60:02},{'ab'[at % 2]},x\n" for at in range(6000)]
    counts = read_text("time,k,note\n" + "".join(lines), events=True, every="day", where={"k": "b"})
    assert counts.values.tolist() == [[1000] * 3]
    assert read(as_counts({"a": A, "b": B}), where={"series": "b"}).values.tolist() == [B]


def test_an_option_that_has_no_meaning_is_not_passed_over_in_silence(read_text):
    with pytest.warns(InarregWarning, match="`--header 2` has no meaning"):
        read(pd.DataFrame({"n": A}), header=2)
    with pytest.warns(InarregWarning, match="`--time site` has no meaning"):
        read_text("site,2001,2002,2003\na,1,0,2\n", series_in_rows=True, time="site")
    both = pd.DataFrame({"a": A, "b": B}).to_xarray()
    with pytest.raises(InarregError, match="one is read at a time"):
        read(io.BytesIO(bytes(both.to_netcdf())), value=["a", "b"])


@pytest.mark.parametrize(
    ("step", "until", "periods"), [("D", "2020-02", 60), ("ME", "2020-02", 2), ("h", "2020-01-02", 48)]
)
def test_until_reads_its_period_to_the_end(step, until, periods):
    frame = pd.DataFrame({"n": np.arange(70) % 3}, pd.date_range("2020", periods=70, freq=step))
    assert read(frame, until=until).size == periods
