"""Words and names. Arrays of them hold no Python object for each, and are not padded to the longest."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarreg.errors import unknown

_WITHOUT_DIGITS = bytes.maketrans(b"123456789", b"000000000")


def strings(words: Sequence[str] | pa.Array) -> pa.Array:
    if isinstance(words, pa.Array):
        return words.cast(pa.large_string())
    try:
        return pa.array(words, pa.large_string())
    except UnicodeError:
        return strings([word.encode(errors="replace").decode() for word in words])


def matching(words: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(words, pattern).to_numpy(zero_copy_only=False)


def templates(words: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Each word's index into the distinct templates, which are the words with 0 for every digit.

    A million timestamps share a few templates, so what they spell is worked out a few times.
    """
    _, offsets, data = words.buffers()
    masked = pa.py_buffer(data.to_pybytes().translate(_WITHOUT_DIGITS))
    found = pa.Array.from_buffers(words.type, len(words), [None, offsets, masked], offset=words.offset)
    found = found.dictionary_encode()
    return found.indices.to_numpy(), found.dictionary


def members_of(index: np.ndarray) -> list[np.ndarray]:
    """The places of each number in `index`."""
    order = np.argsort(index.astype(np.min_scalar_type(index.max())), kind="stable")
    return np.split(order, np.cumsum(np.bincount(index))[:-1])


def digit_runs(words: pa.Array, index: np.ndarray) -> Iterator[tuple[np.ndarray | slice, list[np.ndarray]]]:
    """For each template, its words' places and the numbers that their runs of digits spell."""
    for members in members_of(index):
        first = words[int(members[0])].as_py().encode()
        own = np.frombuffer(words.take(members).buffers()[2], np.uint8, len(members) * len(first))
        runs = []
        for found in re.finditer(rb"[0-9]+", first):
            number = np.zeros(len(members), np.int64)
            for at in range(*found.span()):
                number *= 10
                number += own[at :: len(first)] - ord("0")
            runs.append(number)
        yield slice(None) if len(members) == len(words) else members, runs


def cell_text(value: object) -> str:
    """A typed value from a workbook or a DataFrame, as the word that says the same without doubt."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, tuple):
        return " / ".join(filter(None, map(cell_text, value)))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating | Decimal):
        text = str(int(value)) if float(value).is_integer() and abs(float(value)) < 1e15 else str(value)
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could be read as a thousand and more.
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, pd.Period):
        return cell_text(value.start_time)
    if isinstance(value, pd.Timedelta):
        return cell_text(value.total_seconds())
    return value.isoformat() if isinstance(value, date) else str(value)


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name that is repeated becomes "name (2)", and an empty one V1, V2 and so on, by its place."""
    labels, own, seen, suffix = [], set(names), set[str](), Counter[str]()
    for place, name in enumerate(names, 1):
        label = base = name or f"V{place}"
        is_taken = name in seen if name else label in own
        while is_taken:
            suffix[base] += 1
            is_taken = (label := f"{base} ({suffix[base] + 1})") in own
        seen.add(name)
        labels.append(label)
    return labels


def find_names(wanted: Sequence[str], names: Sequence[str], kind: str) -> list[int]:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        loose.setdefault(name.casefold(), []).append(index)
    found: list[int] = []
    for given in wanted:
        for name in [given] if given.casefold() in loose else map(str.strip, given.split(",")):
            if name.casefold() not in loose:
                raise unknown(kind, name, names)
            found += exact.get(name) or loose[name.casefold()]
    return list(dict.fromkeys(found))
