"""A matrix that can be walked by rows or by columns without being held in memory."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import IO, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block, Ints, Mask
from elscreen.readers.source import Source

BLOCK_VALUES = 2**21

Walk: TypeAlias = Callable[[], Iterator[Block]]


@dataclass(frozen=True)
class Values:
    """`rows()` yields consecutive blocks of rows, and `columns()` those of the transpose."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    is_sparse: bool
    rows: Walk
    columns: Walk

    def transposed(self) -> Self:
        return replace(self, shape=self.shape[::-1], rows=self.columns, columns=self.rows)

    def only_rows(self, keep: Mask) -> Self:
        if keep.all():
            return self
        return replace(
            self,
            shape=(int(keep.sum()), self.shape[1]),
            rows=lambda: (
                block[keep[at]] for at, block in with_row_ranges(self.rows()) if keep[at].any()
            ),
            columns=lambda: (block[:, keep] for block in self.columns()),
        )

    def only_columns(self, keep: Mask) -> Self:
        return self.transposed().only_rows(keep).transposed()

    def with_missing(self, code: float) -> Self:
        """Dense values with NaN in the place of `code`."""

        def masked(walk: Walk) -> Walk:
            return lambda: (np.where(block == code, np.nan, block) for block in walk())

        return replace(self, rows=masked(self.rows), columns=masked(self.columns))


class Spool:
    """Blocks set aside in a scratch file, on numbered shelves."""

    def __init__(self, source: Source) -> None:
        self._file = source.scratch_file()
        self._offsets: dict[int, list[int]] = {}

    def put(self, block: Block, shelf: int = 0) -> None:
        self._offsets.setdefault(shelf, []).append(self._file.seek(0, 2))
        pickle.dump(block, self._file, protocol=5)

    def blocks(self, shelf: int = 0) -> Iterator[Block]:
        for offset in self._offsets.get(shelf, []):
            self._file.seek(offset)
            yield pickle.load(self._file)


def with_row_ranges(blocks: Iterable[Block]) -> Iterator[tuple[slice, Block]]:
    """Pair each block with the rows that it covers."""
    start = 0
    for block in blocks:
        yield slice(start, start + block.shape[0]), block
        start += block.shape[0]


def dense(block: Block) -> Block:
    return block.toarray() if sparse.issparse(block) else block


def float_type(stored: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.float32 if stored.kind == "f" and stored.itemsize <= 4 else np.float64)


def even_runs(length: int, values_each: int) -> list[slice]:
    step = max(1, BLOCK_VALUES // max(1, values_each))
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def balanced_runs(indptr: Ints) -> list[slice]:
    """Cut sparse rows into runs that hold about a block of values each."""
    cuts = np.searchsorted(indptr, np.arange(BLOCK_VALUES, indptr[-1], BLOCK_VALUES))
    edges = np.unique([0, *cuts, len(indptr) - 1]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def dense_values(
    source: Source, shape: tuple[int, int], dtype: np.dtype[Any], rows: Walk
) -> Values:
    """Values that come by rows. The first walk by columns cuts them into tiles on disk."""
    strips = even_runs(shape[1], shape[0])

    @cache
    def tiles() -> Spool:
        spool = Spool(source)
        for block in rows():
            for shelf, strip in enumerate(strips):
                spool.put(np.ascontiguousarray(block[:, strip]), shelf)
        return spool

    def columns() -> Iterator[Block]:
        for shelf in range(len(strips)):
            yield np.concatenate(list(tiles().blocks(shelf))).T

    return Values(shape, dtype, False, rows, columns)


def sparse_values(
    source: Source, shape: tuple[int, int], dtype: np.dtype[Any], rows: Walk
) -> Values:
    def pieces() -> Iterator[tuple[Block, int]]:
        return ((block.T, at.start) for at, block in with_row_ranges(rows()))

    return Values(shape, dtype, True, rows, _gathered(source, shape[::-1], pieces))


def gathered_rows(source: Source, shape: tuple[int, int], pieces: Walk) -> Walk:
    """Sort COO pieces of the full shape, whose entries lie in any order, into CSR row blocks."""
    return _gathered(source, shape, lambda: ((piece, 0) for piece in pieces()))


def _gathered(
    source: Source, shape: tuple[int, int], pieces: Callable[[], Iterator[tuple[Block, int]]]
) -> Walk:
    """Each piece has all rows, and comes with its first column. They are walked once."""

    @cache
    def shelved() -> SparseSpool:
        spool = SparseSpool(source.scratch_file(), shape)
        for piece, first_column in pieces():
            spool.put(piece.tocsr(), first_column)
        return spool

    def rows() -> Iterator[Block]:
        spool = shelved()
        return map(spool.rows, balanced_runs(np.r_[0, np.cumsum(spool.row_lengths)]))

    return rows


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
