"""DataFrames, and the formats that are read through one: Parquet, Stata, SPSS and tsf."""

import io
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xarray as xr

from inarreg.errors import InarregError, unknown
from inarreg.inputs.formats.cells import Table, Words, check_extent
from inarreg.inputs.formats.containers import check_growth
from inarreg.inputs.strings import cell_text, strings
from inarreg.inputs.time.zones import zone_of_index

_OWN = pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset
_TSF_STEPS = {
    "yearly": (12, "M"), "quarterly": (3, "M"), "monthly": (1, "M"), "weekly": (7, "D"), "daily": (1, "D"),
    "hourly": (1, "h"), "half_hourly": (30, "m"), "10_minutes": (10, "m"), "minutely": (1, "m"),
    "4_seconds": (4, "s"), "seconds": (1, "s"),
}  # fmt: skip


def is_frame(obj: object) -> bool:
    """Whether `obj` is a table in memory: of pandas, or of a library that has Arrow's interface, as polars has."""
    return isinstance(as_pandas(obj, schema_only=True), pd.DataFrame)


def column_names(frame: object) -> list[str]:
    return list(map(str, as_pandas(frame, schema_only=True).columns))


def as_pandas(obj: Any, schema_only: bool = False) -> Any:
    """What has Arrow's interface, as a DataFrame or a Series; any other object as it is."""
    if isinstance(obj, _OWN) or not hasattr(obj, "__arrow_c_stream__"):
        return obj
    try:
        stream = pa.RecordBatchReader.from_stream(obj)
    except pa.ArrowInvalid:  # The stream is of values, not of rows.
        return _of_arrow(pa.table({"": pa.chunked_array(obj)}))[""].rename(getattr(obj, "name", None) or None)
    return _of_arrow(stream.schema.empty_table() if schema_only else stream.read_all())


def _of_arrow(table: pa.Table) -> pd.DataFrame:
    for at, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and pa.types.is_string_view(field.type.value_type):
            plain = pa.dictionary(pa.int32(), pa.large_string())  # pandas cannot take polars' categories.
            table = table.set_column(at, field.name, table[at].cast(plain))
    return table.to_pandas(date_as_object=False)


def table_of_frame(frame: pd.DataFrame, **implied: object) -> Table:
    """A DataFrame's index, unless it only numbers the rows, and its columns."""
    if frame.empty:
        raise InarregError("there are no rows of data")
    index = frame.index
    is_default = index.name is None and index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index)))
    levels = [] if is_default else [index.get_level_values(i) for i in range(index.nlevels)]
    names = [cell_text(level.name) or ("" if level.dtype.kind in "iu" else "index") for level in levels]
    names += [cell_text(name).strip() for name in frame.columns]
    blocks: list[tuple[Any, Any]] = [([i], level) for i, level in enumerate(levels)]
    for dtype, at in pd.Series(range(frame.shape[1])).groupby(frame.dtypes.to_numpy().astype(str)):
        if dtype.startswith(("int", "uint", "float")) and "[" not in dtype:
            blocks.append((at.to_numpy() + len(levels), frame.iloc[:, at].to_numpy().ravel(order="F")))
        else:
            blocks += [([i + len(levels)], frame.iloc[:, i]) for i in at]
    codes, raw, known = np.empty((len(frame), len(names)), np.int32, order="F"), [strings([""])], 1
    zones = {}
    for columns, values in blocks:
        if getattr(values.dtype, "tz", None) and values.notna().any():
            zones[columns[0]] = zone_of_index(pd.DatetimeIndex(values).dropna())
        try:
            local, distinct = pd.factorize(values)
        except TypeError:
            local, distinct = pd.factorize(values.astype(str))
        codes[:, columns] = np.where(local < 0, 0, local + known).reshape((len(frame), -1), order="F")
        raw.append(_texts(pd.Index(distinct, tupleize_cols=False)))
        known += len(distinct)
    words, trimmed = Words.of(raw)
    codes = np.concatenate(trimmed)[codes]
    return Table(words, codes, np.arange(len(frame)), names, "frame", implied=implied, zones=zones)


