"""What a cube with a baseline adds to its layout."""

from inarreg.archive.layout import Variable

LONG_NAMES = {"term": "term of the baseline", "end": "end of the series"}


def baseline_variables(*model: str) -> dict[str, Variable]:
    """`model` are the dimensions, after series, along which the coefficients differ."""
    by_term = ("series", *model, "term")
    return {
        "baseline": Variable(("series",), "terms of the logarithm of the innovation's mean", needed=False),
        "baseline_span": Variable(
            ("series", "end"), "positions between which a trend is laid out", needed=False
        ),
        "coefficient": Variable(by_term, "coefficient of the baseline", needed=False, tolerance=1e-4),
        "coefficient_se": Variable(
            by_term, "standard error of the coefficient", needed=False, tolerance=1e-2
        ),
    }
