"""What an analysis decided, as data. The views only put it into words."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.jobs.analysis.ranking import DECISIVE, Ranking
from inarreg.jobs.analysis.setting import Setting
from inarreg.jobs.analysis.thinning import (
    ABSENT,
    ADEQUATE,
    ANY_BINOMIAL,
    CONFOUNDED,
    OPEN,
    REJECTED,
    UNDECIDED,
    score_rejects,
)
from inarreg.jobs.diagnose.run import diagnose
from inarreg.jobs.forecast.run import forecast
from inarreg.stats.types import Floats, Ints

OTHER_ORDER, WITHOUT_AUTO = "thinning_at_other_order", "thinning_without_auto"
# The study finds a rejection reliable at counts near 4, and not near 20.
_LARGE_COUNT = 10
_SHOWN = [
    "thinning",
    "model",
    "order",
    "baseline",
    "failed_check",
    "reason",
    "pvalue_fixed",
    "pvalue_wandering",
    "pvalue_doubled",
    "ratio_fixed",
    "ratio_wandering",
    "lag_mean",
    "lag_mean_se",
]


class Variants(NamedTuple):
    """By unit, where they were tried: the verdicts at another order, and the table without `auto`'s terms."""

    order: int | None = None
    at_other_order: np.ndarray | None = None
    without_auto: pd.DataFrame | None = None

    @property
    def verdicts(self) -> dict[str, np.ndarray]:
        plain = None if self.without_auto is None else self.without_auto.thinning.to_numpy()
        found = {OTHER_ORDER: self.at_other_order, WITHOUT_AUTO: plain}
        return {name: each for name, each in found.items() if each is not None}


@dataclass(frozen=True, eq=False)
class Decisions:
    """By unit, which is a series or a whole panel. `table` is from `decide`, with each unit's model added.

    chosen: the recommended model's position in the ranking, or -1 if nothing has a fit.
    """

    table: pd.DataFrame
    ranking: Ranking
    chosen: Ints

    @classmethod
    def of(cls, table: pd.DataFrame, ranking: Ranking) -> "Decisions":
        """A verdict that favours binomial thinning is withdrawn if some wider one fits clearly better."""
        table = table.copy()
        table.loc[table.thinning.isin([ADEQUATE, ABSENT]) & ranking.wide_leads, ["thinning", "reason"]] = (
            UNDECIDED,
            OPEN,
        )
        chosen = ranking.recommended(table.thinning.to_numpy())
        models = [ranking.models[each] if each >= 0 else None for each in chosen]
        table["model"] = [model.hypothesis if model else "" for model in models]
        table["order"] = [model.order if model else 0 for model in models]
        table["baseline"] = [str(model.baseline) if model else "" for model in models]
        table["failed_check"] = ranking.failed_checks(chosen)
        return cls(table, ranking, chosen)


