"""The rule for a count: a whole number from 0 to MAX_COUNT, or NaN where it is missing."""

import numpy as np

from inarreg.errors import InarregError
from inarreg.limits import MAX_COUNT


def check_counts(values: np.ndarray, series: np.ndarray, time: np.ndarray) -> None:
    """Refuse a (series, time) block that holds anything but counts and NaN, naming the first such value."""
    if values.size == 0 or values.dtype.kind == "b" or _all_counts(values):
        return
    bad = not_counts(values.astype(np.float64))
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    value = values[row, column].item()
    raise InarregError(
        f"series {np.asarray(series)[row : row + 1].tolist()[0]!r} has the value {value:.15g} at "
        f"{_place(int(column), np.asarray(time))}: {fault(value)}. "
        "Give the counts themselves, with NaN for a missing one"
    )


def time_text(label: object) -> str:
    """A time label as people write it: a date without its midnight."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return str(label)


def _all_counts(values: np.ndarray) -> bool:
    # fmin and fmax pass over NaN, and a comparison with NaN is false.
    low, high = float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))
    if low < 0 or high > MAX_COUNT:
        return False
    return values.dtype.kind != "f" or not (np.floor(values) < values).any()


def _place(position: int, time: np.ndarray) -> str:
    label = time_text(time[position])
    return f"position {position}" + ("" if label == str(position) else f" (time {label})")


def not_counts(values: np.ndarray) -> np.ndarray:
    return (values < 0) | (values > MAX_COUNT) | (np.floor(values) < values)


def fault(value: float) -> str:
    """Why `value` is not a count."""
    if np.isinf(value):
        return "a count cannot be infinite"
    if value < 0:
        return "a count cannot be negative"
    if value > MAX_COUNT:
        return f"it is past the limit of {MAX_COUNT:,} for a count"
    return "a count is a whole number, not a rate or a fraction"
