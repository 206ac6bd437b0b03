"""Archives, commands, plots and the report."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import inarreg
from inarreg import plot

STRIKES = Path(__file__).parents[2] / "catalogs" / "examples" / "strikes.csv"
MODELS = ["-H", "bernoulli/poisson", "-H", "zj/nb"]


def test_every_cube_survives_its_archive_and_passes_the_cf_checker(fits, tmp_path):
    dated = inarreg.fit(inarreg.example("strikes"), "bernoulli/poisson")
    cubes = [
        made
        for cube in (fits, dated)
        for made in (cube, inarreg.diagnose(cube), inarreg.forecast(cube, steps=2))
    ]
    weeks = [f"{2001 + week // 52}-W{week % 52 + 1:02}" for week in range(108)]
    moving = inarreg.fit(
        inarreg.example("strikes").assign_coords(time=weeks), "bernoulli/nb", order=0, baseline="trend"
    )
    cubes += [moving, inarreg.diagnose(moving), inarreg.forecast(moving, paths=3)]
    for number, cube in enumerate(cubes):
        inarreg.save(cube, tmp_path / f"{number}.nc")
        xr.testing.assert_equal(inarreg.load(tmp_path / f"{number}.nc"), cube)
    xr.testing.assert_equal(inarreg.forecast(inarreg.load(tmp_path / "0.nc"), steps=2), cubes[2])
    checker = shutil.which("compliance-checker", path=Path(sys.executable).parent) or "compliance-checker"
    checked = subprocess.run([checker, "-t", "cf:1.11", *tmp_path.iterdir()], capture_output=True, text=True)
    assert checked.stdout.count("All tests passed!") == len(cubes), checked.stdout


def test_fit_prints_archives_and_exports_what_python_finds(run):
    cube = inarreg.fit(inarreg.example("strikes"), MODELS[1::2], order=[1, 2]).squeeze()
    code, printed, _ = run("fit", STRIKES, *MODELS, "--order", "1,2", "-o", "fit.nc")
    assert code == 0 and "Ljung-Box" in printed
    listed = [float(aic) for aic in re.findall(r"order \d +\d +-\S+ +(\S+)", printed)]
    np.testing.assert_allclose(listed, np.sort(cube.aic.values, axis=None), atol=0.005)
    assert printed.startswith(run("show", "fit.nc")[1])
    rows = pd.read_csv(io.StringIO(run("show", "fit.nc", "--format", "csv", "--estimates")[1]))
    np.testing.assert_allclose(rows.shape_r_se, cube.shape_se.sel(parameter="r").values.ravel())
    np.testing.assert_allclose(rows.mu, cube.mu.values.ravel())


def test_forecast_takes_counts_or_a_fit(run):
    run("fit", STRIKES, *MODELS, "-o", "fit.nc")
    printed = run("forecast", STRIKES, *MODELS, "--steps", 2)[1]
    assert "strikes: zj/nb" in printed and "1977-02-01" in printed
    assert (
        printed == run("forecast", "fit.nc", "--steps", 2, "-o", "ahead.nc")[1] == run("show", "ahead.nc")[1]
    )
    rows = pd.read_csv(
        io.StringIO(run("forecast", "fit.nc", *MODELS[:2], "--level", ".5,.8", "--format", "csv")[1])
    )
    assert rows.model.tolist() == ["bernoulli/poisson"] * 2 and (rows.coverage >= rows.level).all()
    for extra in (["--season", 12], ["--until", "1975-01"], [STRIKES]):
        code, _, message = run("forecast", "fit.nc", *extra)
        assert code == 2 and "files of counts" in message


def test_a_panel_is_summed_up(run):
    counts = inarreg.simulate("bernoulli/geometric", means=[0.4, 4], n=200, paths=8, rng=1).values.copy()
    counts[0] = 0
    cube = inarreg.fit(counts, ["bernoulli/poisson", "bernoulli/geometric"])
    for name, made in {
        "fit": cube,
        "checks": inarreg.diagnose(cube),
        "ahead": inarreg.forecast(cube),
    }.items():
        inarreg.save(made, f"{name}.nc")
    assert re.search(
        r"bernoulli/geometric +7 +7 +7 +1\n +bernoulli/poisson +0 +0 +0 +1", run("show", "fit.nc")[1]
    )
    assert "no fit is possible: constant series" in run("show", "fit.nc", "--series", 0)[1]
    assert run("show", "checks.nc")[1].count("bernoulli/geometric") == 7
    assert "0: zeros (constant series" in (ahead := run("show", "ahead.nc")[1]) and "And 2 more" in ahead
    inarreg.report(cube, "page.html")
    assert Path("page.html").read_text(encoding="utf-8").count("bernoulli/geometric has the least AIC") == 7


def test_the_plots_draw_the_cubes_numbers(fits):
    checks = inarreg.diagnose(fits).sel(series="strikes")
    residuals, correlations, histogram = plot.diagnostics(fits, "strikes", ax=Figure().subplots(3))
    np.testing.assert_allclose(residuals.lines[-1].get_ydata(), checks.residual)
    np.testing.assert_allclose([bar.get_height() for bar in correlations.patches], checks.acf)
    np.testing.assert_allclose([bar.get_height() for bar in histogram.patches], checks.pit)
    ahead = inarreg.forecast(fits, steps=3).sel(series="strikes")
    ax = plot.forecast(ahead, history=5, ax=Figure().subplots())
    np.testing.assert_equal(ax.lines[0].get_ydata(), fits["counts"].values[1, -5:])
    np.testing.assert_equal(
        ax.lines[1].get_xydata(), np.column_stack([[108, 109, 110], ahead.predicted_median])
    )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == ahead.upper.max()
    for series, message in ((None, "name one"), ("zeros", "constant series")):
        with pytest.raises(inarreg.InarregError, match=message):
            plot.diagnostics(fits, series)


def test_the_plots_take_times_that_are_text(fits):
    weeks = [f"${2001 + week // 52}-W{week % 52 + 1:02}" for week in range(fits.sizes["time"])]
    cube = fits.sel(series="strikes").assign_coords(time=weeks)
    figure = Figure()
    *axes, last = figure.subplots(4)
    plot.diagnostics(cube, ax=axes)
    plot.forecast(inarreg.forecast(cube), ax=last)
    figure.draw_without_rendering()
    assert axes[0].get_xticklabels()[-1].get_text() == last.get_xticklabels()[-1].get_text() == weeks[-1]


def test_the_report_shows_the_ranking_and_the_checks(fits, tmp_path):
    named = fits.isel(series=[0, 2]).assign_coords(series=["<i>$x_$", "zeros"])
    inarreg.report(named, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;$x_$</bdi>: bernoulli/nb, order 2 has the least AIC" in page and "<i>$" not in page
    assert f"<td>{float(fits.aic[0].min()):.2f}<td>0.00" in page and page.count("<img") == 2
    inarreg.report(named.drop_vars("counts"), tmp_path / "bare.html")
    assert "There are no checks: the cube has no counts" in (tmp_path / "bare.html").read_text(
        encoding="utf-8"
    )
