"""Pictures of cubes, drawn with matplotlib. docs/plots.md describes them.

Each function draws on the `ax` that it is given, or else on a new pyplot figure, and returns the axes.
"""

from inarreg.views.plots.backtest import backtest
from inarreg.views.plots.moments import mean_variance
from inarreg.views.plots.power import power_curves
from inarreg.views.plots.predictions import diagnostics, forecast
from inarreg.views.plots.pvalues import pvalue_map
from inarreg.views.plots.series import baseline
from inarreg.views.plots.variance import conditional_variance

__all__ = [
    "backtest",
    "baseline",
    "conditional_variance",
    "diagnostics",
    "forecast",
    "mean_variance",
    "power_curves",
    "pvalue_map",
]