def _texts(values: pd.Index) -> pa.Array:
    """`cell_text` of each value, without a loop for the types that come in millions."""
    if len(values) > 1000 and values.dtype.kind == "M" and getattr(values, "tz", 0) is None:
        return pa.array(values.to_numpy("datetime64[us]"))
    if len(values) > 1000 and values.dtype == np.float64 and (values != np.floor(values)).any():
        return pc.replace_substring_regex(strings(pa.array(values.to_numpy())), r"\.\d{3}$", r"\00")
    if len(values) > 1000 and values.dtype.kind in "iu":
        return strings(pa.array(values.to_numpy()))
    return strings([cell_text(value) for value in values.to_numpy(object)])


def parquet(data: bytes) -> Table:
    import pyarrow.parquet as pq

    if data[-4:] != b"PAR1":
        raise EOFError("its end is lacking")
    about = pq.read_metadata(pa.BufferReader(data))
    check_extent(about.num_rows, 0, about.num_rows * about.num_columns)
    chunks = [
        (about.row_group(group).column(at), about.schema.column(at).length)
        for group in range(about.num_row_groups)
        for at in range(about.num_columns)
    ]
    check_growth(
        len(data), sum(c.total_uncompressed_size + c.num_values * max(n, 8) for c, n in chunks), cost=4
    )
    # A long word in every row stays one word.
    texts = [each.path_in_schema for each, _ in chunks if each.physical_type == "BYTE_ARRAY"]
    return table_of_frame(_of_arrow(pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()))


def stata(data: bytes) -> Table:
    with pd.read_stata(io.BytesIO(data), iterator=True) as file:
        frame = file.read(convert_categoricals=False)
        # pandas has no public map from columns to their sets of labels.
        sets = dict(zip(frame, file._lbllist, strict=True))
        return _with_labels(
            frame, {column: file.value_labels().get(name, {}) for column, name in sets.items()}
        )


def spss(data: bytes) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise InarregError("SPSS files need an extra: pip install 'inarreg[spss]'") from None
    _, about = pyreadstat.read_sav(io.BytesIO(data), metadataonly=True)
    check_growth(len(data), 8 * (about.number_rows or 0) * about.number_columns)
    frame, details = pyreadstat.read_sav(io.BytesIO(data))
    return _with_labels(frame, details.variable_value_labels)


def _with_labels(frame: pd.DataFrame, labels: dict[str, dict[Hashable, str]]) -> Table:
    """Codes as their labels, if each has its own. Counts with a label for 0 or for 99 stay numbers."""
    for column, own in labels.items():
        if len(set(own.values())) == len(own) > 0 and frame[column].dropna().isin(list(own)).all():
            frame[column] = frame[column].map(own)
    return table_of_frame(frame)


def tsf(text: str) -> Table:
    """The Monash archive's format: a line for each series, with its attributes and then its values."""
    head, body = re.split(r"(?mi)^@data\s*$", text, maxsplit=1)
    types = re.findall(r"(?mi)^@attribute\s+\S+\s+(\w+)", head)
    frequency = [*re.findall(r"(?mi)^@frequency\s+(\S+)", head), None][0]
    names, times, cells = list[str](), list[Any](), list[str]()
    for line in (line.strip() for line in body.split("\n") if line.strip() and line[0] != "#"):
        *attributes, listing = line.split(":")
        fields = list(zip(types, attributes, strict=True))
        steps = np.arange(len(values := listing.split(",")))
        if (start := dict(fields).get("date")) and frequency:
            if frequency not in _TSF_STEPS:
                raise unknown("frequency", frequency, _TSF_STEPS)
            length, unit = _TSF_STEPS[frequency]
            steps = (
                np.array(start[:11] + start[11:].replace("-", ":"), f"datetime64[{unit}]") + length * steps
            )
        names += [next((word for kind, word in fields if kind == "string"), f"T{len(times) + 1}")] * len(
            values
        )
        times.append(steps.astype("datetime64[s]") if steps.dtype.kind == "M" else steps)
        cells += ["NA" if value == "?" else value for value in values]
    frame = pd.DataFrame({"series": names, "time": np.concatenate(times), "value": cells})
    return table_of_frame(frame, time="time", series="series", value="value")
