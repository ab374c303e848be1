"""A Parquet table, as pandas, Arrow or R write it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from elscreen.core.arrays import Block
from elscreen.readers.decoding import random_access
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.layout import find_layout, row_axis
from elscreen.readers.source import Source
from elscreen.readers.values import dense_values, even_runs

_ROWS_FOR_LAYOUT = 20


def parquet_cells(source: Source) -> pd.DataFrame:
    file = _open(source)
    return _as_text(_read(source, file, _column_order(file)))


def parquet_grid(source: Source) -> Grid:
    file = _open(source)
    names, n_rows = _column_order(file), file.metadata.num_rows
    if not n_rows:
        raise source.error("there is a header but no data rows. Export the table again.")
    types = {field.name: field.type for field in file.schema_arrow}
    # The column types say what is a number, so only the first column's cells need a look.
    leading = _as_text(_read(source, file, names[:1])[:_ROWS_FOR_LAYOUT]).iloc[:, 0]
    stand_ins = ["0" if _is_numeric(types[name]) else "text" for name in names[1:]]
    cells = pa.array([cell for first in leading for cell in (first, *stand_ins)])
    layout = find_layout(source, [_shown(name) for name in names], cells)
    measured = [names[at] for at in layout.measurements]
    if not measured:
        raise source.error("no column holds expression values. Store them with a numeric type.")
    is_single = all(types[name] == pa.float32() for name in measured)
    dtype = np.dtype(np.float32 if is_single else np.float64)

    def columns() -> Iterator[Block]:
        for run in even_runs(len(measured), n_rows):
            strip = _read(source, file, measured[run]).columns
            yield np.array([column.to_numpy() for column in strip], dtype=dtype)

    annotations = _as_text(_read(source, file, [names[at] for at in layout.annotations]))
    values = dense_values(source, (len(measured), n_rows), dtype, columns).transposed()
    return Grid("Parquet", row_axis(source, layout, annotations, n_rows), Axis(measured), values)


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


def _column_order(file: pq.ParquetFile) -> list[str]:
    """pandas stores its index last."""
    schema = file.schema_arrow
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return sorted(schema.names, key=lambda name: name not in index)


def _shown(name: str) -> str:
    return "" if name == "__index_level_0__" else name


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _as_text(table: pa.Table) -> pd.DataFrame:
    columns = {
        _shown(name): ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pd.DataFrame(columns, dtype=object)
