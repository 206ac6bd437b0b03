"""The cube that `forecast` makes. docs/forecast.md describes it."""

from inarreg.archive.layout import COUNTS, Layout, Variable
from inarreg.jobs.fit.cube import CHOSEN_MODEL, FIT_OPTIONS

FORECAST = Layout(
    "forecast",
    {
        "lower": Variable(("series", "step", "level"), "least count in the interval"),
        "upper": Variable(("series", "step", "level"), "greatest count in the interval"),
        "coverage": Variable(("series", "step", "level"), "probability of the interval under the model"),
        "predicted_median": Variable(("series", "step"), "median of the predictive distribution"),
        "predicted_mean": Variable(("series", "step"), "mean of the predictive distribution"),
        **CHOSEN_MODEL,
        "probability": Variable(("series", "step", "value"), "predictive probability"),
        "beyond": Variable(("series", "step"), "predictive probability left out of the far tail"),
        "paths": Variable(("series", "step", "path"), "simulated counts", needed=False),
        "counts": COUNTS,
        "target_time": Variable(("step",), "period forecast", needed=False, is_coordinate=True),
    },
    FIT_OPTIONS,
    long_names={
        "step": "periods after the last",
        "level": "least probability of the interval",
        "value": "possible count",
        "path": "number of the simulated path",
    },
)
