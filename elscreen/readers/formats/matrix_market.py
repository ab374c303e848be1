"""A Matrix Market coordinate file, streamed. SciPy's reader would hold all of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from elscreen.core.arrays import Block, Floats
from elscreen.readers.decoding import MAX_LINE_CHARACTERS, open_bytes
from elscreen.readers.source import Source
from elscreen.readers.values import Spool, Values, gathered_rows

_BATCH_BYTES = 2**23


def matrix_market_values(source: Source) -> Values:
    spool, n_read = Spool(source), 0
    with open_bytes(source) as stream:
        n_rows, n_columns, n_entries = _declared_sizes(source, stream)
        spool.put(
            sparse.coo_array((n_rows, n_columns))
        )  # So that a file of no entries has a piece.
        try:
            for entries in _entries(stream):
                row, column = entries[:, :2].T.astype(np.int32) - 1
                spool.put(sparse.coo_array((entries[:, 2], (row, column)), (n_rows, n_columns)))
                n_read += len(entries)
        except ValueError as error:
            raise source.damaged(error) from error
    if n_read != n_entries:
        raise source.damaged(f"it declares {n_entries:,} entries and has {n_read:,}")

    def transposed_pieces() -> Iterator[Block]:
        return (piece.T for piece in spool.blocks())

    rows = gathered_rows(source, (n_rows, n_columns), spool.blocks)
    columns = gathered_rows(source, (n_columns, n_rows), transposed_pieces)
    return Values((n_rows, n_columns), np.dtype(float), True, rows, columns)


def _declared_sizes(source: Source, stream: Any) -> list[int]:
    banner = stream.readline(MAX_LINE_CHARACTERS).lower().split()
    if banner[2:3] != [b"coordinate"] or banner[4:] != [b"general"] or b"pattern" in banner:
        raise source.error(
            "line 1 must be '%%MatrixMarket matrix coordinate integer general', or the same with "
            "'real'. Write the file from a sparse matrix of numbers."
        )
    while line := stream.readline(MAX_LINE_CHARACTERS):
        if line.strip() and not line.startswith(b"%"):
            break
    sizes = line.split()
    if len(sizes) != 3 or not all(size.isdigit() for size in sizes):
        raise source.damaged("it has no line of sizes")
    return [int(size) for size in sizes]


def _entries(stream: Any) -> Iterator[Floats]:
    while batch := stream.read(_BATCH_BYTES) + stream.readline(MAX_LINE_CHARACTERS):
        if text := batch.decode().strip():
            numbers = pc.ascii_split_whitespace(pa.array([text])).flatten().cast(pa.float64())
            if len(numbers) % 3:
                raise ValueError("a line does not have a row, a column and a value")
            yield numbers.to_numpy().reshape(-1, 3)
