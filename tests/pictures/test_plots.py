import io
from collections import defaultdict

import matplotlib
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import inarreg
from inarreg import InarregError, plot
from inarreg.views.plots import pvalues, variance
from inarreg.views.plots.lettering import shown


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found.get_xydata().T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def shades(ax):
    return ax.images[0].get_array().filled(-1)


def test_map_breaks_at_the_level_and_masks_void_cells(cube, ax):
    p = np.array([[0.1, np.nextafter(0.1, 1), np.nan], [0, 0.02, 0.4], [0.002, 0.41, 1]])
    made = cube.sel(test=["score"]).assign(pvalue_adjusted=(cube.pvalue.dims, p[..., None]))
    assert plot.pvalue_map(made, level=0.1, ax=ax) is ax
    assert shades(ax).T.tolist() == [[2, 3, -1], [0, 1, 3], [0, 4, 4]]
    assert legend(ax)[1:3] == ["> 0.1, not rejected", "≤ 0.1, rejected"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["discoveries", "coal", "flat"]
    lightness = ax.images[0].to_rgba(np.arange(5))[:, :3] @ [0.21, 0.72, 0.07]
    assert lightness[3:].min() - lightness[:3].max() > 0.2


def test_map_of_many_series_keeps_every_verdict_and_sorts_them(panel, ax):
    plot.pvalue_map(panel, test="wald", adjusted=False, ax=ax)
    p, rejected = panel.pvalue.sel(test="wald").values, np.isin(shades(ax), [0, 1, 2])
    assert rejected.sum(axis=1).tolist() == (p <= 0.05).sum(axis=0).tolist()
    assert (shades(ax) == -1).sum() == np.isnan(p).sum() > 0
    assert (np.diff(rejected.sum(axis=0)) <= 0).all()


def test_map_thins_a_lazy_cube_evenly_and_says_so(panel, ax, monkeypatch):
    whole = shades(plot.pvalue_map(panel, ax=Figure().subplots()))
    monkeypatch.setattr(pvalues, "_MOST_SERIES_DRAWN", 3)
    plot.pvalue_map(panel.chunk(series=100), ax=ax)
    assert np.array_equal(shades(ax), whole[:, [0, 114, 229]])
    assert "3 drawn" in ax.get_xlabel()


def test_map_of_many_hypotheses_puts_each_under_its_labels(counts, ax):
    labels = [f"nb(r={a})/nb(r={b})" for b in range(1, 9) for a in range(1, 10)]
    wide = inarreg.scan(counts, labels, tests="score", adjust="none")
    plot.pvalue_map(wide.sel(series="discoveries"), ax=ax)
    rows, columns = ([t.get_text() for t in ticks] for ticks in (ax.get_yticklabels(), ax.get_xticklabels()))
    p = wide.pvalue.sel(series="discoveries", hypothesis=[f"{r}/{c}" for r in rows for c in columns])
    assert shades(ax).shape == (9, 8)
    assert np.array_equal(shades(ax).ravel() <= 2, p.values.ravel() <= 0.05)
    grouped = plot.pvalue_map(wide, ax=Figure().subplots())
    assert np.array_equal(shades(grouped)[:, 0], shades(ax).ravel())


def test_variance_lines_at_order_one_are_the_closed_forms(cube, counts, ax):
    z = counts["discoveries"]
    slope, intercept = np.polyfit(z[:-1], z[1:], 1)
    plot.conditional_variance(cube, "discoveries", ax=ax)
    x, y = line(ax, "geometric/nb(r=2)")
    assert y == pytest.approx(slope * (1 + slope) * x + intercept + intercept**2 / 2)
    squares = (z[1:] - slope * z[:-1] - intercept) ** 2
    free = np.mean(squares - slope * (1 - slope) * z[:-1])
    assert line(ax, "bernoulli/free")[1] == pytest.approx(slope * (1 - slope) * x + free)
    points, _, (bars,) = ax.containers[0]
    after_two = squares[z[:-1] == 2]
    assert dict(points.get_xydata())[2] == pytest.approx(after_two.mean())
    assert np.ptp(bars.get_segments()[2][:, 1]) == pytest.approx(2 * stats.sem(after_two))


def test_variance_with_lags_seasons_and_gaps_against_a_plain_loop(ax):
    z = np.random.default_rng(2).binomial(2, np.resize([0.3, 0.5, 0.7], 600)).astype(float)
    z[[0, 50, 51, 300]] = np.nan
    cube = inarreg.scan(z, "geometric,poisson/poisson", lags=[1, 4], season=3)
    a, b, *seasons = cube.mu.values[0]
    rows = defaultdict(list)
    for t in range(4, len(z)):
        residual = z[t] - a * z[t - 1] - b * z[t - 4] - seasons[t % 3]
        if not np.isnan(residual):
            rows[z[t - 4]].append((residual**2, a * (1 + a) * z[t - 1] + b * z[t - 4] + seasons[t % 3]))
    observed, implied = np.transpose([np.mean(rows[count], axis=0) for count in (0, 1, 2)])
    plot.conditional_variance(cube, lag=4, ax=ax)
    assert ax.containers[0][0].get_ydata() == pytest.approx(observed)
    assert line(ax, "geometric,poisson/poisson")[1] == pytest.approx(implied)


def test_large_counts_are_pooled_and_a_far_line_is_said_to_be_off_the_scale(ax):
    z = np.random.default_rng(3).poisson(1e6, 3000)
    plot.conditional_variance(inarreg.scan(z, ["poisson/poisson", "poisson/geometric"]), ax=ax)
    assert ax.containers[0][0].get_ydata() == pytest.approx([1e6] * 15, rel=0.4)  # 4 standard errors
    assert "poisson/geometric (off the scale)" in legend(ax)


@given(st.lists(st.integers(0, 3) | st.integers(0, 10**6), min_size=10, max_size=300).filter(np.ptp))
def test_bins_are_ordered_and_keep_equal_counts_together(past):
    past = np.sort(past)
    steps = np.diff(variance._bins(past))
    assert set(steps) <= {0, 1} and 1 <= steps.sum() <= 15
    assert not steps[np.diff(past) == 0].any()


def test_regions_lie_at_the_chi_square_quantile_and_curves_are_the_families(cube):
    axes = plot.mean_variance(cube, "coal", level=0.1, ax=Figure().subplots(1, 2))
    for ax, name in zip(axes, ["lag1", "innovation"], strict=True):
        fit = cube.sel(series="coal", component=name)
        V = np.array([[fit.mu_se**2, fit.mu_sigma2_cov], [fit.mu_sigma2_cov, fit.sigma2_se**2]])
        d = ax.patches[0].get_xy() - [fit.mu.item(), fit.sigma2.item()]
        assert np.sum(d @ np.linalg.inv(V) * d, axis=1) == pytest.approx(stats.chi2.ppf(0.9, 2))
    x, y = line(axes[0], "bernoulli")
    assert (x.min(), x.max()) == (0, 1) and y == pytest.approx(x * (1 - x))
    x, y = line(axes[1], "nb(r=2)")
    assert y == pytest.approx(x + x * x / 2)


@pytest.mark.parametrize("change", [{"mu_sigma2_cov": 1e6}, {"sigma2_se": np.nan}])
def test_a_covariance_that_is_not_positive_definite_gets_words_and_no_region(cube, ax, change):
    broken = cube.assign({name: xr.full_like(cube.mu, value) for name, value in change.items()})
    plot.mean_variance(broken, "coal", components="lag1", ax=ax)
    assert not ax.patches
    assert "not positive definite" in " ".join(ax.texts[0].get_text().split())


@pytest.mark.parametrize("family", ["absent(a=1)", "poisson"])
def test_an_absent_or_changed_plugin_falls_back_on_the_stored_variance(cube, ax, family):
    renamed = cube.isel(hypothesis=[1]).assign_coords(hypothesis=[f"{family}/nb(r=2)"])
    plot.mean_variance(renamed, "coal", ax=ax)
    mu = cube.mu.sel(series="coal", component="lag1").item()
    assert line(ax, family).ravel() == pytest.approx([mu, mu * (1 + mu)])
    assert {f"{family} (stored value)", "nb(r=2)"} <= set(legend(ax))


def test_power_bands_are_wilson_intervals_over_the_series_with_a_pvalue(study):
    axes = plot.power_curves(study, ax=Figure().subplots(1, 2))
    assert study.void_share.max() > 0
    for ax, truth in zip(axes, study.truth.values, strict=True):
        for band, test in zip(ax.collections, study.test.values, strict=True):
            cell, corners = study.sel(truth=truth, test=test).squeeze(), band.get_paths()[0].vertices
            assert np.array_equal(line(ax, test), [cell.n, cell.rejection_rate])
            for n, rate, void in zip(
                cell.n.values, cell.rejection_rate.values, cell.void_share.values, strict=True
            ):
                tested = round(60 * (1 - void))
                interval = stats.binomtest(round(rate * tested), tested).proportion_ci(method="wilson")
                heights = corners[corners[:, 0] == n, 1]
                assert (heights.min(), heights.max()) == pytest.approx(tuple(interval), abs=1e-9)
    assert line(axes[0], "published")[1, 0] == 0.25


def test_one_axes_takes_every_power_curve(study, ax):
    plot.power_curves(study.sel(test="score", n=200), ax=ax)
    rates = [each.get_ydata()[0] for each in ax.lines if each.get_label() == "score"]
    assert rates == study.rejection_rate.sel(test="score", n=200).values.ravel().tolist()
    assert legend(ax)[:2] == [f"score, {truth}" for truth in study.truth.values]


def test_labels_stay_text(cube, caplog):
    names = [r"$\nonsense{$", "東京\n😀 القاهرة \U000e0101", "a" * 5000 + "z"]
    odd = cube.assign_coords(series=names, hypothesis=["_a/$^$", "<b>/x", "é/free"])
    figure = Figure()
    first, second, third = figure.subplots(3)
    plot.pvalue_map(odd, ax=first)
    plot.conditional_variance(odd, names[0], ax=second)
    plot.mean_variance(odd, names[1], ax=third)
    figure.savefig(io.BytesIO(), format="png")  # a missing glyph would warn, and mathtext would raise
    assert not caplog.records
    assert second.get_title("left") == names[0] and "_a/$^$" in legend(second)
    assert first.get_xticklabels()[2].get_text() == "a" * 13 + "…" + "a" * 12 + "z"


@given(st.text("a$_ \n\0é東", max_size=80))
def test_any_label_fits_on_one_short_line(label):
    assert len(shown(label, 30)) <= 30 and "\n" not in shown(label)


def test_a_new_figure_goes_to_pyplot_and_no_setting_changes(cube):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    figure = plot.pvalue_map(cube).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda c, s: plot.conditional_variance(c), "3 series: name one"),
        (lambda c, s: plot.conditional_variance(c, "cole"), "Did you mean 'coal'"),
        (lambda c, s: plot.conditional_variance(c, "coal", lag=2), "unknown lag"),
        (lambda c, s: plot.conditional_variance(c.drop_vars("counts"), "coal"), "keeping the counts"),
        (lambda c, s: plot.conditional_variance(c.isel(time=slice(5, None)), "coal"), "lacks some"),
        (lambda c, s: plot.conditional_variance(c.sel(component="lag1"), "coal"), "lacks some"),
        (lambda c, s: plot.mean_variance(c, "flat"), "constant series"),
        (lambda c, s: plot.mean_variance(c, "coal", hypotheses=[]), "empty list"),
        (lambda c, s: plot.pvalue_map(c, ax=Figure()), "one matplotlib Axes"),
        (lambda c, s: plot.pvalue_map(c, level=5), "between 0 and 1"),
        (lambda c, s: plot.pvalue_map(c.isel(series=[])), "empty"),
        (lambda c, s: plot.pvalue_map(s), "study cube"),
        (lambda c, s: plot.power_curves(c), "scan cube"),
        (lambda c, s: plot.power_curves(s, level=0.01), "unknown level"),
        (lambda c, s: plot.power_curves(s.isel(truth=[0] * 121)), "too many"),
    ],
)
def test_bad_input_gets_a_message(cube, study, draw, message):
    with pytest.raises(InarregError, match=message):
        draw(cube, study)
