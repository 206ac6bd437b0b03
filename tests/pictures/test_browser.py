"""The pages in a real browser. Each runs in a frame of a set width, and reports what a reader would see."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import inarreg
from inarreg.jobs.analysis import effort

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is installed")

WIDTHS = (1300, 420)
PAGES = ("analysis", "panel", "scan", "scans", "fit", "forecast", "forecasts", "pool")
FAULTY = '<head></head><p style="width: 2000px">wide<script>undefined.name</script>'
PROBE = """<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => errors.push(event.violatedDirective));
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const listed = () => all("#listed > details").filter((each) => each.offsetHeight);
  const box = document.getElementById("find"), seen = {before: listed().length};
  if (box) {
    box.value = " ZURICH";
    box.dispatchEvent(new Event("input"));
    seen.found = listed().map((each) => [each.querySelector("bdi").textContent, each.open]);
  }
  const width = document.documentElement.clientWidth;
  const fits = (each) => each.getBoundingClientRect().right <= width;
  const headings = all("th").filter((each) => each.checkVisibility());
  parent.postMessage({
    ...seen, errors, name, sideways: document.documentElement.scrollWidth > width,
    on: headings.filter(fits).map((each) => each.textContent.trim()),
    off: headings.filter((each) => !fits(each)).map((each) => each.textContent.trim()),
    pictures: all("img").map((each) => [each.alt, each.naturalWidth > 0 && fits(each)]),
  }, "*");
});
</script>"""
COLLECT = """<pre id="seen"></pre><script>
addEventListener("message", (event) => seen.append(JSON.stringify(event.data) + "\\n"));
</script>"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    values = inarreg.simulate("bernoulli/poisson", means=[0.5, 2], n=40, paths=30, rng=1).values
    counts = dict(zip([*(f"s{i}" for i in range(29)), "Zürich"], values, strict=True))
    long_name = {"a_name_with_no_place_to_break_" * 4: np.concatenate(values[:2])}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effort, "_WHOLE_CATALOG", 0)
        patch.setattr(effort, "_VARIANTS", 0)
        one = inarreg.analyze(long_name, order=1, output=folder / "analysis")
        many = inarreg.analyze(counts, baseline="constant", order=1, rng=1, output=folder / "panel")
    cubes = {
        "scan": inarreg.scan(long_name, ["genpoisson(theta=0.3)/genpoisson(theta=0.3)", "bernoulli/poisson"]),
        "scans": many.scan,
        "fit": one.fit,
        "forecast": inarreg.forecast(one.fit, steps=3),
        "forecasts": inarreg.forecast(many.fit),
        "pool": many.pool,
    }
    for name, cube in cubes.items():
        (folder / name).mkdir()
        inarreg.report(cube, folder / name / "report.html")
    pages = {name: (folder / name / "report.html").read_text("utf-8") for name in PAGES} | {"faulty": FAULTY}
    frames = [
        f'<iframe name="{name} {width}" width="{width}" height="800" '
        f'srcdoc="{html.escape(text.replace("<head>", "<head>" + PROBE, 1))}"></iframe>'
        for name, text in pages.items()
        for width in WIDTHS
    ]
    (folder / "all.html").write_text('<meta charset="utf-8">' + COLLECT + "".join(frames), "utf-8")
    # Chromium's sandbox does not start in a container. The pages are local, and no name is looked up.
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}"]
    command = [BROWSER, *flags, "--virtual-time-budget=5000", "--dump-dom", (folder / "all.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    lines = html.unescape(re.search('<pre id="seen">(.*?)</pre>', dom, re.DOTALL)[1]).splitlines()
    return {each["name"]: each for each in map(json.loads, lines)}


# One test, so that workers do not each build the pages.
def test_pages_on_a_desk_and_on_a_phone(seen):
    for width in WIDTHS:
        assert seen[f"faulty {width}"]["errors"] and seen[f"faulty {width}"]["sideways"]
        for name in PAGES:
            page = seen[f"{name} {width}"]
            assert page["errors"] == [] and not page["sideways"], page["name"]
        for name in ("panel", "scans", "forecasts"):
            page = seen[f"{name} {width}"]
            assert (page["before"], page["found"]) == (25, [["Zürich", True]]), page["name"]
    needed = {
        "analysis": {"model", "AIC"},
        "panel": {"model", "AIC"},
        "scan": {"verdict", "score p"},
        "scans": {"verdict", "score p, adjusted"},
        "fit": {"AIC", "above best"},
        "forecast": {"median", "90% interval (holds)"},
        "pool": {"verdict", "p"},
    }
    for name, columns in needed.items():
        page = seen[f"{name} 420"]
        assert columns <= set(page["on"]) - set(page["off"]), page
    for name in ("analysis", "panel", "scan", "fit", "forecast"):
        title, is_whole = seen[f"{name} 420"]["pictures"][0]
        assert title in ("The series", "Forecast") and is_whole, name
