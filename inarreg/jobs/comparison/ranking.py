"""A backtest's models in order of their scores, with their gains over the plain rivals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.archive.selection import not_empty
from inarreg.jobs.comparison.cube import BACKTEST, RIVALS
from inarreg.stats.prediction.gain import Gain, gain, rests_on_series

# A series with fewer counts than this takes the whole panel's choice of model.
LONG_SERIES = 100

Verdict = Literal["better", "unsure", "no better", "no comparison"]


@dataclass(frozen=True)
class Ranking:
    """Only the forecasts that every ranked model has scored are compared.

    totals: by model, the best first, the sums of each score over those forecasts.
    unranked: the models that have fewer than half as many scores as the model with the most.
    overlap: how many origins in a row forecast some period in common.
    """

    totals: xr.Dataset
    unranked: list[str]
    overlap: int

    @classmethod
    def of(cls, cube: xr.Dataset) -> "Ranking":
        cube, options = not_empty(BACKTEST.whole(cube)), options_of(cube)
        scored = cube.ranked_probability_score.count(["series", "origin", "step"]).values
        is_ranked = (scored > 0) & (2 * scored >= scored.max())
        ranked = cube.isel(model=np.flatnonzero(is_ranked))
        shared = ranked.ranked_probability_score.notnull().all("model") & bool(is_ranked.any())
        score, forecasts = ranked.ranked_probability_score.where(shared), ["series", "origin", "step"]
        totals = xr.Dataset(
            {
                "by_series": score.sum(["origin", "step"]),
                "by_origin": score.sum(["series", "step"]),
                "by_step": score.sum(["series", "origin"]),
                "log_score": ranked.log_score.where(shared).sum(forecasts),
                "squared_error": (ranked.error**2).where(shared).sum(forecasts),
                "held": ranked.held.where(shared).sum(forecasts),
                "of_series": shared.sum(["origin", "step"]),
                "of_origin": shared.sum(["series", "step"]),
                "of_step": shared.sum(["series", "origin"]),
            }
        ).compute()
        order = np.argsort(_rounded(totals.by_step.sum("step").values), kind="stable")
        overlap = -(-options["steps"] // options["spacing"])
        return cls(totals.isel(model=order), cube.model.values[~is_ranked].tolist(), overlap)

    @cached_property
    def forecasts(self) -> int:
        """How many are compared, for each model."""
        return int(self.totals.of_step.sum())

    @cached_property
    def labels(self) -> list[str]:
        """Of the models and the rivals, the best first. There are none if nothing was scored."""
        return self.totals.model.values.tolist() if self.forecasts else []

    @property
    def models(self) -> list[str]:
        return [label for label in self.labels if label not in RIVALS]

    @property
    def rivals(self) -> list[str]:
        return [label for label in self.labels if label in RIVALS]

    @property
    def rests_on_series(self) -> bool:
        series, origins = (int(np.count_nonzero(self.totals[name])) for name in ("of_series", "of_origin"))
        return rests_on_series(series, origins, self.overlap)

    @property
    def verdict(self) -> Verdict:
        """On the best model against the better rival."""
        if not (self.models and self.rivals):
            return "no comparison"
        found = self.gain(self.models[0], self.rivals[0])
        return "better" if found.low > 0 else "unsure" if found.estimate > 1e-6 else "no better"

    def gain(self, model: str, rival: str) -> Gain:
        pair = [self.labels.index(model), self.labels.index(rival)]
        by_origin = self.totals.by_origin.values[pair][:, self.totals.of_origin.values > 0]
        by_series = self.totals.by_series.values.T[pair][:, self.totals.of_series.values > 0]
        return gain(by_origin, by_series, self.overlap)

    def choices(self, counts: xr.DataArray) -> list[str]:
        """By series, the model to forecast with: a long series' own best, and for any other the panel's."""
        own = self.totals.by_series.sel(model=self.models).values
        is_long = (counts.count("time").values >= LONG_SERIES) & (self.totals.of_series.values > 0)
        return [self.models[best] for best in np.where(is_long, _rounded(own).argmin(axis=1), 0)]


def _rounded(scores: np.ndarray) -> np.ndarray:
    """Models that coincide differ only by rounding, and then the one that comes first wins."""
    return np.round(scores / np.maximum(scores.min(axis=-1, keepdims=True, initial=np.inf), 1e-9), 6)
