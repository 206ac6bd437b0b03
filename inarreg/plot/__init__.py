"""Pictures of cubes, drawn with matplotlib. docs/plots.md describes them.

Each function draws on the `ax` that it is given, or else on a new pyplot figure, and returns the axes.
"""

from inarreg.plot.moments import mean_variance
from inarreg.plot.power import power_curves
from inarreg.plot.predictions import diagnostics, forecast
from inarreg.plot.pvalues import pvalue_map
from inarreg.plot.variance import conditional_variance

__all__ = ["conditional_variance", "diagnostics", "forecast", "mean_variance", "power_curves", "pvalue_map"]
