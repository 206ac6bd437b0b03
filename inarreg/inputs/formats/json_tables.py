"""The tables in a JSON document, wherever they lie in it."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import Sheet, Table, blocks_of, check_extent, understand
from inarreg.inputs.formats.containers import NO_TABLE, check_growth, choose, may_be_table
from inarreg.inputs.formats.frames import table_of_frame
from inarreg.inputs.options import Options
from inarreg.inputs.strings import cell_text, distinct_names
from inarreg.inputs.time.labels import part_of_year

# A list of rows, of records or of values; or columns by name, each a list or a mapping from times.
_Part = list[Any] | dict[str, Any]
_SPACE = re.compile(r"\s*")


def json_table(text: str, options: Options, log: Log) -> Table | Sheet:
    paths, found = zip(*_parts("", _document(text), len(text)), strict=True)
    parts = dict(zip(distinct_names([path or "." for path in paths]), found, strict=True))
    kinds = {name: _kinds(part) for name, part in parts.items()}
    most = max(1, *map(len, kinds.values()))
    tables = [name for name in parts if may_be_table(kinds[name])]
    tables = tables or [name for name in parts if len(kinds[name]) == most] or list(parts)[:1]
    aside = dict.fromkeys(sorted(parts.keys() - tables), NO_TABLE)
    name = choose("key", [*tables, *aside], aside, options.sheet, log)
    if len(parts) > 1:
        log.facts["format"] += f", key {name!r}"
        log.chosen["sheet"] = name
    return _table(parts[name])


def _document(text: str) -> object:
    """Several values, one after another, are a list. A key that is repeated gets a number."""

    def members(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) == len(pairs):
            return found
        return dict(
            zip(distinct_names([key for key, _ in pairs]), (value for _, value in pairs), strict=True)
        )

    decoder, values, at = json.JSONDecoder(object_pairs_hook=members), [], 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        value, at = decoder.raw_decode(text, space.end())
        values.append(value)
    return values[0] if len(values) == 1 else values


def _is_flat(value: object) -> bool:
    return isinstance(value, list | dict) and not any(isinstance(c, list | dict) for c in _members(value))


def _are_rows(value: Any) -> bool:
    is_nested = value and isinstance(value, list) and all(isinstance(row, list) for row in value)
    return bool(is_nested and _is_flat(value[0][:1]))


def _is_split(value: object) -> bool:
    """Whether the names of the columns stand apart from the rows, as pandas can write them."""
    return isinstance(value, dict) and _is_flat(value.get("columns")) and _are_rows(value.get("data"))


def _is_by_time(name: str, column: dict[str, object]) -> bool:
    """Whether an object of plain values is a column or a row, rather than details such as those of paging."""
    is_label = [bool(re.search(r"\d", key) or part_of_year(key)) for key in (name, *islice(column, 20))]
    return is_label[0] or 2 * sum(is_label) > len(is_label)


def _parts(path: str, value: object, size: int) -> Iterator[tuple[str, _Part]]:
    """Every part of the document, each under its path. `size` is the document's length."""

    def inner(key: object) -> str:
        return f"{path}.{key}" if path else str(key)

    if not isinstance(value, list | dict) or not value:
        yield path, []
    elif isinstance(value, dict) and {"dimension", "value"} <= value.keys():
        raise InarregError("JSON-stat is not supported. Download the table as CSV")
    elif isinstance(value, dict) and not (_is_flat(value) or _is_split(value)):
        flat = {key: each for key, each in value.items() if each and _is_flat(each)}
        lists = {key: each for key, each in flat.items() if isinstance(each, list)}
        keyed = {key: each for key, each in flat.items() if key not in lists}
        if len(keyed) < 2 or len({tuple(each) for each in keyed.values()}) > 1:
            keyed = {key: each for key, each in keyed.items() if _is_by_time(key, each)}
        yield from ((inner(",".join(list(each)[:3])), each) for each in (lists, keyed) if each)
        for key, each in value.items():
            if key not in lists and key not in keyed:
                yield from _parts(inner(key), None if key in flat else each, size)
    elif isinstance(value, dict) or _is_flat(value) or _are_rows(value):
        yield path, value
    elif all(isinstance(row, dict | None) for row in value):
        records = [dict(_fields(row)) for row in value if row]
        yield path, records
        for key in dict.fromkeys(k for row in records for k, each in row.items() if isinstance(each, list)):
            yield inner(key), _unnested(records, key, size)
    else:
        for number, each in enumerate(value, 1):
            yield from _parts(inner(number), each, size)


def _fields(record: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    yield from ((prefix + key, each) for key, each in record.items() if not isinstance(each, dict))
    for key, each in record.items():
        if isinstance(each, dict):
            yield from _fields(each, f"{prefix}{key}.")


def _unnested(records: list[dict[str, Any]], key: str, size: int) -> list[dict[str, Any]]:
    """A record for each item of the lists under `key`, with the words that label the record around it."""
    records = [row for row in records if isinstance(row.get(key), list)]
    check_growth(size, 100 * sum(len(row) * len(row[key]) for row in records))
    if not may_be_table(_kinds([item for row in records for item in row[key]])):
        return []
    found = []
    for row in records:
        around = {name: each for name, each in row.items() if not isinstance(each, list)}
        for item in row[key]:
            own = {f"{key}.{n}": each for n, each in enumerate(item, 1)} if isinstance(item, list) else item
            own = dict(_fields(own)) if isinstance(own, dict) else {"value": own}
            found.append({f"_{name}" if name in own else name: each for name, each in around.items()} | own)
    return found


def _kinds(part: Any) -> np.ndarray:
    """The kinds of the part's first cells, other than fractions."""
    if isinstance(part, dict) and _is_flat(part) and not _is_by_time("", part):
        return np.array([])
    rows = _members(part["data"] if _is_split(part) else part)
    cells = (
        cell for row in rows for cell in islice(_members(row), 200) if isinstance(cell, str | int | float)
    )
    understood = (understand(cell_text(cell)) for cell in islice(cells, 5000))
    return np.array([kind for kind, value, _ in understood if not value % 1 > 0])


def _members(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]


def _table(part: Any) -> Table | Sheet:
    if _is_split(part):
        frame = pd.DataFrame(part["data"], part.get("index"), part["columns"])
    elif _is_flat(part):
        frame = pd.Series(part).to_frame("counts")
    elif isinstance(part, list) and isinstance(part[0], list):
        return Sheet.of(blocks_of((line, [*map(cell_text, row)]) for line, row in enumerate(part, 1)))
    else:
        members = list(part.values()) if isinstance(part, dict) else part
        keys = {key for each in members for key in (each if isinstance(each, dict) else range(len(each)))}
        check_extent(len(members), len(keys), sum(map(len, members)))
        frame = pd.DataFrame({k: pd.Series(v) for k, v in part.items()} if isinstance(part, dict) else part)
    is_numbered = list(frame.index) == list(map(str, range(len(frame))))
    return table_of_frame(frame.reset_index(drop=True) if is_numbered else frame)
