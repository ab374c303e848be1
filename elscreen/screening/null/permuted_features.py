"""The features that a group's null permutes, ranked without holding many long ones at once."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from elscreen.core.arrays import Block, FeatureSource, Ints
from elscreen.screening.kernels.null import Chunk
from elscreen.screening.kernels.ranks import Ranked, stack_rows

# From here on, features are read and ranked singly, and sparse ones stay sparse.
MANY_SAMPLES = 10_000
_VALUES_HELD, _FEWEST_HELD = 1 << 22, 10


def with_ranked_features(
    chunks: list[Chunk],
    source: FeatureSource,
    members: Ints,
    width: int,
    rank: Callable[[Block], Ranked],
) -> Iterator[tuple[Chunk, Callable[[], Ranked]]]:
    """Pair each chunk of permutations with a function that ranks the features it permutes."""
    if source.n_samples < MANY_SAMPLES:
        ranked = rank(source.take(members))
        for chunk in chunks:
            yield chunk, partial(ranked.rows, chunk.turns(len(members)))
        return

    @lru_cache(max(_VALUES_HELD // width, _FEWEST_HELD))
    def member(position: int) -> Ranked:
        return rank(source.read(position, position + 1))

    # In this order, the chunks that need a member follow each other.
    for chunk in sorted(chunks, key=lambda chunk: chunk.start % len(members)):
        positions = members[chunk.turns(len(members))].tolist()
        yield chunk, partial(stack_rows, [member(position) for position in positions])
