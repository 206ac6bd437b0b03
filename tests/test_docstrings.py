"""Every public name has a numpydoc docstring, whose examples run as a user would paste them."""

import doctest
import inspect
import re

import matplotlib
import pytest
from matplotlib import pyplot

import inarreg
from inarreg import models

# Plugins receive these, and only the attributes that their docstrings list are public.
RECEIVED = (inarreg.Sample, inarreg.Hypothesis)
# Users are given these, and never make one.
NOT_CALLED = (*RECEIVED, inarreg.Status, models.ModelFit, models.BilinearFit, models.RestrictionTest)


def is_ours(item):
    return getattr(item, "__module__", "").startswith("inarreg")


def public():
    """By name: the functions and classes of the three public modules, and the methods of those classes."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (inarreg, inarreg.models, inarreg.plot)
        for name in module.__all__
    }
    found = {name: item for name, item in found.items() if inspect.isfunction(item) or inspect.isclass(item)}
    for name, kind in list(found.items()):
        if inspect.isclass(kind) and kind not in RECEIVED:
            for attribute, member in inspect.getmembers(kind, inspect.isfunction):
                if attribute[0] != "_" and is_ours(member) and member not in found.values():
                    found[f"{name}.{attribute}"] = member
    return {name: item for name, item in found.items() if is_ours(item)}


PUBLIC = public()


def examples_of(name):
    return doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]) or "", {}, name, None, None)


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples_of(name).examples])
def test_the_examples_run(name, tmp_path, monkeypatch, fresh_registry):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    failed, attempted = runner.run(examples_of(name), out=report.append)
    pyplot.close("all")
    assert attempted and not failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_its_sections(name):
    item, text = PUBLIC[name], inspect.getdoc(PUBLIC[name]) or ""
    sections = dict(
        re.findall(r"^(\w[\w ]*)\n-{3,}\n(.*?)(?=^\w[\w ]*\n-{3,}$|\Z)", text, re.MULTILINE | re.DOTALL)
    )
    assert ">>>" in sections.get("Examples", "")
    if inspect.isfunction(item) and item.__annotations__["return"] is not None:
        assert "Returns" in sections
    if item not in NOT_CALLED and not (inspect.isclass(item) and issubclass(item, Exception)):
        entries = re.findall(r"^(\S[^:\n]*)", sections.get("Parameters", ""), re.MULTILINE)
        described = {each.strip("*\\ ") for entry in entries for each in entry.split(",")}
        assert described == {
            each for each in inspect.signature(item).parameters if each != "self" and each[0] != "_"
        }
