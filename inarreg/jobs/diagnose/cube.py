"""The cube that `diagnose` makes. docs/fit.md describes it."""

from inarreg.jobs.fit.cube import DIAGNOSTICS

__all__ = ["DIAGNOSTICS"]
