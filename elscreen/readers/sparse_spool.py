"""A sparse matrix in a scratch file, which comes in as pieces and goes out by rows."""

import threading
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block, Ints


class Packed(NamedTuple):
    """A piece with all rows, in the fewest bytes."""

    lengths: Ints  # of all rows
    dtype: np.dtype[Any]
    rows: range  # from the first to the last that has an entry
    first_column: int
    arrays: tuple[NDArray[Any], ...]  # CSR's three, for those rows and from that column


def pack(piece: Block, first_column: int) -> Packed:
    piece = piece.tocsr()
    lengths = np.diff(piece.indptr)
    if len(filled := np.flatnonzero(lengths)) == 0:
        return Packed(lengths, piece.dtype, range(0), first_column, ())
    rows, least = range(filled[0], filled[-1] + 1), int(piece.indices.min())
    parts = piece.indptr[rows.start : rows.stop + 1], piece.indices - least, piece.data
    return Packed(lengths, piece.dtype, rows, first_column + least, tuple(map(_narrowed, parts)))


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """The same numbers in an unsigned type, if one holds them all exactly."""
    if not (values.min() >= 0 and (largest := values.max()) < 2**32):
        return values
    narrow = values.astype(np.min_scalar_type(int(largest)))
    return narrow if values.dtype.kind in "iu" or np.array_equal(narrow, values) else values


class _Array(NamedTuple):
    offset: int
    dtype: np.dtype[Any]


class _Piece(NamedTuple):
    rows: range
    first_column: int
    indptr: _Array
    indices: _Array
    data: _Array


class SparseSpool:
    """Once all pieces are in, several threads may ask for rows."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int]) -> None:
        self._file, self._n_columns, self._turn = file, shape[1], threading.Lock()
        self._pieces: list[_Piece] = []
        self._dtype: np.dtype[Any] = np.dtype(bool)
        self.row_lengths = np.zeros(shape[0], np.int64)

    def put(self, piece: Packed) -> None:
        """Entries that several pieces have are added up."""
        self._dtype = np.promote_types(self._dtype, piece.dtype)
        self.row_lengths += piece.lengths
        if piece.rows:
            arrays = map(self._write, piece.arrays)
            self._pieces.append(_Piece(piece.rows, piece.first_column, *arrays))

    def rows(self, run: slice) -> Block:
        size, n_rows = int(self.row_lengths[run].sum()), run.stop - run.start
        kind = np.int32 if max(size, self._n_columns) < 2**31 else np.int64
        data, indices = np.empty(size, self._dtype), np.empty(size, kind)
        # First the pieces' rows one below the other, and which row of the run each belongs to.
        owners, starts, used = [np.empty(0, kind)], [], 0
        with self._turn:
            for piece in self._pieces:
                low, high = max(run.start, piece.rows.start), min(run.stop, piece.rows.stop)
                if low >= high:
                    continue
                bounds = self._read(piece.indptr, low - piece.rows.start, high - low + 1)
                bounds = bounds.astype(kind)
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
