"""The forecasts of a panel, gathered series by series."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.baseline_terms import CONSTANT
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.jobs.forecast.fallback_model import FEWEST_ARRIVALS
from inarreg.limits import MAX_COUNT
from inarreg.stats.inversion import Distributions, TooWide
from inarreg.stats.prediction.origin import filtered, last_whole_window
from inarreg.stats.prediction.predictive import Origin, Predictor
from inarreg.stats.sampling.streams import stream
from inarreg.stats.status import Status
from inarreg.stats.types import Bools, Floats

# The cube keeps each distribution up to this tail, or as far as fits in so many cells.
_TAIL_LEFT_OUT, MOST_PROBABILITIES = 1e-8, 20_000_000

_NO_ORIGIN = "no forecast, for want of as many counts in a row as the longest lag"
_NO_BASELINE = (
    "no forecast, because a covariate is missing or an offset is 0 after the last count: fill it in"
)
_TOO_WIDE = "no forecast, because the distribution spreads too wide: try fewer steps"
_EARLY = "the last counts stand among too many gaps to use, so the forecast starts before them"


class Request(NamedTuple):
    steps: int
    levels: list[float]
    total: bool
    uncertainty: bool
    paths: int
    seed: int | None


@dataclass
class PanelForecast:
    """`history` are the counts to forecast from, and `described` the variables that describe each series' model."""

    request: Request
    history: Floats
    left_out: Bools
    described: dict[str, np.ndarray]
    troubles: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    _found: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)

    def add(self, fitted: FittedModel) -> None:
        counts = self.history[fitted.position].copy()
        counts[: self.left_out.shape[1]][self.left_out[fitted.position, : len(counts)]] = np.nan
        self._forecast(fitted, counts, self.request.uncertainty)

    def add_fallback(self, fitted: FittedModel) -> None:
        """So few counts leave an estimate too unsure to be taken as known."""
        own = {"model": fitted.model.hypothesis.label, "model_order": 0, "status": Status.SIMPLER_MODEL}
        for name, values in self.described.items():
            values[fitted.position] = own.get(name, CONSTANT)
        self._forecast(fitted, fitted.counts, True)

    def arrays(self) -> dict[str, np.ndarray]:
        request, series = self.request, len(self.history)
        width = max((each["probability"].shape[1] for each in self._found.values()), default=1)
        arrays = FORECAST.blank(
            {"series": series, "step": request.steps, "level": len(request.levels), "value": width}
        )
        if request.paths:
            arrays["paths"] = np.full((series, request.steps, request.paths), np.nan)
        for position, each in self._found.items():
            arrays["probability"][position] = 0
            for name, value in each.items():
                arrays[name][position][..., : value.shape[-1]] = value
        return arrays | self.described

    def _forecast(self, fitted: FittedModel, counts: Floats, is_uncertain: bool) -> None:
        request, position = self.request, fitted.position
        if fitted.fits_poorly(counts):
            self.described["status"][position] |= Status.MISFIT
        origin = last_whole_window(counts, max(fitted.model.design.lags, default=0))
        if origin is None:
            return self._give_up(position, Status.TOO_SHORT, _NO_ORIGIN)
        if np.isnan(fitted.predictor.arrivals(np.arange(origin.time + 1, len(counts) + request.steps))).any():
            return self._give_up(position, Status.NO_STATISTIC, _NO_BASELINE)
        with suppress(TooWide):
            origin = filtered(origin, counts, fitted.predictor)
        if not np.isnan(counts[origin.time + 1 :]).all():
            self.troubles[_EARLY].append(position)
        draws = fitted.posterior_draws() if is_uncertain else (fitted.values[None], np.ones(1))
        least = FEWEST_ARRIVALS * fitted.model.design.season / max(fitted.used.sum(), 1)
        moves = fitted.regressors is not None or fitted.model.design.season > 1
        try:
            self._found[position] = self._summary(
                fitted.predictor_at(*draws, 0 if is_uncertain and not moves else least), origin, counts
            )
        except TooWide:
            self._give_up(position, Status.NO_STATISTIC, _TOO_WIDE)
        return None

    def _give_up(self, position: int, flag: Status, trouble: str) -> None:
        self.described["status"][position] |= flag
        self.troubles[trouble].append(position)

    def _summary(self, predictor: Predictor, origin: Origin, counts: Floats) -> dict[str, np.ndarray]:
        request, first = self.request, len(counts) - origin.time
        steps = range(first, first + request.steps)
        if not predictor.expected(origin, steps).max() < 1000 * MAX_COUNT:
            raise TooWide
        found = self._quantiles(predictor.ahead(origin, steps, total=request.total))
        found["predicted_mean"] = predictor.expected(origin, steps, total=request.total)
        if request.seed is not None:
            rng = stream(request.seed, "forecast", np.nan_to_num(counts, nan=-1).astype("<f8").tobytes())
            paths = predictor.paths(origin, steps, request.paths, rng)
            found["paths"] = paths.cumsum(axis=0) if request.total else paths
        return found

    def _quantiles(self, laws: Distributions) -> dict[str, np.ndarray]:
        tails = [(1 - level) / 2 for level in self.request.levels]
        quantiles = laws.quantiles([0.5, 1 - _TAIL_LEFT_OUT, *tails, *(1 - tail for tail in tails)])
        lower, upper = np.split(quantiles[:, 2:], 2, axis=1)
        below, up_to = np.split(laws.up_to(np.hstack([lower - 1, upper])), 2, axis=1)
        room = MOST_PROBABILITIES // (len(self.history) * self.request.steps)
        # A law that lies wholly beyond the room would only pad every other series with zeros.
        kept = laws.from_zero(min(quantiles[:, 1].max() + 1, room) if laws.first.min() < room else 1)
        return {
            "lower": lower,
            "upper": upper,
            "coverage": up_to - below,
            "predicted_median": quantiles[:, 0],
            "probability": kept,
            "beyond": np.maximum(1 - kept.sum(axis=1), 0),
        }
