"""The middle of a long text file, through Arrow's parser, a batch at a time."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarreg.inputs import vocabulary
from inarreg.inputs.formats.cells import ISO, Block, check_extent
from inarreg.inputs.options import Options
from inarreg.inputs.time.labels import looks_like_time

_WIDEST = 1000
# A time with every number at its full width, so that others of the same length have theirs in the same places.
_PADDED = re.compile(
    r"(\d\d(?:\d\d)?[-/.]\d\d[-/.]\d\d(?:\d\d)?)[T ]\d\d:(\d\d(:\d\d(\.\d+)?)?)(Z| [AP]M)?", re.A
)
_BATCH = 1 << 21


def occurrences(data: bytes | memoryview, character: str) -> int:
    codes = np.frombuffer(data, np.uint8)
    return sum(
        int(np.count_nonzero(codes[at : at + _BATCH // 8] == ord(character)))
        for at in range(0, len(codes), _BATCH // 8)
    )


def middle_blocks(
    data: bytes, span: range, lines: range, head: Block, separator: str, options: Options
) -> list[Block]:
    """The `lines` that lie in `span` of the data, if they are plain rows as wide as the last of `head`; else none."""
    from pyarrow import csv

    width, has_quotes = int(head.widths[-1]), data.find(b'"', span.start, span.stop) >= 0
    if separator == " " or not separator.isascii() or not 0 < width <= _WIDEST:
        return []
    body = memoryview(data)[span.start : span.stop]
    if has_quotes and (data.find(f'{separator} "'.encode()) >= 0 or occurrences(body, '"') % 2):
        return []
    check_extent(len(lines), width, len(lines) * width)
    cells = pa.concat_arrays(head.cells).to_pylist()
    starts = (np.cumsum(head.widths) - head.widths)[head.widths == width]
    above = {str(column): [cells[at + column].strip() for at in starts] for column in range(width)}
    # Where dates tell the time of events and every column is under its name, most columns need not be read.
    is_dated = any(looks_like_time(words[-1]) for words in above.values())
    is_plain = options.events and is_dated and width - 1 not in head.widths[:60]
    needed = [name for name, words in above.items() if not is_plain or _is_needed(name, words, options)]
    stamped = [name for name in needed if re.match(ISO, above[name][-1]) and _are_distinct(above[name])]
    few = pa.dictionary(pa.int32(), pa.large_string())
    types = {
        name: few if 2 * len(set(words)) < len(words) and ":" not in words[-1] else pa.large_string()
        for name, words in above.items()
    }
    for typed in [dict.fromkeys(stamped, pa.timestamp("us")), {}] if stamped and not options.events else [{}]:
        blocks, line = [], lines.start
        with suppress(pa.ArrowInvalid):
            for batch in csv.open_csv(
                pa.BufferReader(body),
                csv.ReadOptions(column_names=list(above), use_threads=False, block_size=_BATCH),
                csv.ParseOptions(delimiter=separator),
                csv.ConvertOptions(
                    check_utf8=False, column_types=types | typed, null_values=[], include_columns=needed
                ),
            ):
                coded = [
                    _coded(batch[name] if name in needed else None, above[name], options) for name in above
                ]
                words, index = zip(*coded, strict=True)
                own = np.arange(line, line := line + len(batch), dtype=np.int32)
                blocks.append(Block(list(words), own, np.broadcast_to(np.int32(width), len(own)), index))
            return blocks if line == lines.stop else []
    return []


def _are_distinct(words: list[str]) -> bool:
    return len(set(words)) == len(words)


def _is_needed(column: str, above: list[str], options: Options) -> bool:
    """Whether a column of a list of events may tell the time, or may be one that an option names."""
    asked = ",".join([*options.time, *options.series, *options.value, *options.columns, *dict(options.where)])
    names = [f"V{int(column) + 1}", *filter(None, above[:60])]
    is_hinted = any(name.casefold() in asked.casefold() or vocabulary.time_unit(name) for name in names)
    return is_hinted or not above[-1] or any(map(looks_like_time, above[-20:]))


def _coded(cells: pa.Array | None, above: list[str], options: Options) -> tuple[pa.Array, np.ndarray | None]:
    """A batch of one column as words, and each row's index into them."""
    if cells is None:
        return pa.array(["(not read)"], pa.large_string()), None
    if isinstance(cells, pa.DictionaryArray):
        return cells.dictionary, cells.indices.to_numpy()
    if options.events and (clock := re.fullmatch(_PADDED, above[-1])):
        # Without the digits that no period depends on, millions of times are a few thousand words.
        start, stop, rest = (
            (*clock.span(2), "00") if options.every == "hour" else (clock.end(1), clock.end(), "")
        )
        lengths = pc.unique(pc.binary_length(cells)).to_pylist()
        if all(n == clock.end() or (n <= start and not rest) for n in lengths):
            cells = pc.binary_replace_slice(cells, start, stop, rest)
    elif _are_distinct(above):
        return cells, None
    found = cells.dictionary_encode()
    return found.dictionary, found.indices.to_numpy()
