"""Limits on the size of a job, checked before anything is allocated. docs/cli.md lists them."""

from numbers import Integral

from inarreg.errors import InarregError

MAX_ORDER = 60
MAX_LAG = 10_000
MAX_SEASON = 60
MAX_HYPOTHESES = 10_000
MAX_REPLICATES = 10_000_000
# Beyond this, float64 leaves fewer than five digits of the test statistic.
MAX_COUNT = 1_000_000_000
MAX_CELLS_IN_MEMORY = 200_000_000
MAX_CELLS_ON_DISK = 10_000_000_000
MAX_VALUES_IN_MEMORY = 1_000_000_000


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, refused unless it lies from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InarregError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def check_size(what: str, size: int, limit: int, remedy: str) -> None:
    if size > limit:
        raise InarregError(f"{size:,} {what} is past the limit of {limit:,}: {remedy}")
