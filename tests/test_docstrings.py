"""Every public name has a numpydoc docstring, whose examples run as a user would paste them."""

import doctest
import inspect

import matplotlib
import pytest
from matplotlib import pyplot

import inarreg

# Plugins receive these, and only the attributes that their docstrings list are public.
RECEIVED = (inarreg.Sample, inarreg.Hypothesis)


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
