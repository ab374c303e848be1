"""DataFrames and AnnData objects, in the form that the files' readers give."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from elscreen.core.arrays import Block
from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import made_unique, plain, trimmed
from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING_AMONG_NUMBERS
from elscreen.design.columns.table import as_cells, as_texts
from elscreen.readers import vocabulary
from elscreen.readers.formats.hdf5 import chosen_layer
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import (
    Values,
    balanced_runs,
    dense_values,
    even_runs,
    float_type,
    sparse_values,
)

# The column that holds a DataFrame's index where that only counts the rows.
ROW_NUMBERS = "row number"
_ID_NAMES = vocabulary.SAMPLE_ID_NAMES + vocabulary.SUBJECT_NAMES + vocabulary.GENE_ID_NAMES


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def pointed_at(source: Source, given: Any, role: str) -> Source:
    """A source for a path or an object, with the settings and the notes of `source`."""
    if is_path(given):
        return replace(source, path=Path(given), data=None)
    return replace(source, path=Path(f"The {role} {type(given).__name__}"), data=given)


def memory_grid(source: Source) -> Grid:
    if isinstance(source.data, pd.DataFrame):
        return _frame_grid(source, source.data)
    if _is_anndata(source.data):
        return _anndata_grid(source, source.data)
    raise source.error(
        "it has no ids of samples and genes. Give a path, an AnnData, or a DataFrame of samples × "
        "genes."
    )


def memory_cells(source: Source) -> tuple[pd.DataFrame, str | None]:
    """A table with its index as a column, and that column's name if it surely holds the ids."""
    table = source.data.obs if _is_anndata(source.data) else source.data
    if isinstance(table, Mapping) and all(map(pd.api.types.is_scalar, table.values())):
        table = pd.Series(table, dtype=object)
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise source.error("it is not a table. Give a path or a DataFrame.")
    if not len(table):
        raise source.error("it has no rows. Check how it was filtered.")
    cells = as_cells(table)
    if table.index.name is None and table.index.equals(pd.RangeIndex(len(table))):
        return cells.assign(**{ROW_NUMBERS: as_texts(table.index)}), None
    levels = [
        pd.Series(as_texts(table.index.get_level_values(k)), name=trimmed(str(name or "")))
        for k, name in enumerate(table.index.names)
    ]
    levels = [level for level in levels if level.name not in cells or not level.name]
    cells = pd.concat([*levels, cells], axis=1)
    cells.columns = made_unique(list(cells))
    is_sure = len(levels) == table.index.nlevels == 1 and not _is_old_row_numbers(table.index)
    return cells, cells.columns[0] if is_sure else None


def _is_anndata(data: Any) -> bool:
    return all(hasattr(type(data), name) for name in ("obs", "var", "layers"))


