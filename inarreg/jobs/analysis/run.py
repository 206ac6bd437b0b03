"""Counts -> the findings of a whole analysis."""

import numpy as np
import pandas as pd
import xarray as xr

from inarreg import limits, progress
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.jobs.analysis import thinning
from inarreg.jobs.analysis.effort import Effort
from inarreg.jobs.analysis.findings import Decisions, Findings, Variants
from inarreg.jobs.analysis.order import chosen_order, highest_order
from inarreg.jobs.analysis.ranking import Ranking
from inarreg.jobs.analysis.setting import Setting
from inarreg.jobs.analysis.thinning import ANY_BINOMIAL, SCREENED, USUAL, Comparison
from inarreg.jobs.baselines.selection import remembered_choices
from inarreg.jobs.fit.run import MAX_FITTED_LAGS
from inarreg.jobs.pool.run import pool
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.stats.sampling.streams import Seed, seed_from


def check_options(order: int | None, level: float, rng: Seed) -> None:
    checked_level(level)
    if order is not None:
        limits.whole_number("order", order, 1, MAX_FITTED_LAGS)
    if not isinstance(rng, np.random.Generator):
        seed_from(rng)


def findings_of(setting: Setting, order: int | None, level: float, rng: Seed) -> Findings:
    """The order is chosen if it is None. Only a panel's pooled test uses random numbers."""
    series, periods = setting.counts.shape
    with remembered_choices(), progress.steps(5) as begin:
        begin("choosing the order")
        order = order or chosen_order(setting)
        effort = Effort.of(series, periods, order, setting.mean_count)
        begin("choosing the baseline and the innovation")
        screened = setting.fit(SCREENED, [order], [setting.fixed])
        innovations = thinning.innovations_of(screened, is_panel=setting.is_panel)
        plain = (
            setting.without_auto() if effort.has_variants and _has_added_terms(screened, setting) else None
        )
        begin("ranking models")
        families = [each for each in thinning.compared(innovations) if each not in effort.families]
        families += effort.families
        fits = setting.fit(families, range(order + 1), setting.baselines + (plain.baselines if plain else []))
        begin("testing the variance")
        ranking = Ranking.of(fits, setting)
        tested = [] if setting.is_panel else list(dict.fromkeys([USUAL, *ranking.contenders(setting.fixed)]))
        scanned, pooled = score_tests(setting, tested, order, rng)
        each, whole = verdict_tables(Comparison.of(fits, innovations), scanned, pooled, level)
        ranking = ranking.tested(scanned, setting.fixed, level)
        decided = (
            Decisions.of(each, ranking),
            None if whole is None else Decisions.of(whole, ranking.summed()),
        )
        begin("trying another order")
        variants = Variants()
        other = order - 1 if order > 1 else 2
        if effort.has_variants and other <= max(order, highest_order(periods)):
            variants = Variants(other, verdicts_alone(setting, other, level, rng))
        if plain:
            compared = Comparison.of(fits.sel(baseline=plain.baselines[:2]), innovations)
            evidence = (
                compared.of_the_panel(False)
                if setting.is_panel
                else compared.of_each_series(np.zeros(series, bool), adjusted=False)
            )
            variants = variants._replace(without_auto=thinning.decide(evidence, level))
    return Findings(setting, level, scanned, pooled, fits, *decided, variants)


def verdicts_alone(setting: Setting, order: int, level: float, rng: Seed) -> np.ndarray:
    """The verdicts on the thinning, by series or once for a panel, without ranking any model."""
    screened = setting.fit(SCREENED, [order], [setting.fixed])
    compared = thinning.comparison(
        setting, order, thinning.innovations_of(screened, is_panel=setting.is_panel)
    )
    each, whole = verdict_tables(compared, *score_tests(setting, [], order, rng), level)
    return (each if whole is None else whole).thinning.to_numpy()


def score_tests(
    setting: Setting, families: list[str], order: int, rng: Seed
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The scan with a fixed level, and a panel's pool."""
    scanned = setting.scan([ANY_BINOMIAL, *families], order, setting.fixed)
    if not setting.is_panel:
        return scanned, None
    return scanned, pool(scanned, rng=rng, workers=setting.workers, scheduler=setting.scheduler)


def verdict_tables(
    compared: Comparison, scanned: xr.Dataset, pooled: xr.Dataset | None, level: float
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """For each series, and for their panel."""
    evidence = compared.of_each_series(thinning.score_rejects(scanned, level), adjusted=pooled is not None)
    each = thinning.decide(evidence, level)
    if pooled is None:
        return each, None
    return each, thinning.decide(compared.of_the_panel(bool(thinning.score_rejects(pooled, level))), level)


def _has_added_terms(fits: xr.Dataset, setting: Setting) -> bool:
    """Whether `auto` gave some series a coefficient. A count that it leaves out is left out for every model."""
    given = setting.given.covariates
    return setting.given.auto and any(
        term.kind not in ("start", "outlier") and term not in setting.given.terms
        for text in set(fits.baseline.values)
        for term in parse_baseline(text, given).terms
    )
