"""The models of an analysis, and the periods of its counts, in plain words."""

import numpy as np

from inarreg.jobs.analysis.ranking import Model
from inarreg.jobs.baselines.axis import Axis

INNOVATIONS = {
    "poisson": "Poisson",
    "nb": "negative binomial",
    "zip": "zero-inflated Poisson",
    "cmp": "Conway-Maxwell-Poisson",
}
_THINNINGS = {
    "bernoulli": "binomial thinning",
    "zj": "wider-than-binomial thinning",
    "poisson": "Poisson thinning",
    "geometric": "geometric thinning",
    "gamma_poisson": "random-rate Poisson thinning",
    "betabinomial": "beta-binomial thinning",
}
_BREEDS = "a unit can leave several successors"
MEANINGS = {
    "zj": "most units leave no successor and some leave several",
    "poisson": _BREEDS,
    "geometric": _BREEDS,
    "gamma_poisson": f"{_BREEDS}, at a rate that varies by chance",
    "betabinomial": "the share that survives varies by chance",
}
_PERIODS = {(4,): "quarter", (12,): "month", (52,): "week", (7, 365): "day", (24, 168): "hour"}


def model_in_words(model: Model) -> str:
    """Such as "INAR(1) with binomial thinning, Poisson arrivals and feedback"."""
    innovation = INNOVATIONS[model.innovation]
    if not model.order:
        return (
            f"{innovation} counts with feedback (INGARCH)"
            if model.has_feedback
            else f"independent {innovation} counts"
        )
    rest = f", {innovation} arrivals and feedback" if model.has_feedback else f" and {innovation} arrivals"
    return f"INAR({model.order}) with {_THINNINGS[model.thinning]}{rest}"


def period_name(time: np.ndarray) -> str:
    """Such as "week", or "period" if the labels tell no calendar."""
    cycles = Axis(time).own_cycles
    if (
        cycles == ()
        and (np.diff(time.astype("M8[Y]") if time.dtype.kind == "M" else time).astype(int) == 1).all()
    ):
        return "year"
    return _PERIODS.get(tuple(map(round, cycles or ())), "period")


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]
