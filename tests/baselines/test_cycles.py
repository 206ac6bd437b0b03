"""Which cycles `auto` takes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inarreg
from inarreg.jobs.baselines import selection
from inarreg.stats.baseline.seasonality_test import cycle_pvalues


def about_a_level(seed, n, paths, correlation, spread, season=0.0, period=52):
    rng, level, found = np.random.default_rng(seed), np.zeros(paths), []
    for t in range(n):
        level = correlation * level + spread * np.sqrt(1 - correlation**2) * rng.normal(size=paths)
        found.append(rng.poisson(15 * np.exp(level + season * np.cos(2 * np.pi * t / period))))
    return np.array(found, dtype=float).T


def cycles(counts, weekly):
    if weekly:
        counts = pd.DataFrame(counts.T, pd.date_range("2001-01-01", periods=counts.shape[1], freq="W-MON"))
    return [
        text
        for text in inarreg.scan(counts, "bernoulli/poisson", baseline="auto").baseline.values
        if "harm" in text
    ]


def test_pvalues_are_uniform_without_a_cycle():
    pvalues = cycle_pvalues(about_a_level(1, 200, 1000, 0.5, 0.3), 12, 3)
    assert all(stats.kstest(column, "uniform").statistic < 0.07 for column in pvalues.T)


def test_against_statsmodels():
    import statsmodels.api as sm

    z, t = about_a_level(9, 80, 1, 0.95, 0.4, season=0.1, period=12)[0], np.arange(1, 80)
    y = np.log1p(z) - np.log1p(z).mean()
    smoothed = [sum(0.7 ** (lag - 2) * y[each - lag] for lag in range(2, min(each, 13) + 1)) for each in t]
    own = [1 + 0 * t, t, y[:-1], smoothed]
    waves = [wave(np.pi * pair * t / 6) for pair in (1, 2) for wave in (np.sin, np.cos)]
    fits = [sm.OLS(y[1:], np.transpose(own + waves[:size])).fit() for size in (0, 2, 4)]
    assert all(each.params[3] > 0 for each in fits)
    expected = [each.compare_f_test(fits[0])[1] for each in fits[1:]]
    assert cycle_pvalues(z[None], 12, 2)[0] == pytest.approx(expected, rel=1e-6)


def test_a_plain_cycle_spares_a_short_series_a_false_rejection():
    counts = inarreg.simulate(
        "bernoulli/poisson",
        means=[0.4, 4],
        n=144,
        paths=100,
        baseline="harmonics(52)",
        coefficients=[0, 1],
        rng=1,
    )
    cube = inarreg.scan(counts, "bernoulli/poisson", baseline="auto", tests="score")
    assert (cube.pvalue <= 0.05).mean() < 0.12


def test_padding_changes_nothing():
    counts = about_a_level(2, 60, 5, 0.5, 0.3, season=0.3, period=12)
    padded = np.pad(counts, ((0, 0), (200, 7)), constant_values=np.nan)
    assert cycle_pvalues(padded, 12, 2) == pytest.approx(cycle_pvalues(counts, 12, 2), rel=1e-4)


def test_a_wandering_level_is_seldom_taken_for_a_cycle():
    assert len(cycles(about_a_level(3, 260, 300, 0.9, 0.3), weekly=True)) < 0.06 * 300


def test_no_cycle_is_invented_where_the_labels_have_none():
    assert len(cycles(about_a_level(4, 96, 300, 0.8, 0.3), weekly=False)) < 0.03 * 300
    assert not any(
        "(52," in text for text in cycles(about_a_level(5, 96, 20, 0.5, 0.2, season=1), weekly=False)
    )
    plain = cycles(about_a_level(6, 144, 20, 0.5, 0.2, season=0.6, period=12), weekly=False)
    assert len(plain) == 20 and all("harmonics(12," in text for text in plain)


def test_the_season_of_epidemics_whose_size_varies():
    assert len(cycles(about_a_level(7, 416, 30, 0.97, 0.8, season=0.9), weekly=True)) >= 28


def test_remembered_choices_are_the_same_and_made_once(monkeypatch):
    counts, calls = about_a_level(8, 120, 6, 0.5, 0.2, season=0.5, period=12), []
    plain, choose = inarreg.scan(counts, "bernoulli/poisson", baseline="auto"), selection._chosen
    monkeypatch.setattr(selection, "_chosen", lambda *given: calls.append(len(given[1])) or choose(*given))
    with selection.remembered_choices():
        inarreg.scan(counts[:4], "bernoulli/poisson", baseline="auto + feedback")
        again = inarreg.scan(counts, "bernoulli/poisson", baseline="auto")
        inarreg.scan(counts, "bernoulli/poisson", baseline="auto", order=2)
    assert calls == [4, 2, 6]
    assert again.baseline.equals(plain.baseline) and again.pvalue.equals(plain.pvalue)
