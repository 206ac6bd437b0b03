import base64
import html
import re

import matplotlib
import numpy as np
import pytest
from scipy import stats

import inarreg
from inarreg.cli.main import main
from inarreg.views.pages import scan as scan_page
from inarreg.views.plots.canvas import Sheet


@pytest.fixture
def page(tmp_path, monkeypatch):
    """Plots are made but not rasterised, which is most of a report's time."""
    monkeypatch.setattr(Sheet, "savefig", lambda *_, **__: None)

    def write(cube, **options):
        inarreg.report(cube, tmp_path / "page.html", overwrite=True, **options)
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    return write


def rows(text):
    return [list(map(html.unescape, row.split("<td>")[1:])) for row in re.findall("<tr.*", text)]


def test_the_command_writes_one_self_contained_page(cube, tmp_path, capsys):
    inarreg.save(cube, source := tmp_path / "cube.nc")
    before = dict(matplotlib.rcParams.copy())
    assert main(["report", str(source), "--series", "coal", "-o", str(tmp_path / "page.html")]) == 0
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="([^"]*)', text))
    assert [base64.b64decode(png)[1:4] for png in re.findall('base64,([^"]*)', text)] == [b"PNG"] * 6
    assert "discoveries" not in text and "accepted" not in text and f"numpy {np.__version__}" in text
    assert dict(matplotlib.rcParams.copy()) == before
    assert capsys.readouterr().out == ""


def test_a_bad_output_is_refused_first_and_the_input_is_never_replaced(cube, tmp_path, capsys):
    inarreg.save(cube, source := tmp_path / "cube.nc")
    saved = source.read_bytes()
    assert main(["report", "absent.nc", "-o", str(tmp_path / "no" / "page.html")]) == 2
    assert main(["report", str(source), "-o", str(source), "--overwrite"]) == 2
    folder, replaced = capsys.readouterr().err.splitlines()
    assert "does not exist" in folder and "is an input" in replaced
    with pytest.raises(inarreg.InarregError, match="exists"):
        inarreg.report(cube, source)
    assert source.read_bytes() == saved


@pytest.mark.parametrize("level", [0.05, 0.001])
def test_verdicts_follow_the_level(cube, page, level):
    one = cube.sel(series="discoveries")
    found = {row[0]: row for row in rows(page(one, level=level)) if row}
    for label, p in one.pvalue_adjusted.sel(test="score").to_series().items():
        assert found[label][1].removesuffix(", in doubt") == ("rejected" if p <= level else "not rejected")
        assert float(found[label][2]) == pytest.approx(p, abs=5e-4)


def test_confidence_sets_and_advice(counts, page):
    values = [0, 0.1, 0.5, 0.6]
    cube = inarreg.scan(counts["discoveries"], [f"zj(gamma={value})/poisson" for value in values])
    inside = [f"{v:g}" for v, p in zip(values, cube.pvalue.sel(test="score")[0], strict=True) if p > 0.05]
    assert 0 < len(inside) < 4
    assert ["zj(gamma=*)/poisson", "gamma", ", ".join(inside)] in [row[:3] for row in rows(page(cube))]
    assert "In doubt: the counts show a" in page(cube, level=0.999)


def test_every_series_of_a_panel_is_listed_and_counted(panel, page):
    text = page(panel)
    assert re.findall("<summary><bdi>(.*?)</bdi>", text) == panel.series.values.tolist()
    p = panel.pvalue_adjusted.sel(test="score", hypothesis="bernoulli/poisson").values
    counted = re.findall(r'"count">(\d+)', re.search('<td>bernoulli/poisson<td class="count".*', text)[0])
    assert list(map(int, counted)) == [(p > 0.05).sum(), (p <= 0.05).sum(), 1]
    assert re.search(r"constant series<td>no result.*>1<.*>1<td>Every count is the same", text)


def test_past_the_limit_a_lazy_cube_lists_the_worst_fitted(panel, page, monkeypatch):
    monkeypatch.setattr(scan_page, "_MOST_SERIES_LISTED", 100)
    monkeypatch.setattr(scan_page, "_SERIES_LISTED_OF_MORE", 5)
    monkeypatch.setattr(scan_page, "_MOST_TABLE_ROWS", 10)
    text = page(panel.chunk(series=100))
    worst = panel.pvalue.sel(test="score").to_pandas().max(axis=1).nsmallest(5)
    assert set(re.findall("<summary><bdi>(.*?)</bdi>", text)) == set(worst.index)
    assert "Only 5 of the 230" in text and 'class="verdicts"' not in text


@pytest.mark.parametrize("series", [1, 7])
def test_labels_are_escaped_everywhere(panel, page, series):
    mark = '<x-y "1">&東'
    odd = panel.isel(series=slice(series)).assign_coords(
        series=[mark] * series, hypothesis=[f"{mark}{i}/free" for i in range(3)], test=[mark, "b"]
    )
    text = page(odd.assign_attrs(title=mark, source=mark, history=mark))
    assert "<x-y" not in text
    assert html.unescape(re.search("<bdi>(.*?)</bdi>", text)[1]) == mark


@pytest.mark.parametrize(
    ("reduce", "pictures", "words"),
    [
        (lambda c: c.sel(series="coal").drop_vars("counts"), 2, "the cube has no counts"),
        (lambda c: c.sel(series="coal", hypothesis="bernoulli/free", test="wald"), 4, "by the wald test"),
        (lambda c: c.sel(series="coal", component="lag1"), 2, "lacks some of the counts or components"),
        (lambda c: c[["pvalue", "pvalue_adjusted", "status"]], 1, "keep all its variables"),
        (lambda c: c.sel(series="flat"), 1, "no test is possible: constant series"),
        (
            lambda c: inarreg.merge([c.isel(series=0, hypothesis=0), c.isel(series=1, hypothesis=2)]),
            7,
            "None of the merged scans ran",
        ),
    ],
)
def test_reduced_and_merged_cubes(cube, page, reduce, pictures, words):
    text = page(reduce(cube))
    assert text.count("<img") == pictures and words in text


def test_a_seasonal_bootstrapped_scan(page):
    cube = inarreg.scan(inarreg.example("strikes"), "poisson/free", season=4, bootstrap=19, rng=12345)
    text = page(cube)
    assert text.count("<img") == 4 and "season of 4" in text and "19 replicates, seed 12345" in text


def test_a_study_page_counts_the_sizes_above_the_level(study, page):
    text = page(study)
    size = study.isel(truth=0).sel(test="wald").squeeze()
    tested = np.round(60 * (1 - size.void_share.values)).astype(int)
    lows = [
        stats.binomtest(round(rate * n), n).proportion_ci(method="wilson").low
        for rate, n in zip(size.rejection_rate.values, tested, strict=True)
    ]
    assert f"above the level in {sum(low > 0.05 for low in lows)} of 2" in re.search("<b>wald.*", text)[0]
    assert text.count("<img") == 1 and "<i>mine" not in text
    assert "False hypotheses" not in page(study.isel(truth=0, n=0, test=0, level=0))
