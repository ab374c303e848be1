"""What h5ad, loom and 10x HDF5 share: arrays of text, and dense and compressed matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block
from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import trimmed
from elscreen.core.notes import first_few
from elscreen.readers.decoding import random_access
from elscreen.readers.source import Source
from elscreen.readers.values import (
    Values,
    balanced_runs,
    dense_values,
    even_runs,
    float_type,
    sparse_values,
)


def open_hdf5(source: Source) -> h5py.File:
    content = random_access(source)
    try:
        file = h5py.File(content, "r", locking=False)
    except OSError:
        # HDF5 refuses a path that this process has open with other flags, but not its bytes.
        file = h5py.File(source.resources.enter_context(source.path.open("rb")), "r")
    return source.resources.enter_context(file)


def name_of(value: Any) -> str:
    """The name of a member, to the letter."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def text(value: Any) -> str:
    return trimmed(name_of(value))


def decoded(array: NDArray[Any]) -> NDArray[Any]:
    """Bytes as text; numbers and booleans as they are."""
    if array.dtype.kind in "SOUT":
        return np.array([text(value) for value in array.tolist()], dtype=object)
    return array.astype(array.dtype.newbyteorder("="))


def chosen_layer(source: Source, names: Sequence[str], default: str) -> str:
    wanted = source.settings.layer
    if wanted is None and default in names:
        if others := [name for name in names if name != default]:
            Guess.MEASURE.tell(source, f"{default!r} was read, and not {first_few(others, 10)}.")
        return default
    if wanted is None or wanted not in names:
        raise source.error(
            f"there is no {wanted or default!r} in it. Set `layer` to one of "
            f"{first_few(names, 10)}.{suggest(wanted or default, names)}"
        )
    return wanted


def dataset_values(source: Source, dataset: h5py.Dataset) -> Values:
    if dataset.ndim != 2 or dataset.dtype.kind not in "biuf":
        raise source.error(f"{dataset.name} is not a matrix of numbers. Choose another `layer`.")
    (n_rows, n_columns), dtype = dataset.shape, float_type(dataset.dtype)
    chunk_rows, chunk_columns = dataset.chunks or (1, 1)

    def rows() -> Iterator[Block]:
        for run in even_runs(n_rows, n_columns):
            yield _read(source, dataset, run).astype(dtype, copy=False)

    def columns() -> Iterator[Block]:
        for run in even_runs(n_columns, n_rows):
            yield _read(source, dataset, np.s_[:, run]).astype(dtype, copy=False).T

    # HDF5 unpacks a whole chunk for any part of it, and seeks for every short piece of a row.
    # Where one direction would do much of that, it is served from the other through scratch.
    by_rows = dense_values(source, dataset.shape, dtype, rows)
    if dataset.size == 0 or even_runs(n_columns, n_rows)[0].stop < min(
        n_columns, max(chunk_columns, 64)
    ):
        return by_rows
    if even_runs(n_rows, n_columns)[0].stop < chunk_rows:
        return dense_values(source, (n_columns, n_rows), dtype, columns).transposed()
    return replace(by_rows, columns=columns)


def compressed_values(source: Source, group: h5py.Group, shape: tuple[int, int]) -> Values:
    """A group of `data`, `indices` and `indptr`, read as CSR. CSC is the CSR of the transpose."""
    indptr, dtype = group["indptr"][()].astype(np.int64), float_type(group["data"].dtype)
    if len(indptr) != shape[0] + 1 or (np.diff(indptr) < 0).any():
        raise source.damaged(f"{group.name}/indptr does not fit a matrix of shape {shape}")

    def rows() -> Iterator[Block]:
        for run in balanced_runs(indptr):
            bounds = indptr[run.start : run.stop + 1]
            stored = slice(bounds[0], bounds[-1])
            data = _read(source, group["data"], stored).astype(dtype, copy=False)
            indices = _read(source, group["indices"], stored).astype(np.int32, copy=False)
            try:
                block = sparse.csr_array(
                    (data, indices, (bounds - bounds[0]).astype(np.int32)),
                    shape=(len(bounds) - 1, shape[1]),
                )
                block.check_format()
            except ValueError as error:
                raise source.damaged(error) from error
            block.sum_duplicates()
            yield block

    return sparse_values(source, shape, dtype, rows)


def _read(source: Source, dataset: h5py.Dataset, part: Any) -> NDArray[Any]:
    try:
        return dataset[part]
    except (OSError, RuntimeError, ValueError, EOFError) as error:
        raise source.error(
            f"{dataset.name} cannot be read ({error}). Fetch the file again, or write it with "
            "gzip or no compression."
        ) from error
