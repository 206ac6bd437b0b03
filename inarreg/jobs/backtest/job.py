"""What a backtest does to one block of series: at each origin, a fit and its forecasts."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.provenance import options_of, provenance
from inarreg.errors import InarregError
from inarreg.hypotheses.baseline_terms import CONSTANT
from inarreg.hypotheses.parsing import parse_all
from inarreg.jobs.backtest.rolling_fits import ORIGINS_AT_ONCE, rolling_fits, up_to
from inarreg.jobs.backtest.scores import Scores
from inarreg.jobs.baselines.axis import on_the_clock
from inarreg.jobs.comparison.cube import BACKTEST, RIVALS
from inarreg.jobs.comparison.refit import counts_of
from inarreg.jobs.fit.baselines import Baselines, prepared_baselines
from inarreg.jobs.fit.job import FitJob
from inarreg.jobs.fit.model_selection import ModelSelection
from inarreg.jobs.fit.run import checked_designs
from inarreg.jobs.forecast.series import Request, SeriesForecast, each_forecast
from inarreg.jobs.revisions import revisions
from inarreg.runner.job import Across, Arrays, Block
from inarreg.stats.prediction.rivals import from_recent_counts, from_the_mean
from inarreg.stats.status import Status
from inarreg.stats.types import Floats, Ints

_SERIES_A_CHUNK = 128
_METHODS = ("likelihood", "forecast", "backtest")


@dataclass(frozen=True)
class BacktestJob:
    """`origins` are positions on the time axis, and `options` are the arguments as the cube records them."""

    fit: FitJob
    request: Request
    origins: Ints
    options: Mapping[str, Any]

    layout = BACKTEST
    is_slow = True

    @classmethod
    def of(
        cls, options: Mapping[str, Any], baselines: Baselines | None, counts: xr.DataArray
    ) -> "BacktestJob":
        length = counts.sizes["time"]
        steps, count, spacing = (options[name] for name in ("steps", "origins", "spacing"))
        if (needed := steps + (count - 1) * spacing + 1) > length:
            raise InarregError(
                f"{count:,} origins {spacing:,} apart with {steps:,} steps need more than {needed - 1:,} periods, "
                f"and the counts have {length:,}: ask for fewer origins or steps"
            )
        designs = checked_designs(
            options["orders"], options["lags"], None if baselines else options["season"]
        )
        fit = FitJob(
            parse_all(options["hypotheses"]), [on_the_clock(each, counts) for each in designs], baselines
        )
        origins = length - needed + spacing * np.arange(count)
        return cls(fit, Request(steps, options["levels"]), origins, options)

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "BacktestJob":
        options = options_of(cube)
        counts, baselines = prepared_baselines(counts_of(cube), options["baselines"], None, options["season"])
        return cls.of(options, baselines, counts)

    @cached_property
    def cells(self) -> list[tuple[int, int, int]]:
        """Each model's hypothesis, order and baseline in the fit. Without lags, the thinning makes no other model."""
        fit = self.fit
        innovations = [each.innovation for each in fit.hypotheses]
        every = itertools.product(*(range(len(each)) for each in (fit.hypotheses, fit.designs, fit.plans)))
        return [
            (h, o, b) for h, o, b in every if fit.designs[o].order or innovations.index(innovations[h]) == h
        ]

    @property
    def hypotheses(self) -> list[object]:
        """As one share of the work, since their fits share their rows."""
        return [self.fit.hypotheses]

    @property
    def across(self) -> dict[str, Across]:
        return {}

    @property
    def cells_a_series(self) -> int:
        forecasts = (len(self.cells) + len(RIVALS)) * len(self.origins) * self.request.steps
        return forecasts * len(self.request.levels)

    def series_a_chunk(self, length: int) -> int:
        in_memory = limits.MAX_CELLS_IN_MEMORY // (10 * self.cells_a_series)
        return min(_SERIES_A_CHUNK, self.fit.series_a_chunk(length * ORIGINS_AT_ONCE), in_memory)

    def check(self, block: Block) -> None:
        self.fit.check(block)

    def run_block(self, block: Block, hypotheses: slice) -> Arrays:
        self.check(block)
        counts, ahead = block.counts.astype(float), np.arange(1, self.request.steps + 1)
        scores = Scores(counts[:, self.origins[:, None] + ahead], len(self.cells) + len(RIVALS), self.request)
        seen, origins = ~np.isnan(counts), self.origins.tolist()
        fitted = rolling_fits(self.fit, block, origins)
        for k, origin in enumerate(progress.through(origins)):
            with progress.bar(2) as hear:
                with progress.measured(1, hear):
                    job, fits = next(fitted)
                past, covariates = up_to(block, origin), up_to(block, origin + len(ahead)).covariates
                with progress.measured(1, hear):
                    for model, cell in enumerate(progress.through(self.cells)):
                        self._forecast(
                            ModelSelection.of_cell(job, past, fits, cell), covariates, scores, (model, k)
                        )
            for i in np.flatnonzero(has_past := seen[:, : origin + 1].any(axis=1)).tolist():
                known = past.counts[i, seen[i, : origin + 1]]
                for model, rival in enumerate((from_the_mean, from_recent_counts), len(self.cells)):
                    scores.add((i, model, k), *rival(known.astype(float)))
            scores.status[~has_past | ~seen[:, origin + 1 :].any(axis=1), :, k] = Status.TOO_SHORT
        return scores.arrays()

    def manifest(self) -> dict[str, object]:
        return self.fit.manifest() | {"options": dict(self.options), "revisions": revisions(*_METHODS)}

    def cube(self, arrays: Mapping[str, np.ndarray], counts: xr.DataArray) -> xr.Dataset:
        fit, baselines = self.fit, self.options["baselines"] or [CONSTANT]
        models = [(fit.hypotheses[h].label, fit.designs[o].order, baselines[b]) for h, o, b in self.cells]
        named = [_name(*each, orders=len(fit.designs), baselines=baselines) for each in models]
        hypotheses, orders, texts = zip(*models, *(("", 0, "") for _ in RIVALS), strict=True)
        labels = {
            "series": counts.series.values,
            "model": [*named, *RIVALS],
            "origin": counts.time.values[self.origins],
            "step": np.arange(1, self.request.steps + 1, dtype=np.int32),
            "level": np.array(self.request.levels),
        }
        described = {
            "model_hypothesis": np.array(hypotheses, dtype=object),
            "model_order": np.array(orders, dtype=np.int32),
            "model_baseline": np.array(texts, dtype=object),
        }
        attributes = provenance(
            "backtest",
            "Forecasts of INAR models from past origins",
            self.options,
            revisions(*_METHODS),
            families=[operator.family for hypothesis in fit.hypotheses for operator in hypothesis.named],
            source=counts.attrs.get("source"),
        )
        cube = BACKTEST.assemble({**arrays, **described}, labels, attributes)
        if cube.origin.dtype.kind == "M":
            cube["origin"].attrs["units_metadata"] = "leap_seconds: none"
        covariates = {name: each.variable for name, each in counts.coords.items() if name not in counts.dims}
        return cube.assign_coords(covariates) if covariates else cube

    def _forecast(
        self,
        selection: ModelSelection,
        covariates: Mapping[str, Floats],
        scores: Scores,
        place: tuple[int, int],
    ) -> None:
        """Score one model's forecasts from one origin. `place` has their positions in the cube."""
        past, own = selection.block.counts.astype(float), {}
        if selection.baselines and selection.chosen_baselines:
            own = selection.baselines.covariates_of(selection.chosen_baselines.joint, covariates)
        own = {name: np.broadcast_to(each, (len(past), each.shape[-1])) for name, each in own.items()}
        scores.status[:, *place] = selection.best["status"]

        def take(found: SeriesForecast) -> None:
            scores.status[found.position, *place] = found.status
            if found.laws is not None and found.mean is not None:
                scores.add((found.position, *place), found.laws, found.mean)

        each_forecast(take, selection, self.request, past, own, checks_fit=False)


def _name(hypothesis: str, order: int, baseline: str, *, orders: int, baselines: list[str]) -> str:
    """The order and the baseline are left out where they are the only ones, and the usual ones."""
    parts = [hypothesis]
    if orders > 1 or order != 1:
        parts.append(f"order {order}")
    if baselines != [CONSTANT]:
        parts.append(baseline)
    return ", ".join(parts)
