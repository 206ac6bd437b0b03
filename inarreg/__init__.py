"""Test the thinning operator and innovation law of INAR models for count time series.

The names in `__all__`, and those of `inarreg.models` and `inarreg.plot`, are the public interface.
They load on first use, so that `inarreg --help` imports no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from inarreg.errors import InarregError, InarregWarning

if TYPE_CHECKING:
    from inarreg.engine.diagnose import diagnose
    from inarreg.engine.fit import fit
    from inarreg.engine.forecast import forecast
    from inarreg.engine.scan import scan
    from inarreg.engine.simulate import simulate
    from inarreg.engine.single import operator_test
    from inarreg.engine.study import study
    from inarreg.engine.verify import verify
    from inarreg.inputs.examples import example
    from inarreg.inputs.read import read
    from inarreg.pages import report
    from inarreg.registry.catalogs import catalog
    from inarreg.registry.conformance import check_family
    from inarreg.registry.family import Family, Range
    from inarreg.registry.hookspecs import hookimpl
    from inarreg.registry.hypothesis import Hypothesis
    from inarreg.registry.plugins import families, register
    from inarreg.registry.testspec import Test
    from inarreg.results.archive import load, save
    from inarreg.results.merge import merge
    from inarreg.results.verdicts import confidence_sets, surviving
    from inarreg.stats.sample import Sample
    from inarreg.stats.status import Status
    from inarreg.stats.types import Outcome

__version__ = "0.1.0"

_NAMESPACES = ("models", "plot")
_HOMES = {
    "Family": "registry.family",
    "Hypothesis": "registry.hypothesis",
    "Outcome": "stats.types",
    "Range": "registry.family",
    "Sample": "stats.sample",
    "Status": "stats.status",
    "Test": "registry.testspec",
    "catalog": "registry.catalogs",
    "check_family": "registry.conformance",
    "confidence_sets": "results.verdicts",
    "diagnose": "engine.diagnose",
    "example": "inputs.examples",
    "families": "registry.plugins",
    "fit": "engine.fit",
    "forecast": "engine.forecast",
    "hookimpl": "registry.hookspecs",
    "load": "results.archive",
    "merge": "results.merge",
    "operator_test": "engine.single",
    "read": "inputs.read",
    "register": "registry.plugins",
    "report": "pages",
    "save": "results.archive",
    "scan": "engine.scan",
    "simulate": "engine.simulate",
    "study": "engine.study",
    "surviving": "results.verdicts",
    "verify": "engine.verify",
}

__all__ = [
    "Family",
    "Hypothesis",
    "InarregError",
    "InarregWarning",
    "Outcome",
    "Range",
    "Sample",
    "Status",
    "Test",
    "catalog",
    "check_family",
    "confidence_sets",
    "diagnose",
    "example",
    "families",
    "fit",
    "forecast",
    "hookimpl",
    "load",
    "merge",
    "operator_test",
    "read",
    "register",
    "report",
    "save",
    "scan",
    "simulate",
    "study",
    "surviving",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return import_module(f"inarreg.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'inarreg' has no attribute {name!r}")
    return getattr(import_module(f"inarreg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_NAMESPACES]
