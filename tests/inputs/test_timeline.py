"""The labels of the periods that follow an axis."""

import numpy as np
import pandas as pd
import pytest

from inarreg.inputs.time.timeline import Timeline


@pytest.mark.parametrize(
    ("labels", "calendar", "expected"),
    [
        (["2020-W51", "2020-W52"], {}, ["2020-W53", "2021-W01"]),
        (["2020-W51", "2020-W52"], {"weeks": "52"}, ["2021-W01", "2021-W02"]),
        (["2014-W52", "2014-W53"], {}, ["2015-W01", "2015-W02"]),  # an epidemiological year, and no ISO one
        (["2020-P2", "2020-P3", "2021-P1", "2021-P2"], {}, ["2021-P3", "2022-P1"]),
        (["2020-P2", "2020-P3"], {}, None),
        (["day 08", "day 09"], {}, ["day 10", "day 11"]),
        ([1990, 1995], {}, [2000, 2005]),
        ([1, 2, 4], {}, None),
    ],
)
def test_labels_go_on(labels, calendar, expected):
    found = Timeline(np.array(labels), calendar).following(2)
    assert (None if found is None else found.tolist()) == expected


@pytest.mark.parametrize("frequency", ["MS", "ME", "QE", "YS", "W", "2W", "D", "B", "15min", "250ms"])
def test_dates_go_on_as_in_pandas(frequency):
    dates = pd.date_range("2019-01-01", periods=60, freq=frequency).to_numpy()
    for known in (12, 25):
        np.testing.assert_array_equal(Timeline(dates[:known]).following(60 - known), dates[known:])
    assert Timeline(np.delete(dates, 9)).following(1) is None
