"""The array types that the stages hand to each other."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# Features × samples: a NumPy array or a SciPy CSR array. NaN marks a missing value.
Block: TypeAlias = Any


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
    values = block if isinstance(block, np.ndarray) else block.toarray()
    return np.array(values, dtype=np.float64, order="C")


def entries_of(block: Block) -> np.ndarray:
    """The values that a block holds: all of a dense one, the entries of a sparse one."""
    return block if isinstance(block, np.ndarray) else block.data


def with_entries(block: Block, values: np.ndarray) -> Block:
    """A block with `values` in the place of `entries_of(block)`."""
    if isinstance(block, np.ndarray):
        return values
    from scipy.sparse import csr_array

    return csr_array((values, block.indices, block.indptr), shape=block.shape)


def stack_blocks(blocks: list[Block]) -> Block:
    if isinstance(blocks[0], np.ndarray):
        return np.concatenate(blocks)
    from scipy.sparse import vstack

    return vstack(blocks, format="csr")
