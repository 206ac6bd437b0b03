"""Test the thinning operator and innovation law of INAR models for count time series.

The names in `__all__`, and those of `inarreg.models` and `inarreg.plot`, are the public interface.
They load on first use, so that `inarreg --help` imports no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from inarreg.errors import InarregError, InarregWarning

if TYPE_CHECKING:
    from inarreg.analysis import analyze
    from inarreg.archive.export import table
    from inarreg.archive.netcdf import load, save
    from inarreg.conformance.check import check_family
    from inarreg.hypotheses.catalogs import catalog
    from inarreg.hypotheses.hypothesis import Hypothesis
    from inarreg.inputs.examples import example
    from inarreg.inputs.read import read
    from inarreg.jobs.backtest.run import backtest
    from inarreg.jobs.diagnose.run import diagnose
    from inarreg.jobs.fit.run import fit
    from inarreg.jobs.forecast.run import forecast
    from inarreg.jobs.kinds import merge
    from inarreg.jobs.pool.run import pool
    from inarreg.jobs.scan.run import scan
    from inarreg.jobs.scan.verdicts import confidence_sets, surviving
    from inarreg.jobs.simulate.run import simulate
    from inarreg.jobs.study.run import study
    from inarreg.jobs.verify import verify
    from inarreg.registry.family import Family, Range
    from inarreg.registry.hookspecs import hookimpl
    from inarreg.registry.plugins import families, register
    from inarreg.registry.testspec import Test
    from inarreg.single import operator_test
    from inarreg.stats.moments.sample import Sample
    from inarreg.stats.status import Status
    from inarreg.stats.types import Outcome
    from inarreg.views.kinds import summary
    from inarreg.views.pages.report import report

__version__ = "0.2.0"

_NAMESPACES = ("models", "plot")
_HOMES = {
    "Family": "registry.family",
    "Hypothesis": "hypotheses.hypothesis",
    "Outcome": "stats.types",
    "Range": "registry.family",
    "Sample": "stats.moments.sample",
    "Status": "stats.status",
    "Test": "registry.testspec",
    "analyze": "analysis",
    "backtest": "jobs.backtest.run",
    "catalog": "hypotheses.catalogs",
    "check_family": "conformance.check",
    "confidence_sets": "jobs.scan.verdicts",
    "diagnose": "jobs.diagnose.run",
    "example": "inputs.examples",
    "families": "registry.plugins",
    "fit": "jobs.fit.run",
    "forecast": "jobs.forecast.run",
    "hookimpl": "registry.hookspecs",
    "load": "archive.netcdf",
    "merge": "jobs.kinds",
    "operator_test": "single",
    "pool": "jobs.pool.run",
    "read": "inputs.read",
    "register": "registry.plugins",
    "report": "views.pages.report",
    "save": "archive.netcdf",
    "scan": "jobs.scan.run",
    "simulate": "jobs.simulate.run",
    "study": "jobs.study.run",
    "summary": "views.kinds",
    "surviving": "jobs.scan.verdicts",
    "table": "archive.export",
    "verify": "jobs.verify",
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
    "analyze",
    "backtest",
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
    "pool",
    "read",
    "register",
    "report",
    "save",
    "scan",
    "simulate",
    "study",
    "summary",
    "surviving",
    "table",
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
