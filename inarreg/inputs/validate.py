"""The rule for a count: a whole number from 0 to MAX_COUNT, or NaN where it is missing."""

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.options import Options, counted, listed
from inarreg.limits import MAX_COUNT

_MOST_MARKS = 50


def check_counts(values: np.ndarray, series: np.ndarray, time: np.ndarray) -> None:
    """Refuse a (series, time) block that holds anything but counts and NaN, naming the first such value."""
    if values.size == 0 or values.dtype.kind == "b" or _all_counts(values):
        return
    raise InarregError(
        f"{first_fault(values, series, time)}. Give the counts themselves, with NaN for a missing one"
    )


def first_fault(values: np.ndarray, series: np.ndarray, time: np.ndarray) -> str:
    bad = not_counts(values.astype(np.float64))
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    value, name = values[row, column].item(), np.asarray(series)[row : row + 1].tolist()[0]
    label = time_text(np.asarray(time)[column])
    place = f"position {column}" if label == str(column) else f"position {column} (time {label})"
    return f"series {name!r} has the value {value:.15g} at {place}: {fault(value)}"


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


def bad_values(first: str, texts: list[str], values: np.ndarray) -> Doubt:
    """One error for every distinct value that is no count. `values` has NaN for those that are words."""
    words = [text for text, value in zip(texts, values, strict=True) if np.isnan(value)]
    odd = [text for text, value in zip(texts, values, strict=True) if value > 0]
    falls = {"negative": "missing"} if (values < 0).any() else {}
    cause = f"{first}. Other such values: {listed(texts[1:], _MOST_MARKS)}" if len(texts) > 1 else first
    if len(odd) > 1 or len(words) > _MOST_MARKS:  # Many fractions are rates, and no marks.
        remedy = "Choose the columns of counts with --columns (in Python columns=), or mend the cells"
        return Doubt(cause, otherwise=remedy)
    as_none = (
        give(f"if {w!r:.200} means none", zero=[w], missing=words[1:] + odd, **falls) for w in words[:1]
    )
    return Doubt(cause, give("if such a count is unknown", missing=words + odd, **falls), *as_none)


def without_negatives(values: np.ndarray, options: Options, log: Log) -> np.ndarray:
    if options.negative and (is_negative := values < 0).any():
        log.notes.append(f"{counted(is_negative.sum(), 'negative value')} made missing")
        values[is_negative] = np.nan
    return values
