"""The revision of each method. A cube records those that made it, so that `verify` can name a correction."""

from collections.abc import Iterable
from typing import NamedTuple

from inarreg.registry.testspec import Test


class Correction(NamedTuple):
    """What changed, and the variables that it changed: all of them if none is named."""

    what: str
    variables: tuple[str, ...] = ()


_RESAMPLED = ("pvalue", "pvalue_adjusted", "replicates", "status")
_FREE = "the higher cumulants of `free` components are estimated more simply"
_ABSENT = "a lag or an innovation that has vanished from a fit is taken as absent"

# A change to a method's results adds a line here. A test plugin states its own revision.
CORRECTIONS: dict[str, list[Correction]] = {
    "least squares": [],
    "cautions": [],
    "baseline": [
        Correction("`auto` takes a cycle only if a test of seasonality shows it"),
        Correction("covariates are matched by their dates and averaged, and cycles follow the local clock"),
    ],
    "bootstrap": [
        Correction("replicates come from the means at which `score` is evaluated", _RESAMPLED),
        Correction(_FREE, _RESAMPLED),
    ],
    "simulation": [Correction("a family without `sample_sum` draws long sums from a table")],
    "backtest": [],
    "pooling": [Correction(_FREE)],
    "likelihood": [Correction("the search ends nearer to a flat maximum, or to a Poisson limit")],
    "checks": [
        Correction("the Ljung-Box test is the scan's", ("ljung_box_pvalue", "status")),
        Correction("a poor fit is flagged", ("status",)),
        Correction(_ABSENT),
    ],
    "forecast": [
        Correction("a series too sparse for its model gets a simpler one, and no count is certain"),
        Correction(f"{_ABSENT}; zeros alone are forecast as zeros"),
    ],
}


def revisions(*methods: str, tests: Iterable[Test] = ()) -> dict[str, int]:
    return {name: 1 + len(CORRECTIONS[name]) for name in methods} | {
        of_test(t.name): t.revision for t in tests
    }


def of_test(name: str) -> str:
    return f"test {name}"
