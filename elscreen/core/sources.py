"""FeatureSources that need no file."""

from dataclasses import dataclass

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints, to_dense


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
        return self.values[start:stop]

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
        return self.source.read(start, stop)[:, self.rows]

    def take(self, positions: Ints) -> Floats:
        return self.source.take(positions)[:, self.rows]
