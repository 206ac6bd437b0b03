"""The cube that `forecast` makes. docs/forecast.md describes it."""

from inarreg.jobs.fit.cube import FORECAST

__all__ = ["FORECAST"]
