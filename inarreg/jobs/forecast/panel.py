"""The forecasts of a panel, gathered series by series."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from inarreg.hypotheses.baseline_terms import CONSTANT
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.jobs.forecast.series import Request, SeriesForecast
from inarreg.runner.job import Arrays
from inarreg.stats.inversion import Distributions

# The cube keeps each distribution up to this tail, or as far as fits in so many cells.
_TAIL_LEFT_OUT, MOST_PROBABILITIES = 1e-8, 20_000_000


@dataclass
class PanelForecast:
    """`described` are the variables that say which model each series has. `troubles` lists series by warning."""

    request: Request
    described: Arrays
    troubles: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    _found: dict[int, Arrays] = field(default_factory=dict)

    def add(self, found: SeriesForecast) -> None:
        own: dict[str, object] = {"status": found.status}
        if found.fallback is not None:
            own |= {"model": found.fallback, "model_order": 0, "baseline": CONSTANT}
        for name in own.keys() & self.described.keys():
            self.described[name][found.position] = own[name]
        if found.trouble:
            self.troubles[found.trouble].append(found.position)
        if found.laws is not None:
            simulated = {"predicted_mean": found.mean, "paths": found.paths}
            self._found[found.position] = self._quantiles(found.laws) | {
                name: each for name, each in simulated.items() if each is not None
            }

    def arrays(self) -> Arrays:
        request, series = self.request, len(self.described["status"])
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

    def _quantiles(self, laws: Distributions) -> Arrays:
        quantiles = laws.quantiles([0.5, 1 - _TAIL_LEFT_OUT, *self.request.interval_ends])
        lower, upper = np.split(quantiles[:, 2:], 2, axis=1)
        below, up_to = np.split(laws.up_to(np.hstack([lower - 1, upper])), 2, axis=1)
        room = MOST_PROBABILITIES // (len(self.described["status"]) * self.request.steps)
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
