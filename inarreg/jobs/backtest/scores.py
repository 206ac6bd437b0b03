"""The scores of a block's forecasts, gathered as they are made."""

import numpy as np

from inarreg.jobs.comparison.cube import BACKTEST
from inarreg.jobs.forecast.series import Request
from inarreg.runner.job import Arrays
from inarreg.stats.inversion import Distributions
from inarreg.stats.prediction.calibration import ranked_probability_scores
from inarreg.stats.types import Floats

# A predictive distribution is known only to about this probability.
_LEAST_PROBABILITY = 1e-10
_SCORED = ("ranked_probability_score", "log_score")


class Scores:
    """`came` are the counts that followed, by (series, origin, step), with NaN for a gap."""

    def __init__(self, came: Floats, models: int, request: Request) -> None:
        series, origins, steps = came.shape
        sizes = {
            "series": series,
            "model": models,
            "origin": origins,
            "step": steps,
            "level": len(request.levels),
        }
        self._arrays = {
            name: each
            for name, each in BACKTEST.blank(sizes).items()
            if not BACKTEST.variables[name].is_coordinate
        }
        self.status = self._arrays["status"] = np.zeros((series, models, origins), np.int32)
        self._came, self._known = came, np.nan_to_num(came).astype(np.int64)
        self._shares = request.interval_ends

    def add(self, cell: tuple[int, int, int], laws: Distributions, mean: Floats | float) -> None:
        """For one (series, model, origin). There is a law for each step, or one for all."""
        arrays, counts, levels = self._arrays, self._known[cell[0], cell[2]], len(self._shares) // 2
        ends = laws.quantiles(self._shares)
        arrays["lower"][cell], arrays["upper"][cell] = ends[:, :levels], ends[:, levels:]
        arrays["predicted_mean"][cell] = mean
        arrays["ranked_probability_score"][cell] = ranked_probability_scores(laws, counts)
        place, (rows, cells) = (counts - laws.first) // laws.width, laws.chances.shape
        chance = laws.chances[np.arange(rows), place % cells] * ((place >= 0) & (place < cells)) / laws.width
        arrays["log_score"][cell] = -np.log(np.maximum(chance, _LEAST_PROBABILITY))

    def arrays(self) -> Arrays:
        """The cube's variables. A forecast of a gap has no score."""
        arrays, came = self._arrays, self._came[:, None]
        error, each = came - arrays["predicted_mean"], came[..., None]
        held = np.where(
            np.isnan(error)[..., None], np.nan, (arrays["lower"] <= each) & (each <= arrays["upper"])
        )
        scored = {name: np.where(np.isnan(error), np.nan, arrays[name]) for name in _SCORED}
        return arrays | scored | {"error": error, "held": held}