def _is_old_row_numbers(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _frame_grid(source: Source, frame: pd.DataFrame) -> Grid:
    names = as_texts(frame.columns)
    is_measured = np.array([plain(n) not in vocabulary.ANNOTATION_NAMES for n in names])
    for name in source.settings.annotation_columns:
        if name not in names:
            raise source.error(f"there is no annotation column {name!r}.{suggest(name, names)}")
        is_measured[names.index(name)] = False
    frame = frame.copy(deep=False)
    for at, dtype in enumerate(frame.dtypes):
        if not is_measured[at] or dtype.kind in "iuf":
            continue
        numbers = _as_numbers(source, frame.iloc[:, at])
        is_measured[at] = numbers is not None
        if numbers is not None:
            frame.isetitem(at, numbers)
    if not is_measured.any():
        raise source.error("no column holds numbers. Give one numeric column a gene.")

    # An index that only counts the rows gives way to a column of ids, numbers or text.
    named = vocabulary.first_named(names, vocabulary.SAMPLE_ID_NAMES)
    if named is not None:
        is_measured[names.index(named)] = False
    table, ids = as_cells(frame.loc[:, ~is_measured]), as_texts(frame.index)
    if _is_old_row_numbers(frame.index):
        distinct = [n for n in table if table[n].is_unique and table[n].dtype.kind != "f"]
        first = next((n for n in distinct if n == names[0]), None)
        if (id_column := vocabulary.first_named(distinct, _ID_NAMES) or first) is not None:
            ids = as_texts(table[id_column])
    if table.shape[1]:
        listed = first_few(list(table), 12)
        Guess.ANNOTATIONS.tell(
            source, f"these columns are annotations, not measurements: {listed}."
        )

    measured = frame if is_measured.all() else frame.loc[:, is_measured]
    dtypes = set(measured.dtypes)
    if all(isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0 for dtype in dtypes):
        matrix = measured.sparse.to_coo()
    else:
        dtype = np.float32 if dtypes == {np.dtype(np.float32)} else np.float64
        is_plain = all(isinstance(each, np.dtype) for each in dtypes)
        matrix = measured.to_numpy(dtype) if is_plain else measured.to_numpy(dtype, na_value=np.nan)
    columns = Axis(as_texts(measured.columns))
    return Grid("DataFrame", Axis(ids, table), columns, _values(source, matrix), False)


def _as_numbers(source: Source, column: pd.Series) -> pd.Series | None:
    """A column of objects as numbers, or None if it is labels."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    texts = pd.Series(as_texts(column.astype(object)), column.index, dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce")
    is_text = (numbers.isna() & ~texts.str.casefold().isin(MISSING_AMONG_NUMBERS)).to_numpy()
    if is_text.sum() > numbers.notna().sum():
        return None
    if is_text.any():
        at = int(is_text.argmax())
        raise source.error(
            f"row {str(column.index[at])!r}, column {str(column.name)!r}: "
            f"{first_few([texts.iloc[at]])} is not a number. Correct it, or list the column in "
            "`annotation_columns`."
        )
    return texts.where(numbers.notna()).astype(float)


def _anndata_grid(source: Source, data: Any) -> Grid:
    has_x = "X" in data.file if data.isbacked else data.X is not None
    own = ["X"] * has_x + ["raw"] * (data.raw is not None)
    layers = {f"layers/{n}" if n in own else n: n for n in data.layers if n is not None}
    if not own and not layers:
        raise source.error("it has neither X nor a layer. Give one with its matrix.")
    chosen = chosen_layer(source, [*own, *layers], "X")
    holder = data.raw if chosen == "raw" and chosen in own else data
    matrix = holder.X if chosen in own else data.layers[layers[chosen]]
    rows, columns = (Axis(as_texts(t.index), as_cells(t)) for t in (data.obs, holder.var))
    values, others = _values(source, matrix), [name for name in (*own, *layers) if name != chosen]
    return Grid("AnnData", rows, columns, values, genes_in_rows=False, other_layers=others)


def _values(source: Source, matrix: Any) -> Values:
    if matrix.dtype.kind not in "biuf":
        raise source.error("its matrix does not hold numbers. Choose another `layer`.")
    shape, dtype = (int(matrix.shape[0]), int(matrix.shape[1])), float_type(matrix.dtype)
    if isinstance(matrix, np.ndarray):
        array = np.asarray(matrix)

        def walk(array: np.ndarray) -> Iterator[Block]:
            return (np.array(array[run], dtype, order="C") for run in even_runs(*array.shape))

        return Values(shape, dtype, False, lambda: walk(array), lambda: walk(array.T))
    if sparse.issparse(matrix):

        @cache
        def by_rows(transposed: bool) -> Block:
            return sparse.csr_array(matrix.T if transposed else matrix)

        def walk_sparse(rows: Block) -> Iterator[Block]:
            return (_tidy_block(rows[run], dtype) for run in balanced_runs(rows.indptr))

        return Values(
            shape,
            dtype,
            True,
            lambda: walk_sparse(by_rows(False)),
            lambda: walk_sparse(by_rows(True)),
        )
    return _backed_values(source, matrix, shape, dtype)


def _backed_values(
    source: Source, matrix: Any, shape: tuple[int, int], dtype: np.dtype[Any]
) -> Values:
    """A matrix that lies on disk is read in slices along the side that it is stored by."""
    if getattr(matrix, "format", None) == "csc":
        runs = even_runs(*shape[::-1])
        return sparse_values(
            source, shape[::-1], dtype, lambda: (_tidy_block(matrix[:, r].T, dtype) for r in runs)
        ).transposed()

    def rows() -> Iterator[Block]:
        return (_tidy_block(matrix[run], dtype) for run in even_runs(*shape))

    is_sparse = sparse.issparse(matrix[:1])
    return (sparse_values if is_sparse else dense_values)(source, shape, dtype, rows)


def _tidy_block(block: Any, dtype: np.dtype[Any]) -> Block:
    if not sparse.issparse(block):
        return np.asarray(block, dtype)
    block = sparse.csr_array(block, dtype=dtype, copy=True)
    block.sum_duplicates()
    return block
