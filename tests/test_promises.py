"""A program written against a release keeps working."""

import configparser
import json
import re
from pathlib import Path

import pytest

from surface import surface

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests" / "released.json").read_text())


@pytest.fixture
def now(fresh_registry):
    return json.loads(json.dumps(surface()))


def still_takes(released, now):
    """Positions and defaults stay; a parameter may gain a default, and any new one has one."""
    by_name = {name: (kind, default) for name, kind, default in now}
    kept = all(
        name in by_name
        and default in (None, by_name[name][1])
        and (kind == "KEYWORD_ONLY" or now[i][:2] == [name, kind])
        for i, (name, kind, default) in enumerate(released)
    )
    known = [name for name, *_ in released]
    return kept and all(default is not None for name, _, default in now if name not in known)


def test_the_comparison_can_fail():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]
    assert still_takes([a, b], [a, ["c", "KEYWORD_ONLY", "None"], b])
    for broken in ([a], [a, [*b[:2], "2"]], [["c", a[1], "0"], a, b], [a, b, ["c", b[1], None]]):
        assert not still_takes([a, b], broken)


def test_released_names_and_keywords(now):
    assert [name for name in RELEASED["names"] if name not in now["names"]] == []
    signatures = {name: each for name, each in RELEASED["names"].items() if each is not None}
    assert [name for name, each in signatures.items() if not still_takes(each, now["names"][name])] == []


def test_released_flags(now):
    for flag, (values, default, choices) in RELEASED["flags"].items():
        assert now["flags"][flag][:2] == [values, default], flag
        assert not now["flags"][flag][2] or set(choices) <= set(now["flags"][flag][2]), flag


@pytest.mark.parametrize("part", ["status", "families", "tests", "catalogs"])
def test_released_vocabulary(now, part):
    assert {name: now[part].get(name, "gone") for name in RELEASED[part]} == RELEASED[part]


def test_the_picture_of_the_layers_is_the_import_rules():
    rules = configparser.ConfigParser()
    rules.read(ROOT / ".importlinter")
    layers = [
        re.findall(r"\w+", line) for line in rules["importlinter:contract:layers"]["layers"].split("\n")
    ]
    picture = re.search(
        r"```text\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.DOTALL
    )[1]
    drawn = [re.findall(r"\w+", line.split("#")[0]) for line in picture.splitlines()]
    assert [layer for layer in drawn if layer] == [
        layer for layer in layers if layer not in ([], ["__main__"])
    ]
