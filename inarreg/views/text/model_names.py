"""The models of an analysis in plain words."""

from inarreg.jobs.analysis.ranking import Model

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


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]
