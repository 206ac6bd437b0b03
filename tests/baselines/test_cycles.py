"""Which cycles `auto` takes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inarreg
from inarreg.jobs.baselines import selection
from inarreg.stats.baseline.periodogram import cycle_pvalues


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


def test_padding_changes_nothing():
    counts = about_a_level(2, 60, 5, 0.5, 0.3, season=0.3, period=12)
    padded = np.pad(counts, ((0, 0), (200, 7)), constant_values=np.nan)
    assert cycle_pvalues(padded, 12, 2) == pytest.approx(cycle_pvalues(counts, 12, 2))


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
