"""The array types that the stages hand to each other."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# Features × samples: a NumPy array or a SciPy CSR array. NaN marks a missing value.
Block: TypeAlias = Any

_LINE_BYTES, _SAMPLES_TURNED = 64, 256


class FeatureSource(Protocol):
    """A matrix that is read a few features at a time, from memory or from disk."""

    @property
    def n_samples(self) -> int: ...

    @property
    def n_features(self) -> int: ...

    @property
    def n_stored(self) -> int:
        """How many values are held: fewer than the cells if the matrix is sparse."""

    def read(self, start: int, stop: int) -> Block:
        """A run of features, sparse if they are held so."""

    def take(self, positions: Ints) -> Floats:
        """A few features, in the order asked for, as a dense features × samples array."""


def to_dense(block: Block) -> Floats:
    """A float64 copy."""
    if not isinstance(block, np.ndarray):
        return block.toarray(order="C").astype(np.float64, copy=False)
    if block.flags.c_contiguous or block.ndim != 2:
        return np.array(block, dtype=np.float64, order="C")
    # Turned a few samples at a time, whose places in memory the cache can still hold.
    values = np.empty(block.shape)
    for start in range(0, block.shape[1], _SAMPLES_TURNED):
        values[:, start : start + _SAMPLES_TURNED] = block[:, start : start + _SAMPLES_TURNED]
    return values


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """They start on a line of the processor's cache, so that no vector of them straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _LINE_BYTES, np.uint8)
    skipped = -room.ctypes.data % _LINE_BYTES
    return room[skipped : skipped + size].view(dtype).reshape(shape)


def entries_of(block: Block) -> np.ndarray:
    """The values that a block holds: all of a dense one, the entries of a sparse one."""
    return block if isinstance(block, np.ndarray) else block.data


def with_entries(block: Block, values: np.ndarray) -> Block:
    """A block with `values` in the place of `entries_of(block)`."""
    if isinstance(block, np.ndarray):
        return values
    from scipy.sparse import csr_array

    return csr_array((values, block.indices, block.indptr), shape=block.shape)


def compiled_parts(block: Block) -> tuple[Floats, Ints, Ints]:
    """A sparse block's values, their samples and where each row starts, in the kernels' types."""
    kinds = ((block.data, np.float64), (block.indices, np.int32), (block.indptr, np.int64))
    values, samples, starts = (np.require(part, kind, ["C", "W"]) for part, kind in kinds)
    return values, samples, starts


def row_run(block: Block, start: int, stop: int) -> Block:
    """`block[start:stop]`, for which SciPy would look at each value of a sparse one twice."""
    if isinstance(block, np.ndarray):
        return block[start:stop]
    from scipy.sparse import csr_array

    bounds = block.indptr[start : stop + 1]
    stored = slice(bounds[0], bounds[-1])
    parts = block.data[stored], block.indices[stored], bounds - bounds[0]
    return csr_array(parts, shape=(len(bounds) - 1, block.shape[1]))


def stack_blocks(blocks: list[Block]) -> Block:
    if isinstance(blocks[0], np.ndarray):
        whole = np.empty((sum(map(len, blocks)), blocks[0].shape[1]), blocks[0].dtype)
        return np.concatenate(blocks, out=whole)  # by rows, however the blocks lie
    from scipy.sparse import vstack

    return vstack(blocks, format="csr")
