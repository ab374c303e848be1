"""FeatureSources that need no file."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints, row_run, stack_blocks, to_dense

_VALUES_PER_READ, _VALUES_PER_SEEK = 1 << 21, 1 << 14
_RUNS = 64


@dataclass(frozen=True)
class MemorySource:
    values: Block  # features × samples

    @property
    def n_samples(self) -> int:
        return self.values.shape[1]

    @property
    def n_features(self) -> int:
        return self.values.shape[0]

    @property
    def n_stored(self) -> int:
        return self.values.size

    def read(self, start: int, stop: int) -> Block:
        return row_run(self.values, start, stop)

    def take(self, positions: Ints) -> Floats:
        return to_dense(self.values[positions])


@dataclass(frozen=True)
class SampleSubset:
    """A FeatureSource that shows only some samples of another."""

    source: FeatureSource
    rows: Ints

    @property
    def n_samples(self) -> int:
        return len(self.rows)

    @property
    def n_features(self) -> int:
        return self.source.n_features

    @property
    def n_stored(self) -> int:
        return self.source.n_stored * len(self.rows) // self.source.n_samples

    def read(self, start: int, stop: int) -> Block:
        block = self.source.read(start, stop)
        # Indexing would turn a dense block in memory.
        return block.take(self.rows, 1) if isinstance(block, np.ndarray) else block[:, self.rows]

    def take(self, positions: Ints) -> Floats:
        return self.source.take(positions)[:, self.rows]


def spaced_features(source: FeatureSource, count: int) -> Block:
    """About so many features, in evenly spaced runs, which are quick to read from a file."""
    n_runs = min(_RUNS, count)
    if (length := count // n_runs) * n_runs >= source.n_features or count >= source.n_features:
        return source.read(0, source.n_features)
    starts = (source.n_features * k // n_runs for k in range(n_runs))
    return stack_blocks([source.read(start, start + length) for start in starts])


def take_samples(source: FeatureSource, positions: Ints, samples: Ints) -> Floats:
    """`take` for many features, without holding more than a few of them in all samples.

    Where they are a good part of the matrix, reading it in runs is quicker than one by one.
    """
    taken = np.empty((len(positions), len(samples)))
    step = max(_VALUES_PER_READ // source.n_samples, 1)
    for run in np.unique(positions // step):
        here, start = np.flatnonzero(positions // step == run), run * step
        if len(here) * _VALUES_PER_SEEK < step * source.n_samples:
            taken[here] = source.take(positions[here])[:, samples]
        else:
            block = source.read(start, min(start + step, source.n_features))
            taken[here] = to_dense(block[positions[here] - start][:, samples])
    return taken
