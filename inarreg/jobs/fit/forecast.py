"""A fit cube -> the predictive distribution of each series' next counts."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.archive.layout import with_counts
from inarreg.errors import InarregError
from inarreg.jobs.fit.choice import Choice, Chosen
from inarreg.jobs.fit.cube import FORECAST
from inarreg.stats.likelihood.origin import filtered, last_whole_window
from inarreg.stats.likelihood.predictive import Origin, TooWide, quantile
from inarreg.stats.status import Status
from inarreg.stats.types import Floats

MAX_STEPS = 1000
_HIGHEST_LEVEL = 0.999999
# The cube keeps each distribution up to this tail, or as far as fits in so many cells.
_TAIL_LEFT_OUT, _MOST_PROBABILITIES = 1e-8, 20_000_000


def forecast(
    cube: xr.Dataset,
    hypothesis: str | None = None,
    *,
    steps: int = 1,
    levels: float | Iterable[float] = 0.9,
    order: int | None = None,
) -> xr.Dataset:
    """The distribution of each series' count at 1 to `steps` periods after the cube's last.

    cube: from `fit`, or `load`. hypothesis, order: the model; each series' best by AIC by default.
    levels: of the equal-tailed intervals. Since counts are whole, an interval's `coverage` is usually higher.

    Returns a cube with `predicted_median` and `predicted_mean` by (series, step), `lower`, `upper` and
    `coverage` by level too, and `probability` by (series, step, value). The distributions are exact given the
    estimates, whose own uncertainty is left out. A series without a forecast has NaN; its `status` says why.
    """
    steps, wanted = checked_options(steps, levels)
    choice = Choice.of(cube, hypothesis, order)
    counts = choice.cube["counts"]
    limits.check_size(
        "cells", len(counts) * steps * len(wanted), _MOST_PROBABILITIES, "forecast fewer series"
    )
    run = _Forecasts(len(counts), steps, wanted)
    choice.for_each(run.add)
    arrays = run.arrays() | choice.arrays()
    arrays["status"][run.without_origin] |= Status.TOO_SHORT
    arrays["status"][run.too_wide] |= Status.NO_STATISTIC
    choice.warn_of(run.without_origin, "no forecast, for want of as many counts in a row as the longest lag")
    choice.warn_of(run.too_wide, "no forecast, because the distribution spreads too wide: try fewer steps")
    choice.warn_of(
        run.early, "the last counts stand among too many gaps to use, so the forecast starts before them"
    )
    labels = {
        "series": counts.series.values,
        "step": np.arange(1, steps + 1, dtype=np.int32),
        "level": np.array(wanted),
        "value": np.arange(arrays["probability"].shape[-1], dtype=np.int32),
    }
    attributes = choice.attributes(
        "forecast", "Forecasts from INAR models", {"steps": steps, "levels": wanted}, "forecast"
    )
    result = with_counts(FORECAST.assemble(arrays, labels, attributes), counts)
    return result.assign_coords(_target_time(counts.time.values, steps))


def checked_options(steps: Any, levels: Any) -> tuple[int, list[float]]:
    listed = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    if not listed or not all(isinstance(each, Real) and 0 < float(each) <= _HIGHEST_LEVEL for each in listed):
        raise InarregError(
            f"an interval's level lies between 0 and {_HIGHEST_LEVEL}, such as 0.9, not {levels!r}"
        )
    return limits.whole_number("steps", steps, 1, MAX_STEPS), sorted(set(map(float, listed)))


@dataclass
class _Forecasts:
    """What is found for each series, by its position; the lists hold those that had trouble."""

    series: int
    steps: int
    levels: list[float]
    found: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)
    without_origin: list[int] = field(default_factory=list)
    early: list[int] = field(default_factory=list)
    too_wide: list[int] = field(default_factory=list)

    def add(self, chosen: Chosen) -> None:
        origin = self._origin(chosen)
        if origin is None:
            self.without_origin.append(chosen.position)
            return
        first = len(chosen.counts) - origin.time
        steps = range(first, first + self.steps)
        try:
            summary = self._summary(chosen.predictor.ahead(origin, steps))
        except TooWide:
            self.too_wide.append(chosen.position)
        else:
            self.found[chosen.position] = summary | {
                "predicted_mean": chosen.predictor.expected(origin, steps)
            }

    def arrays(self) -> dict[str, np.ndarray]:
        width = max((each["probability"].shape[1] for each in self.found.values()), default=1)
        sizes = {"series": self.series, "step": self.steps, "level": len(self.levels), "value": width}
        arrays = FORECAST.blank(sizes)
        for position, each in self.found.items():
            padded = np.pad(each["probability"], ((0, 0), (0, width - each["probability"].shape[1])))
            for name, value in (each | {"probability": padded}).items():
                arrays[name][position] = value
        return arrays

    def _origin(self, chosen: Chosen) -> Origin | None:
        origin = last_whole_window(chosen.counts, chosen.predictor.design.lags[-1])
        if origin is None:
            return None
        with suppress(TooWide):
            origin = filtered(origin, chosen.counts, chosen.predictor, chosen.pgfs)
        if not np.isnan(chosen.counts[origin.time + 1 :]).all():
            self.early.append(chosen.position)
        return origin

    def _summary(self, pmfs: Floats) -> dict[str, np.ndarray]:
        cdf, tails = pmfs.cumsum(axis=1), [(1 - level) / 2 for level in self.levels]
        lower = np.column_stack([quantile(cdf, tail) for tail in tails])
        upper = np.column_stack([quantile(cdf, 1 - tail) for tail in tails])
        room = _MOST_PROBABILITIES // (self.series * self.steps)
        kept = pmfs[:, : min(quantile(cdf, 1 - _TAIL_LEFT_OUT).max() + 1, room)].copy()
        return {
            "lower": lower,
            "upper": upper,
            "coverage": np.minimum(
                np.take_along_axis(cdf, upper, 1) - np.take_along_axis(cdf - pmfs, lower, 1), 1
            ),
            "predicted_median": quantile(cdf, 0.5),
            "probability": kept,
            "beyond": np.maximum(1 - kept.sum(axis=1), 0),
        }


def _target_time(time: np.ndarray, steps: int) -> dict[str, Any]:
    """The periods forecast, as a coordinate, if the times are numbers or dates that go on regularly."""
    future, attributes = None, {"long_name": "period forecast"}
    if time.dtype.kind in "iuf":
        future = _continued(time, steps)
    elif time.dtype.kind == "M":
        future = _next_dates(time.astype("datetime64[s]"), steps)
        attributes["units_metadata"] = "leap_seconds: none"
    return {} if future is None else {"target_time": ("step", future, attributes)}


def _next_dates(dates: np.ndarray, steps: int) -> np.ndarray | None:
    for days in np.array([0, 1], dtype="timedelta64[D]"):  # a month's last day comes before the next's first
        months = (dates + days).astype("datetime64[M]")
        within = dates - months.astype(dates.dtype)
        if (within == within[0]).all() and (future := _continued(months, steps)) is not None:
            return future.astype(dates.dtype) + within[0]
    return _continued(dates, steps)


def _continued(time: np.ndarray, steps: int) -> np.ndarray | None:
    gaps = np.diff(time)
    if not len(gaps) or not np.allclose(gaps.astype(float), gaps[0].astype(float), rtol=1e-9, atol=0):
        return None
    return time[-1] + gaps[0] * np.arange(1, steps + 1)
