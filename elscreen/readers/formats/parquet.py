"""A Parquet table, as pandas, Arrow or R write it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from elscreen.core.arrays import Block
from elscreen.core.names import made_unique, trimmed
from elscreen.readers.decoding import random_access
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.layout import Layout, find_layout, row_axis
from elscreen.readers.values import dense_values, even_runs

_ROWS_FOR_LAYOUT = 20


def parquet_cells(source: Source) -> pd.DataFrame:
    file = _open(source)
    cells = _as_text(source, file, _column_order(file))
    floats = [_shown(f.name) for f in file.schema_arrow if pa.types.is_floating(f.type)]
    has_ids = any(cells[name].is_unique for name in cells if name not in floats)
    return _with_range_index(file, cells, has_ids)


def parquet_grid(source: Source) -> Grid:
    file = _open(source)
    names, n_rows = _column_order(file), file.metadata.num_rows
    if not n_rows:
        raise source.error("there is a header but no data rows. Export the table again.")
    layout = _layout(source, file, names)
    measured = [names[at] for at in layout.measurements]
    if not measured:
        raise source.error("no column holds expression values. Store them with a numeric type.")
    types = {field.name: field.type for field in file.schema_arrow}
    is_single = all(types[name] == pa.float32() for name in measured)
    dtype = np.dtype(np.float32 if is_single else np.float64)

    def columns() -> Iterator[Block]:
        for run in even_runs(len(measured), n_rows):
            strip = _read(source, file, measured[run]).columns
            yield np.array([column.to_numpy() for column in strip], dtype=dtype)

    stored = _as_text(source, file, [names[at] for at in layout.annotations])
    # A column of a few labels, such as the class, is no rival to the index.
    has_ids = layout.has_ids and 2 * stored.iloc[:, 0].nunique() > n_rows
    annotations = _with_range_index(file, stored, has_ids)
    has_ids = layout.has_ids or annotations is not stored
    values = dense_values(source, (len(measured), n_rows), dtype, columns).transposed()
    rows = row_axis(source, annotations, n_rows, has_ids=has_ids)
    return Grid("Parquet", rows, Axis([trimmed(name) for name in measured]), values)


def _layout(source: Source, file: pq.ParquetFile, names: list[str]) -> Layout:
    """The column types say what is a number, so only the first column's cells need a look."""
    labels = {*_index_levels(file), *_categoricals(file)}
    labels |= {field.name for field in file.schema_arrow if not _is_numeric(field.type)}
    first = _read(source, file, names[:1]).column(0)
    leading, index = _texts(first[:_ROWS_FOR_LAYOUT]), _range_index(file)
    if names[0] in labels:
        leading = ["text"]
    elif index is not None and not (_is_default(index) and _may_be_ids(names[0], first)):
        leading = ["0.5"]  # The index has the ids, even if a gene's counts are all different.
    stand_ins = ["text" if name in labels else "0" for name in names[1:]]
    cells = pa.array([cell for first in leading for cell in (first, *stand_ins)])
    return find_layout(source, [_shown(name) for name in names], cells)


def _may_be_ids(name: str, numbers: pa.ChunkedArray) -> bool:
    is_named = re.search(r"(?i:id|no|nr|number|time|patient|subject|donor|animal)$", name)
    return bool(is_named or numbers.to_pandas().is_monotonic_increasing)


def _open(source: Source) -> pq.ParquetFile:
    try:
        return source.resources.enter_context(pq.ParquetFile(random_access(source)))
    except (pa.ArrowException, OSError) as error:
        raise source.damaged(error) from error


def _read(source: Source, file: pq.ParquetFile, names: list[str]) -> pa.Table:
    try:
        return file.read(names, use_threads=False).select(names)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise source.damaged(error) from error


def _from_pandas(file: pq.ParquetFile, key: str) -> list[Any]:
    return (file.schema_arrow.pandas_metadata or {}).get(key, [])


def _index_levels(file: pq.ParquetFile) -> list[str]:
    return [level for level in _from_pandas(file, "index_columns") if isinstance(level, str)]


def _range_index(file: pq.ParquetFile) -> pd.RangeIndex | None:
    """pandas keeps evenly spaced ids in the metadata alone."""
    for level in _from_pandas(file, "index_columns"):
        if isinstance(level, dict) and level.get("kind") == "range":
            index = pd.RangeIndex(level["start"], level["stop"], level["step"], name=level["name"])
            # A tool that filters the rows may leave the metadata as it was.
            return index if len(index) == file.metadata.num_rows else None
    return None


def _is_default(index: pd.RangeIndex) -> bool:
    return index.name is None and (index.start, index.step) == (0, 1)


def _with_range_index(file: pq.ParquetFile, cells: pd.DataFrame, has_ids: bool) -> pd.DataFrame:
    index = _range_index(file)
    if index is None or (has_ids and _is_default(index)):
        return cells
    name = made_unique([*cells, "" if index.name is None else trimmed(str(index.name))])[-1]
    return pd.DataFrame({name: pd.Series(map(str, index), dtype=object), **dict(cells.items())})


def _categoricals(file: pq.ParquetFile) -> set[str]:
    """Parquet keeps categories of numbers as plain numbers, so only pandas' metadata has them."""
    described = _from_pandas(file, "columns")
    names = {c.get("field_name") for c in described if c.get("pandas_type") == "categorical"}
    return names | {f.name for f in file.schema_arrow if pa.types.is_dictionary(f.type)}


def _column_order(file: pq.ParquetFile) -> list[str]:
    """pandas stores its index last."""
    index = _index_levels(file)
    return sorted(file.schema_arrow.names, key=lambda name: name not in index)


def _shown(name: str) -> str:
    return "" if re.fullmatch(r"__index_level_\d+__", name) else trimmed(name)


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _texts(column: pa.ChunkedArray) -> list[str]:
    return ["" if cell is None else trimmed(str(cell)) for cell in column.to_pylist()]


def _as_text(source: Source, file: pq.ParquetFile, names: list[str]) -> pd.DataFrame:
    table, categoricals = _read(source, file, names), _categoricals(file)
    shown = made_unique([_shown(name) for name in names])
    cells = {}
    for title, name, column in zip(shown, names, table.columns, strict=True):
        kind: Any = "category" if name in categoricals else object
        if pa.types.is_dictionary(column.type) and column.num_chunks:
            levels = dict.fromkeys([*_texts(column.chunk(0).dictionary), *_texts(column)])
            kind = pd.CategoricalDtype(list(levels), column.type.ordered)
        cells[title] = pd.Series(_texts(column), dtype=kind)
    return pd.DataFrame(cells)
