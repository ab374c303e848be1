"""Parts of the samples: dealing them, and showing a matrix through one."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.design.design import Outcome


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


def deal(outcome: Outcome, hands: int, stream: tuple[int, ...]) -> Ints:
    """Each sample's hand, at random, with two classes shared out evenly."""
    order = np.random.default_rng(stream).permutation(len(outcome.y))
    if outcome.is_binary:
        order = order[np.argsort(outcome.y[order], kind="stable")]
    hand = np.empty(len(order), np.int64)
    hand[order] = np.arange(len(order)) % hands
    return hand
