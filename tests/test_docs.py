"""Runs the examples in the README and the manual."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import inarreg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, run, fresh_registry):
    matplotlib.use("agg")
    namespace = {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^inarreg (.*)", text.replace("\\\n", " "), re.MULTILINE):
                code, _, messages = run(*shlex.split(line, comments=True))
                assert code == 0, f"{line}: {messages}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert all(hasattr(inarreg, name) for name in dir(inarreg))
    assert [name for name in dir(inarreg) if not re.search(rf"`{name}\b", manual)] == []
