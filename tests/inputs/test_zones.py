"""Times of day keep their zone, whatever holds them."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from inarreg import InarregWarning, read
from inarreg.cli.reading import extent
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.time.zones import local_times

HOURS = pd.date_range("2021-03-27", "2021-03-29 23:00", freq="h", tz="Europe/Berlin", name="ds")
COUNTS = pd.Series(np.arange(len(HOURS)) % 5, HOURS, name="y")


def text(part):
    return io.StringIO(part.to_csv())


CONTAINERS = {
    "Series": lambda: as_counts(COUNTS),
    "index": lambda: as_counts(COUNTS.to_frame()),
    "long frame": lambda: as_counts(pd.concat([COUNTS.reset_index().assign(unique_id=id) for id in "ab"])),
    "Arrow": lambda: as_counts(pa.table(COUNTS.reset_index())),
    "mapping": lambda: as_counts({"a": COUNTS, "b": COUNTS[:20]}),
    "Parquet": lambda: read(io.BytesIO(COUNTS.to_frame().to_parquet())),
    "text": lambda: read(text(COUNTS)),
    "a file at each offset": lambda: read([text(COUNTS[:26]), text(COUNTS[26:])]),
    "the change in one of two files": lambda: read([text(COUNTS[:10]), text(COUNTS[10:])]),
    "summed by the hour": lambda: read(text(COUNTS), every="hour"),
    "events": lambda: read(text(COUNTS), events=True, value="y", every="hour"),
}


@pytest.mark.parametrize("counts_in", CONTAINERS.values(), ids=CONTAINERS)
def test_labels_run_evenly_and_the_zone_gives_the_clock_back(counts_in):
    counts = as_counts(counts_in())
    np.testing.assert_array_equal(counts[0], COUNTS)
    np.testing.assert_array_equal(counts.time, HOURS.tz_convert(None))
    np.testing.assert_array_equal(local_times(counts.time.values, counts.time_zone), HOURS.tz_localize(None))


def test_a_frame_keeps_the_name_of_its_zone():
    assert read(COUNTS.reset_index()).time_zone == "Europe/Berlin"


def test_hours_are_summed_by_local_days():
    days = read(text(COUNTS), every="day")
    assert days.values.tolist() == [COUNTS.groupby(HOURS.date).sum().tolist()]
    assert "time_zone" not in days.attrs


def test_series_in_different_zones_get_a_warning():
    with pytest.warns(InarregWarning, match="different time zones"):
        assert as_counts({"a": COUNTS, "b": COUNTS.tz_convert("Asia/Tokyo")}).time_zone == "UTC"


def test_a_frame_with_no_change_of_clocks_keeps_its_local_labels_and_the_name():
    counts = read(COUNTS[:9].reset_index())
    assert (counts.time[0], counts.time_zone) == (
        np.datetime64("2021-03-27"),
        "local +01:00 in Europe/Berlin",
    )


def test_commands_tell_the_span_by_the_local_clock():
    assert extent(as_counts(COUNTS)).endswith("(2021-03-27 to 2021-03-29T23:00)")
