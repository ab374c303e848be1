"""A matrix that can be walked by rows or by columns without being held in memory."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block, Ints, Mask, entries_of, with_entries
from elscreen.core.blocks import in_parallel
from elscreen.readers.source import Source
from elscreen.readers.sparse_spool import SparseSpool, pack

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

    def changed(self, change: Callable[[NDArray[Any]], Any]) -> Self:
        """With `change` applied to the stored entries of each block."""

        def through(walk: Walk) -> Walk:
            return lambda: (with_entries(block, change(entries_of(block))) for block in walk())

        return replace(self, rows=through(self.rows), columns=through(self.columns))

    def with_missing(self, code: float) -> Self:
        """Dense values with NaN in the place of `code`."""
        return self.changed(lambda values: np.where(values == code, np.nan, values))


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
        for packed in in_parallel(lambda piece: pack(*piece), pieces(), source.threads, 1):
            spool.put(packed)
        return spool

    def rows() -> Iterator[Block]:
        spool = shelved()
        runs = balanced_runs(np.r_[0, np.cumsum(spool.row_lengths)])
        return in_parallel(spool.rows, runs, source.threads, 1)

    return rows
