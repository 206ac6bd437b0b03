"""Seasons and harmonics follow the local clock through its changes: in scans, fits, forecasts and archives."""

import numpy as np
import pandas as pd
import pytest

import inarreg
from inarreg import Status
from inarreg.inputs.labelled import as_counts
from inarreg.jobs.baselines.axis import Axis

H, ZONE = "bernoulli/poisson", "Europe/Berlin"
SPRING, AUTUMN = "2021-03-18", "2021-10-21"  # ten days before the clocks change
WAYS = [{"season": 24}, {"baseline": "harmonics(24, 12)"}]


def rush_hour(start, days=20):
    """About 40 counts at 8 o'clock, and 4 in any other hour."""
    hours = pd.date_range(start, periods=24 * days, freq="h", tz=ZONE)
    return pd.Series(np.random.default_rng(0).poisson(np.where(hours.hour == 8, 40, 4)), hours, name="n")


def peaks(ahead):
    rows = inarreg.table(ahead)
    return rows.target_time[rows.predicted_mean > 15].dt.tz_convert(ZONE).dt.hour.tolist()


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_scan_against_least_squares_on_the_hour_of_the_day(start, tmp_path):
    counts = rush_hour(start)
    design = np.column_stack([counts.values[:-1], np.eye(24)[counts.index.hour[1:]]])
    expected = np.linalg.lstsq(design, counts.values[1:])[0]
    pd.DataFrame({"time": counts.index.astype(str), "n": counts.values}).to_csv(
        tmp_path / "n.csv", index=False
    )
    for given in (counts, counts.rename_axis("ds").reset_index(), inarreg.read(tmp_path / "n.csv")):
        cube = inarreg.scan(given, H, season=24)
        np.testing.assert_allclose(cube.mu[0], expected, rtol=1e-8)
    inarreg.save(inarreg.merge([cube]), tmp_path / "cube.nc")
    assert inarreg.verify(stored := inarreg.load(tmp_path / "cube.nc")) == [] and stored.counts.time_zone


def test_harmonics_against_columns_of_the_hour_of_the_day():
    counts = rush_hour(AUTUMN)
    angle = 2 * np.pi * (counts.index.hour.values + 1) / 24
    by_hand = inarreg.scan(counts, H, baseline="s + c", covariates={"s": np.sin(angle), "c": np.cos(angle)})
    cube = inarreg.scan(counts, H, baseline="harmonics(24, 1)", keep_counts=False)
    np.testing.assert_allclose(cube.coefficient, by_hand.coefficient, rtol=1e-6)
    assert inarreg.verify(cube, counts=counts) == []


def test_the_bootstrap_and_the_residual_checks_keep_the_peak_in_its_place():
    cube = inarreg.scan(rush_hour(SPRING), H, season=24, tests="score", bootstrap=39, rng=0)
    assert (
        not cube.status.item() & (Status.AUTOCORRELATED | Status.MOVING_BASELINE)
        and cube.pvalue.item() > 0.05
    )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("start", "days"), [(SPRING, 20), (SPRING, 9), (AUTUMN, 9)], ids=["past", "ahead", "autumn"]
)
def test_a_forecast_from_an_archive_peaks_at_eight(start, days, way, tmp_path):
    inarreg.save(
        inarreg.fit(rush_hour(start, days).rename_axis("ds").reset_index(), H, **way), tmp_path / "fit.nc"
    )
    ahead = inarreg.forecast(inarreg.load(tmp_path / "fit.nc"), steps=72, paths=30, rng=0)
    assert peaks(ahead) == [8, 8, 8]
    np.testing.assert_array_equal(ahead.paths.mean("path") > 15, ahead.predicted_mean > 15)


@pytest.mark.parametrize("way", WAYS)
def test_newer_counts_tell_a_change_that_offsets_could_not_foresee(way):
    text = rush_hour(SPRING).rename_axis("time").reset_index().astype({"time": str})
    fits = inarreg.fit(text[:200], H, **way)
    for newer in (text[200:], text[-1:]):
        assert peaks(inarreg.forecast(fits, steps=24, counts=newer)) == [8]


def test_shifts_that_keep_to_the_local_clock_need_no_correction():
    shifts = pd.date_range(f"{SPRING} 06:00", periods=64, freq="8h").tz_localize(ZONE)
    axis = Axis.of(as_counts(pd.Series(np.arange(60) ** 2 % 7, shifts[:60])))
    assert not axis.clock.changes
    np.testing.assert_array_equal(axis.following(4), shifts[60:].tz_convert(None))


def test_a_time_in_a_term_is_local_and_is_recorded_in_utc():
    counts = rush_hour(AUTUMN)
    cube = inarreg.scan(counts, H, baseline="pulse(2021-10-22T08:00) + outlier(2021-10-31T02:00+01:00)")
    assert cube.baseline.item() == "pulse(2021-10-22T06:00Z) + outlier(2021-10-31T01:00Z)"
    assert cube.coefficient.values[0, 1] > 1 and inarreg.verify(cube) == []
    with pytest.raises(inarreg.InarregError, match="covers several periods"):
        inarreg.scan(counts, H, baseline="pulse(2021-10-31T02:00)")
