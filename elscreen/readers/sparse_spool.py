"""Sparse pieces of a matrix in a scratch file, from which any run of rows can be put together.

Whole numbers take the narrowest type that holds them, so an entry of counts has 3 or 4 bytes.
"""

from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block


@dataclass(frozen=True)
class _Array:
    offset: int
    dtype: np.dtype[Any]


@dataclass(frozen=True)
class _Piece:
    rows: range  # from the first to the last that has an entry
    first_column: int
    indptr: _Array
    indices: _Array
    data: _Array


class SparseSpool:
    def __init__(self, file: IO[bytes], shape: tuple[int, int]) -> None:
        self._file, self._n_columns = file, shape[1]
        self._pieces: list[_Piece] = []
        self._dtype: np.dtype[Any] = np.dtype(bool)
        self.row_lengths = np.zeros(shape[0], np.int64)

    def put(self, piece: Block, first_column: int) -> None:
        """A CSR piece with all rows. Entries that several pieces have are added up."""
        lengths = np.diff(piece.indptr)
        self._dtype = np.promote_types(self._dtype, piece.dtype)
        self.row_lengths += lengths
        if len(filled := np.flatnonzero(lengths)) == 0:
            return
        rows, least = range(filled[0], filled[-1] + 1), int(piece.indices.min())
        indptr, indices = piece.indptr[rows.start : rows.stop + 1], piece.indices - least
        arrays = (self._write(_narrowed(part)) for part in (indptr, indices, piece.data))
        self._pieces.append(_Piece(rows, first_column + least, *arrays))

    def rows(self, run: slice) -> Block:
        size, n_rows = int(self.row_lengths[run].sum()), run.stop - run.start
        kind = np.int32 if max(size, self._n_columns) < 2**31 else np.int64
        data, indices = np.empty(size, self._dtype), np.empty(size, kind)
        # First the pieces' rows one below the other, and which row of the run each belongs to.
        owners, starts, used = [np.empty(0, kind)], [], 0
        for piece in self._pieces:
            low, high = max(run.start, piece.rows.start), min(run.stop, piece.rows.stop)
            if low >= high:
                continue
            bounds = self._read(piece.indptr, low - piece.rows.start, high - low + 1).astype(kind)
            first, count = int(bounds[0]), int(bounds[-1] - bounds[0])
            data[used : used + count] = self._read(piece.data, first, count)
            columns = self._read(piece.indices, first, count)
            np.add(columns, piece.first_column, out=indices[used : used + count], dtype=kind)
            filled = np.flatnonzero(np.diff(bounds))
            owners.append(filled + (low - run.start))
            starts.append(bounds[filled] + (used - first))
            used += count
        owner, indptr = np.concatenate(owners), np.concatenate([*starts, [size]]).astype(kind)
        stacked = sparse.csr_array((data, indices, indptr), shape=(len(owner), self._n_columns))
        if len(owner):
            stacked = stacked[np.argsort(owner, kind="stable")]
        indptr = np.append(0, np.cumsum(self.row_lengths[run])).astype(kind)
        block = sparse.csr_array((stacked.data, stacked.indices, indptr), (n_rows, self._n_columns))
        block.sum_duplicates()
        return block

    def _write(self, values: NDArray[Any]) -> _Array:
        offset = self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(values).data)
        return _Array(offset, values.dtype)

    def _read(self, array: _Array, start: int, count: int) -> NDArray[Any]:
        self._file.seek(array.offset + start * array.dtype.itemsize)
        return np.frombuffer(self._file.read(count * array.dtype.itemsize), array.dtype)


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """The same numbers in an unsigned type, if one holds them all exactly."""
    if not (values.min() >= 0 and (largest := values.max()) < 2**32):
        return values
    narrow = values.astype(np.min_scalar_type(int(largest)))
    return narrow if values.dtype.kind in "iu" or np.array_equal(narrow, values) else values