@dataclass(frozen=True, eq=False)
class Findings:
    """`series` decides for each series, and `panel` once for all of them, if there are more than six."""

    setting: Setting
    level: float
    scan: xr.Dataset
    pool: xr.Dataset | None
    fit: xr.Dataset
    series: Decisions
    panel: Decisions | None
    variants: Variants

    @property
    def answered(self) -> Decisions:
        """The decisions that the answer is about."""
        return self.panel or self.series

    @property
    def verdict(self) -> str | None:
        thinning = self.answered.table.thinning
        return str(thinning.iloc[0]) if len(thinning) == 1 else None

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """By series. `baseline` has the series' own terms, so that a row can be fitted again as it stands."""
        table = self.series.table[_SHOWN].set_axis(pd.Index(self.scan.series.values, name="series"))
        labels = self.fit.indexes["baseline"].get_indexer(table.baseline)
        terms = self.fit.baseline_terms.values[np.arange(len(table)), labels]
        table = table.assign(
            baseline=np.where(labels < 0, "", terms).astype(object), rows=self.fit.nobs.values
        )
        if self.panel is None:
            return table.assign(**self.variants.verdicts)
        whole = {f"panel_{name}": self.panel.table[name].iloc[0] for name in _SHOWN[:4]}
        return table.assign(**whole, panel_model_behind=self.behind)

    def changes(self, unit: int) -> dict[str, str]:
        """The variants' verdicts that differ from the unit's own in whether binomial thinning fails, or how."""
        own = self.answered.table.thinning.iloc[unit]
        others = {name: each[unit] for name, each in self.variants.verdicts.items()}
        return {
            name: other
            for name, other in others.items()
            if other != own and {own, other} & {REJECTED, CONFOUNDED}
        }

    def score_pvalue(self, unit: int) -> float:
        """Of `bernoulli/free`, with a fixed level."""
        cube = self.scan.isel(series=unit) if self.pool is None else self.pool
        return float(cube.pvalue.sel(hypothesis=ANY_BINOMIAL).item())

    def varies_too_little(self, unit: int) -> bool:
        """Whether the score test finds less variance in a series' thinning than even the binomial has."""
        return bool(score_rejects(self.scan, self.level, side=-1)[unit])

    def has_large_counts(self, unit: int) -> bool:
        """Whether the counts are so large that feedback hardly protects a rejection against a wandering level."""
        counts = self.fit["counts"] if self.panel else self.fit["counts"].isel(series=unit)
        return float(counts.mean()) > _LARGE_COUNT

    def fails_with_a_still_level(self, unit: int) -> bool:
        """Whether binomial thinning fails without some feedback or terms that the recommended model has."""
        decisions, plain = self.answered, self.variants.without_auto
        model = decisions.ranking.models[decisions.chosen[unit]]
        fails = model.has_feedback and decisions.table.pvalue_fixed.iloc[unit] <= self.level
        return bool(fails or (plain is not None and plain.pvalue_fixed.iloc[unit] <= self.level))

    @cached_property
    def recommended_fits(self) -> xr.Dataset:
        """The fit, in which only each series' recommended model has an AIC. Other jobs then choose that."""
        decisions, aic = self.series, np.full(self.fit.aic.shape, np.nan)
        cells = np.arange(len(aic)), decisions.ranking.cells[decisions.chosen]
        aic.reshape(len(aic), -1)[cells] = np.where(
            decisions.chosen < 0, np.nan, self.fit.aic.values.reshape(len(aic), -1)[cells]
        )
        return self.fit.assign(aic=self.fit.aic.copy(data=aic))

    @cached_property
    def diagnostics(self) -> xr.Dataset | None:
        return None if self.panel else diagnose(self.recommended_fits)

    def forecast(self, steps: int) -> xr.Dataset | None:
        """None for a panel, and where the baseline needs covariates for the periods ahead."""
        if self.panel or self.setting.given.covariates:
            return None
        return forecast(self.recommended_fits, steps=steps, levels=[0.5, 0.9])

    @cached_property
    def behind(self) -> Floats:
        """By series of a panel: how far the panel's model is behind the series' own, in AIC."""
        assert self.panel is not None
        aic, own, shared = self.series.ranking.filled, self.series.chosen, self.panel.chosen[0]
        return np.where((own < 0) | (shared < 0), np.nan, aic[:, shared] - aic[np.arange(len(aic)), own])

    @cached_property
    def outstanding(self) -> Ints:
        """The series that differ from their panel, the most different first.

        Either binomial thinning is rejected for the series alone, or the panel's model is far behind its own.
        """
        alone = (self.series.table.thinning == REJECTED).to_numpy() & (self.verdict != REJECTED)
        order = np.lexsort((-np.nan_to_num(self.behind), ~alone))
        return order[(alone | (self.behind > DECISIVE))[order]]

    @property
    def disagreement(self) -> float | None:
        """The p-value with which a panel's series differ in their thinning's variance, if they do."""
        assert self.pool is not None
        pvalue = float(self.pool.agreement_pvalue.sel(hypothesis=ANY_BINOMIAL))
        return pvalue if pvalue <= self.level else None
