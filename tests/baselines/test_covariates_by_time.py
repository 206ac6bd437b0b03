"""Whatever carries times is matched by them, in every container and every job."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import inarreg
from inarreg import InarregError, InarregWarning
from inarreg.jobs.baselines.covariates import counts_with_covariates

H, N, STEPS = "bernoulli/poisson", 60, 3
X = np.random.default_rng(0).normal(size=(2, N + STEPS))
Z = inarreg.simulate(
    H, means=[0.3, 3], n=N, paths=2, baseline="x", coefficients=[0.7], covariates={"x": X[:, :N]}, rng=0
).values
AXES = {
    "months": pd.date_range("2015-01", periods=N + STEPS, freq="MS"),
    "weeks": pd.date_range("2020-10-05", periods=N + STEPS, freq="W-MON"),
    "days": pd.date_range("2021-03-01", periods=N + STEPS, freq="D"),
    "zoned hours": pd.date_range("2021-10-30", periods=N + STEPS, freq="h", tz="Europe/Berlin"),
    "years": pd.Index(range(1950, 1950 + N + STEPS)),
}


def as_text(times):
    return times.astype(str) if times.dtype.kind != "i" else times


# From a long frame of id, ds and x, whose rows are in any order.
BY_SERIES = {
    "long": lambda long: long,
    "long, renumbered, with more columns": lambda long: long.reset_index(drop=True).assign(
        price=0.5, promo=1
    ),
    "long, indexed": lambda long: long.set_index(["id", "ds"]),
    "long, times in the index": lambda long: long.set_index("ds"),
    "long, times as text": lambda long: long.assign(ds=as_text(pd.Index(long.ds))),
    "Arrow": lambda long: pa.Table.from_pandas(long, preserve_index=False),
    "columns in a mapping": lambda long: {name: long[name].array.tolist() for name in long},
    "Series of two levels": lambda long: long.set_index(["id", "ds"]).x,
    "long in a mapping": lambda long: {"x": long.rename(columns={"x": "value"})},
    "wide": lambda long: {"x": wide(long)},
    "wide, series in rows": lambda long: {"x": wide(long).T},
    "wide, times in a column": lambda long: {"x": wide(long).reset_index()},
    "Series by series": lambda long: {
        "x": {name: rows.set_index("ds").x for name, rows in long.groupby("id")}
    },
    "Dataset": lambda long: xr.Dataset(
        {"x": (("ds", "id"), wide(long))}, {"ds": wide(long).index, "id": ["a", "b"]}
    ),
}
# From a frame of ds and x.
SHARED = {
    "frame": lambda frame: frame,
    "frame with a column named date": lambda frame: frame.rename(columns={"ds": "date"}).reset_index(
        drop=True
    ),
    "indexed frame": lambda frame: frame.set_index("ds"),
    "text": lambda frame: frame.assign(ds=as_text(pd.Index(frame.ds))),
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "Series": lambda frame: frame.set_index("ds").x,
    "Series indexed by text": lambda frame: {"x": frame.x.set_axis(as_text(pd.Index(frame.ds)))},
    "Dataset of rows": lambda frame: frame.to_xarray(),
    "frame in a mapping": lambda frame: {"x": frame},
    "DataArray": lambda frame: xr.DataArray(
        frame.x.to_numpy(), {"time": pd.Index(frame.ds, name="time")}, "time", "x"
    ),
}


def wide(long):
    return long.pivot(index="ds", columns="id", values="x").loc[long.ds.unique()]


def long_frame(times, values, name="x"):
    return pd.concat(
        [pd.DataFrame({"id": id, "ds": times, name: each}) for id, each in zip("ab", values, strict=True)],
        ignore_index=True,
    )


def counts_on(times):
    return pd.DataFrame(Z.T, times[:N], ["a", "b"])


def carried(counts, covariates):
    return counts_with_covariates(counts, ["x"], covariates).covariate_x.values


@pytest.mark.parametrize(
    ("container", "is_shared"), [*((c, False) for c in BY_SERIES), *((c, True) for c in SHARED)]
)
@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_neither_the_order_of_rows_nor_the_container_changes_a_covariate(container, is_shared, seed):
    for times in AXES.values():
        long = long_frame(times, X).sample(frac=1, random_state=seed)
        covariates = (
            SHARED[container](long[long.id == "a"][["ds", "x"]]) if is_shared else BY_SERIES[container](long)
        )
        np.testing.assert_array_equal(
            carried(counts_on(times), covariates), X[0, :N] if is_shared else X[:, :N]
        )


@pytest.fixture(scope="module")
def by_position():
    options = {"baseline": "x", "covariates": {"x": X[:, :N]}}
    fits = inarreg.fit(Z, H, **options)
    return (
        inarreg.scan(Z, H, **options),
        fits,
        inarreg.forecast(fits, steps=STEPS, covariates={"x": X[:, N:]}),
    )


@settings(max_examples=8)
@given(st.sampled_from(list(AXES)), st.sampled_from(list(BY_SERIES)), st.integers(0, 1000))
def test_neither_changes_a_scan_a_fit_or_a_forecast(by_position, axis, container, seed):
    times, contain = AXES[axis], BY_SERIES[container]
    long = long_frame(times, X).sample(frac=1, random_state=seed)
    counts = (
        long_frame(times[:N], Z, "y").sample(frac=1, random_state=seed + 1).sort_values("id", kind="stable")
    )
    options = {"baseline": "x", "covariates": contain(long)}
    np.testing.assert_array_equal(inarreg.scan(counts, H, **options).pvalue, by_position[0].pvalue)
    np.testing.assert_array_equal(
        (fits := inarreg.fit(counts, H, **options)).coefficient, by_position[1].coefficient
    )
    for steps in (1, STEPS):
        ahead = inarreg.forecast(
            fits, steps=steps, covariates=contain(long[long.ds.isin(times[N : N + steps])])
        )
        np.testing.assert_allclose(ahead.predicted_mean, by_position[2].predicted_mean[:, :steps], rtol=1e-9)


def test_newer_counts_in_a_long_frame_bring_their_covariates():
    times, options = AXES["days"], {"baseline": "x + feedback(0.2)"}
    long = long_frame(times[:N], Z, "y").merge(long_frame(times, X))
    fits, future = inarreg.fit(long[long.ds < times[50]], H, **options), long_frame(times[N:], X[:, N:])
    ahead = inarreg.forecast(fits, steps=STEPS, counts=long[long.ds >= times[50]], covariates=future)
    for covariates in (long_frame(times, X), {"x": X}, {"x": X[:, 50:]}):
        same = inarreg.forecast(fits, steps=STEPS, counts=counts_on(times), covariates=covariates)
        np.testing.assert_array_equal(same.predicted_mean, ahead.predicted_mean)
    with pytest.raises(InarregError, match="no value for 2021-05-02 in series 'b'"):
        inarreg.forecast(fits, steps=STEPS, counts=long, covariates=future[:-1])


MONDAYS, MONTHS = AXES["weeks"][:N], AXES["months"][:N]
ISO_WEEKS = MONDAYS.strftime("%G-W%V")


@pytest.mark.parametrize(
    ("times", "own"),
    [
        (MONTHS, MONTHS.to_period()),
        (MONTHS, MONTHS + pd.offsets.MonthEnd()),
        (MONTHS + pd.offsets.MonthEnd(), MONTHS.strftime("%Y-%m")),
        (MONDAYS, ISO_WEEKS),
        (ISO_WEEKS, MONDAYS.to_period("W")),
        (AXES["years"][:N], pd.period_range("1950", periods=N, freq="Y")),
        (pd.date_range("2000", periods=N, freq="QE"), pd.period_range("2000", periods=N, freq="Q")),
        (AXES["zoned hours"][:N], AXES["zoned hours"][:N].tz_convert("Asia/Kolkata")),
        (AXES["zoned hours"][:N], AXES["zoned hours"][:N].tz_convert("Asia/Tokyo").astype(str)),
        (AXES["zoned hours"][:N], AXES["zoned hours"][:N].tz_convert(None)),
    ],
)
def test_other_labels_for_the_same_periods(times, own):
    np.testing.assert_array_equal(carried(counts_on(times), {"x": pd.Series(X[0, :N], own)}), X[0, :N])


def daily(first, last):
    days = pd.date_range(first, last)
    return pd.Series(np.sin(np.arange(len(days))), days, name="x")


@pytest.mark.parametrize(
    ("times", "covariate", "rule", "words"),
    [
        (MONDAYS, daily("2020-09-28", "2022-01-02"), "W", "2020-10-05 is taken for 2020-10-05 to 2020-10-11"),
        (ISO_WEEKS, daily("2020-09-28", "2022-01-02"), "W", "2020-W41 is taken for 2020-10-05 to 2020-10-11"),
        (
            MONDAYS + pd.Timedelta(days=6),
            daily("2020-10-05", "2021-11-28"),
            "W",
            "10-11 is taken for 2020-10-05 to",
        ),
        (MONDAYS, daily("2020-10-05", "2021-11-24"), "W", "1 of the 60 means lack some values"),
        (MONTHS + pd.offsets.MonthEnd(), daily("2015-01-01", "2020-03-01"), "MS", "each month of the counts"),
        (AXES["years"], daily("1950-01-01", "2009-12-31"), "YS", "each year of the counts"),
    ],
)
def test_a_finer_covariate_is_averaged_with_a_word(times, covariate, rule, words):
    with pytest.warns(InarregWarning, match=words):
        found = carried(counts_on(times), covariate)
    np.testing.assert_allclose(
        found, covariate["2020-10-05" if rule == "W" else None :].resample(rule).mean()[:N]
    )


def test_days_and_hours_meet_by_the_local_clock():
    hours = pd.date_range("2021-03-01", "2021-04-30", freq="h", tz="America/New_York", inclusive="left")
    hourly, days = pd.Series(np.arange(len(hours)) ** 2 % 11, hours, name="x"), AXES["days"][:N]
    with pytest.warns(InarregWarning, match="each day of the counts, so their mean is taken. For"):
        np.testing.assert_allclose(carried(counts_on(days), hourly), hourly.resample("D").mean())
    with pytest.warns(InarregWarning, match="one value a day"):
        np.testing.assert_array_equal(carried(hourly, pd.Series(days.day, days, name="x")), hours.day)
    with pytest.warns(InarregWarning, match="has no time zone, so its times are taken as UTC"):
        np.testing.assert_array_equal(carried(hourly[1:], hourly.tz_convert(None)), hourly[1:])
    np.testing.assert_array_equal(carried(hourly, hourly.tz_localize(None)), hourly)


def test_a_forecast_reads_the_weeks_as_its_fit_did():
    sundays, covariate = MONDAYS + pd.Timedelta(days=6), daily("2020-10-05", "2022-06-01")
    weekly = covariate.resample("W").mean()
    with pytest.warns(InarregWarning, match="their mean is taken"):
        fits = inarreg.fit(counts_on(sundays), H, baseline="x", covariates=covariate[: sundays[-1]])
        found = inarreg.forecast(fits, covariates=covariate)
    np.testing.assert_allclose(found.predicted_mean, inarreg.forecast(fits, covariates=weekly).predicted_mean)


def test_a_coarser_covariate_is_held_with_a_word():
    population = pd.DataFrame({"year": range(2014, 2021), "x": np.arange(2014, 2021) / 2})
    with pytest.warns(InarregWarning, match="one value a year, which is used for each period in it"):
        np.testing.assert_array_equal(carried(counts_on(MONTHS), population), MONTHS.year / 2)


@pytest.mark.parametrize("rows", [slice(30), slice(None, None, 2), slice(30, None)])
@pytest.mark.parametrize("times", [MONDAYS, AXES["years"][:N]])
def test_a_partial_covariate_says_what_it_costs(times, rows):
    covariate = pd.Series(X[0, :N], times, name="x")
    with pytest.warns(
        InarregWarning, match=r"no value in 30 periods from .*, so 50.0% of the counts are left out"
    ):
        np.testing.assert_array_equal(
            carried(counts_on(times), covariate.iloc[rows]), covariate.iloc[rows].reindex(times)
        )


def test_a_series_indexed_by_the_names_of_the_series_goes_by_them():
    found = carried(counts_on(MONTHS), pd.Series({"c": 1, "b": 5, "a": 7}, name="x"))
    np.testing.assert_array_equal(found, np.repeat([[7], [5]], N, axis=1))


def test_row_numbers_are_no_times():
    x, dated = X[0, :N], counts_on(MONTHS)
    np.testing.assert_array_equal(carried(dated, pd.DataFrame({"x": x}, range(7, N + 7))), x)
    np.testing.assert_array_equal(carried(Z, pd.DataFrame({"t": range(1, N + 1), "x": x})[::-1]), x)
    with pytest.warns(InarregWarning, match="taken in the order of those numbers"):
        np.testing.assert_array_equal(carried(dated, pd.DataFrame({"x": x})[::-1]), x)


def test_times_under_any_key_of_a_mapping():
    x, dated = X[0, :N], counts_on(MONTHS)
    np.testing.assert_array_equal(carried(dated, {"foo": MONTHS[::-1], "x": x[::-1]}), x)
    np.testing.assert_array_equal(carried(dated, {"x": dict(zip(MONTHS.astype(str), x, strict=True))}), x)


def test_one_series_takes_the_covariate_of_another_name_with_a_word():
    with pytest.warns(InarregWarning, match="is that of series 'a', and is used for 'b'"):
        np.testing.assert_array_equal(
            carried(counts_on(MONTHS).b, long_frame(MONTHS, X[:, :N])[:N]).ravel(), X[0, :N]
        )


def test_a_column_taken_from_the_counts_frame_stays_with_its_rows():
    frame = pd.DataFrame({"ds": MONTHS.astype(str), "y": Z[0], "x": X[0, :N]})[::-1].reset_index(drop=True)
    in_order = frame.sort_values("ds")
    np.testing.assert_array_equal(carried(in_order[["ds", "y"]], in_order.x), X[0, :N])
    for covariate in (frame.x, frame.x.to_numpy()):
        with pytest.raises(InarregError, match="out of order"):
            carried(frame[["ds", "y"]], {"x": covariate})


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (pd.Series(X[0, :N], MONDAYS - pd.Timedelta(days=1), name="x"), "label both in the same way"),
        (long_frame(MONDAYS, X[:, :N])[:N], "no values for series 'b'"),
        (pd.DataFrame({"ds": MONDAYS.repeat(2), "x": np.arange(2 * N) / 7}), "duplicate time"),
    ],
)
def test_times_or_series_that_cannot_be_matched_are_refused(covariates, message):
    with pytest.raises(InarregError, match=message):
        carried(counts_on(MONDAYS), covariates)


def test_a_simulation_takes_its_covariates_in_the_order_of_their_dates():
    options = {"means": [0.3, 3], "n": N, "paths": 2, "baseline": "x", "coefficients": [0.7], "rng": 0}
    frame = pd.DataFrame({"date": MONTHS, "x": X[0, :N]})
    expected = inarreg.simulate(H, covariates={"x": X[0, :N]}, **options)
    np.testing.assert_array_equal(
        inarreg.simulate(H, covariates=frame[::-1].reset_index(drop=True), **options), expected
    )
