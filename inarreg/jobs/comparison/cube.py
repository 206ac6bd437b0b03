"""The cube that `backtest` makes. docs/backtest.md describes it."""

from inarreg.archive.layout import COUNTS, STATUS, Layout, Variable, is_list_of, is_whole

# The plain rivals, which follow the models along `model`.
MEAN, RECENT = "mean", "recent counts"
RIVALS = (MEAN, RECENT)

_SCORE = ("series", "model", "origin", "step")
_INTERVAL = (*_SCORE, "level")
# Scores rest on estimates, and a search ends within a small share of a standard error.
_TOLERANCE = 1e-3
_is_texts = is_list_of(lambda value: isinstance(value, str))

BACKTEST = Layout(
    "backtest",
    {
        "ranked_probability_score": Variable(_SCORE, "ranked probability score", tolerance=_TOLERANCE),
        "log_score": Variable(_SCORE, "minus the log of the count's probability", tolerance=_TOLERANCE),
        "error": Variable(_SCORE, "count less the predicted mean", tolerance=_TOLERANCE),
        "predicted_mean": Variable(_SCORE, "mean of the predictive distribution", tolerance=_TOLERANCE),
        "lower": Variable(_INTERVAL, "least count in the interval"),
        "upper": Variable(_INTERVAL, "greatest count in the interval"),
        "held": Variable(_INTERVAL, "1 where the interval held the count"),
        "status": Variable(_SCORE[:3], STATUS),
        "counts": COUNTS,
        "model_hypothesis": Variable(("model",), "thinning/innovation of the model", is_coordinate=True),
        "model_order": Variable(("model",), "number of lags of the model", is_coordinate=True),
        "model_baseline": Variable(("model",), "baseline of the model", is_coordinate=True),
    },
    {
        "hypotheses": _is_texts,
        "orders": is_list_of(is_whole(0)),
        "lags": lambda value: value is None or is_list_of(is_whole(1))(value),
        "season": is_whole(1),
        "baselines": lambda value: value is None or _is_texts(value),
        "steps": is_whole(1),
        "origins": is_whole(1),
        "spacing": is_whole(1),
        "levels": is_list_of(lambda value: isinstance(value, float)),
    },
    long_names={
        "model": "model or plain rival",
        "origin": "last period known to the forecast",
        "step": "periods after the origin",
        "level": "least probability of the interval",
    },
)
