"""Null draws: a feature's ranks given to the samples at random, within any subjects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Ints
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.ranks import Ranked

PILOT_STREAM, TEST_STREAM, FURTHER_STREAM = range(3)

_VALUES_PER_CHUNK = 1 << 18
_FEWEST_CHUNKS = 4  # so that threads can share them


class Pool:
    """The samples that a draw deals out, in a stretch for each subject if there are any."""

    def __init__(self, sample_order: Ints, subjects: Ints | None) -> None:
        self.order, self.subjects = sample_order.astype(np.int32), subjects
        if subjects is not None:
            self.subjects = np.unique(subjects, return_inverse=True)[1].astype(np.int32)
            self.order = self.order[np.argsort(self.subjects[self.order], kind="stable")]
            self.edges = np.append(0, np.cumsum(np.bincount(self.subjects)))


@dataclass(frozen=True)
class Chunk:
    """Draws `start` to `stop` of one stream. They depend on nothing else, so anyone may do them."""

    stream: tuple[int, ...]
    start: int
    stop: int

    def turns(self, n_members: int) -> Ints:
        """The member that each draw permutes."""
        return np.arange(self.start, self.stop) % n_members

    def shuffle(self, draws: Ranked, pool: Pool) -> Ranked:
        """In place. `draws` has a row for each of `turns`."""
        bits = np.random.PCG64([*self.stream, self.start]).random_raw(draws.listed.sum() // 2 + 1)
        given = draws.sample, draws.listed, pool.order.copy(), bits.view(np.uint32)
        if pool.subjects is None:
            _shuffle(*given)
        else:
            _shuffle_within(*given, pool.subjects, pool.edges, pool.edges.copy())
        return draws


def chunks(stream: tuple[int, ...], n_draws: int, width: int) -> Iterator[Chunk]:
    size = max(min(_VALUES_PER_CHUNK // width, n_draws // _FEWEST_CHUNKS), 8)
    for start in range(0, n_draws, size):
        yield Chunk(stream, start, min(start + size, n_draws))


@tight_kernel
def _shuffle(sample: Ints, listed: Ints, pool: Ints, random: Ints) -> None:
    """Fisher and Yates's shuffle, stopped once a row's listed samples are drawn."""
    used = 0
    for row in range(len(listed)):
        for i in range(listed[row]):
            other = np.uint32(i + ((np.int64(random[used + i]) * (len(pool) - i)) >> 32))
            sample[row, i] = pool[other]
            pool[other] = pool[i]
            pool[i] = sample[row, i]
        used += listed[row]


@tight_kernel
def _shuffle_within(
    sample: Ints, listed: Ints, pool: Ints, random: Ints, subjects: Ints, edges: Ints, ahead: Ints
) -> None:
    """The same in each subject's stretch of the pool."""
    used = 0
    for row in range(len(listed)):
        for subject in range(len(edges)):
            ahead[subject] = edges[subject]
        for i in range(listed[row]):
            subject = subjects[sample[row, i]]
            at = ahead[subject]
            other = at + ((np.int64(random[used + i]) * (edges[subject + 1] - at)) >> 32)
            sample[row, i] = pool[other]
            pool[other] = pool[at]
            pool[at] = sample[row, i]
            ahead[subject] += 1
        used += listed[row]
