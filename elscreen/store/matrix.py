"""A features × samples matrix in HDF5, dense or CSR, written and read a block at a time."""

from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints

_CHUNK_VALUES = 2**15


def write_matrix(
    group: h5py.Group, blocks: Iterable[Block], *, n_samples: int, dtype: DTypeLike, sparse: bool
) -> None:
    """Fill the empty `group` with consecutive blocks of features."""
    group.attrs["n_samples"] = n_samples
    if not sparse:
        values = _growing(group, "values", dtype, n_samples)
        for block in blocks:
            _append(values, block)
        return
    data, indices = _growing(group, "data", dtype), _growing(group, "indices", np.int32)
    row_lengths = [np.zeros(1, dtype=np.int64)]
    for block in blocks:
        block.sum_duplicates()
        block.eliminate_zeros()
        _append(data, block.data)
        _append(indices, block.indices)
        row_lengths.append(np.diff(block.indptr))
    group["indptr"] = np.cumsum(np.concatenate(row_lengths))


def open_matrix(group: h5py.Group) -> FeatureSource:
    """h5py serialises its calls and these classes keep no cursor, so threads may share one."""
    return _DenseMatrix(group) if "values" in group else _SparseMatrix(group)


def _growing(group: h5py.Group, name: str, dtype: DTypeLike, *row_shape: int) -> h5py.Dataset:
    chunk_rows = max(1, _CHUNK_VALUES // int(np.prod(row_shape)))
    return group.create_dataset(
        name, (0, *row_shape), dtype, maxshape=(None, *row_shape), chunks=(chunk_rows, *row_shape)
    )


def _append(dataset: h5py.Dataset, rows: NDArray[Any]) -> None:
    start = len(dataset)
    dataset.resize(start + len(rows), axis=0)
    dataset[start:] = np.ascontiguousarray(rows, dtype=dataset.dtype)


class _DenseMatrix:
    def __init__(self, group: h5py.Group) -> None:
        self._values = group["values"]
        self.n_features, self.n_samples = self._values.shape
        self.n_stored = self.n_features * self.n_samples

    def read(self, start: int, stop: int) -> Block:
        return self._values[start:stop]

    def take(self, positions: Ints) -> Floats:
        taken = np.empty((len(positions), self.n_samples))
        for row, position in zip(taken, positions, strict=True):
            row[:] = self._values[int(position)]
        return taken


class _SparseMatrix:
    def __init__(self, group: h5py.Group) -> None:
        self._data, self._indices = group["data"], group["indices"]
        self._indptr = group["indptr"][()]
        self.n_samples = int(group.attrs["n_samples"])
        self.n_features = len(self._indptr) - 1
        self.n_stored = int(self._indptr[-1])

    def read(self, start: int, stop: int) -> Block:
        from scipy.sparse import csr_array

        bounds = self._indptr[start : stop + 1]
        stored = slice(bounds[0], bounds[-1])
        indptr = (bounds - bounds[0]).astype(np.int32 if self.n_stored < 2**31 else np.int64)
        return csr_array(
            (self._data[stored], self._indices[stored], indptr),
            shape=(len(bounds) - 1, self.n_samples),
        )

    def take(self, positions: Ints) -> Floats:
        taken = np.zeros((len(positions), self.n_samples))
        for row, position in zip(taken, positions, strict=True):
            stored = slice(self._indptr[position], self._indptr[position + 1])
            row[self._indices[stored]] = self._data[stored]
        return taken
