"""Each feature's samples in rising order, with u = (mid-rank − ½)/n."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, compiled_parts, to_dense
from elscreen.core.compiled import kernel, tight_kernel
from elscreen.screening.kernels.sorting import sort_rows, sort_run


class Ranked(NamedTuple):
    """One row a feature. Missing values are left out, and so are the zeros of a mostly zero row."""

    sample: Ints  # features × width: the listed samples, in rising order of value
    u: Floats  # features × width
    listed: Ints  # how much of each row is in use
    zeros: Ints  # how many zeros are left out
    zero_u: Floats  # their common u
    ties: Ints  # features × 4: see the constants below

    def rows(self, chosen: Ints) -> "Ranked":
        """A copy."""
        return Ranked._make(field[chosen] for field in self)


# Columns of Ranked.ties: the two largest blocks of equal values, how many values lie below the
# largest, and Σ (size³ − size) over all blocks.
LARGEST, SECOND, BELOW, CUBES = range(4)


def rank_block(block: Block) -> Ranked:
    """Rank a dense or CSR block, with the same result for both."""
    n_rows, n = block.shape
    listed, zeros = np.empty(n_rows, np.int64), np.empty(n_rows, np.int64)
    width = n if isinstance(block, np.ndarray) else int(np.diff(block.indptr).max(initial=1))
    if 2 * width >= n or np.isnan(block.data).any():
        values, slots = to_dense(block), np.empty(block.shape, np.int32)
        _list_dense(values, slots, listed, zeros)
    else:
        values, slots = np.empty((n_rows, width)), np.empty((n_rows, width), np.int32)
        _list_sparse(*compiled_parts(block), n, values, slots, listed, zeros)

    places, bins = sort_rows(values, listed)
    ties = np.empty((n_rows, 4), np.int64)
    ranked = Ranked(places, np.empty(places.shape), listed, zeros, np.zeros(n_rows), ties)
    _fill_ranks(values, bins, slots, n, ranked)
    return ranked


def stack_rows(features: Sequence[Ranked]) -> Ranked:
    """One block from features that were ranked singly."""
    shape = len(features), max(feature.u.shape[1] for feature in features)
    sample, u = np.empty(shape, np.int32), np.empty(shape)
    for row, feature in enumerate(features):
        width = feature.u.shape[1]
        sample[row, :width], u[row, :width] = feature.sample[0], feature.u[0]
    return Ranked(
        sample, u, *map(np.concatenate, zip(*(each[2:] for each in features), strict=True))
    )


@kernel
def _list_dense(values: Floats, slots: Ints, listed: Ints, zeros: Ints) -> None:
    """Move the values to list to the front of each row. `slots` is unset for a whole row."""
    n = values.shape[1]
    for row in range(len(values)):
        missing = zero = 0
        for i in range(n):
            missing += np.isnan(values[row, i])
            zero += values[row, i] == 0.0
        zeros[row] = zero if 2 * zero > n and missing == 0 else 0
        listed[row] = n - missing - zeros[row]
        if listed[row] < n:
            kept = 0
            for i in range(n):
                value = values[row, i]
                values[row, kept], slots[row, kept] = value, i
                kept += value != 0.0 if zeros[row] else not np.isnan(value)


@tight_kernel
def _list_sparse(
    data: Floats,
    columns: Ints,
    starts: Ints,
    n: int,
    values: Floats,
    slots: Ints,
    listed: Ints,
    zeros: Ints,
) -> None:
    for row in range(len(values)):
        kept = 0
        for entry in range(starts[row], starts[row + 1]):
            values[row, kept], slots[row, kept] = data[entry], columns[entry]
            kept += data[entry] != 0.0
        listed[row], zeros[row] = kept, n - kept


@tight_kernel
def _fill_ranks(values: Floats, bins: Ints, slots: Ints, n: int, ranked: Ranked) -> None:
    for row in range(len(values)):
        count, zeros, ties = ranked.listed[row], ranked.zeros[row], ranked.ties[row]
        x, order, u = values[row, :count], ranked.sample[row, :count], ranked.u[row, :count]
        step, negatives = 1.0 / max(count + zeros, 1), 0
        for i in range(count if zeros else 0):
            negatives += x[i] < 0.0
        for i in range(count):
            u[i] = (i + 0.5 + (zeros if i >= negatives else 0)) * step
        ranked.zero_u[row] = (negatives + 0.5 * zeros) * step

        ties[LARGEST] = zeros or min(count, 1)
        ties[SECOND] = count > (0 if zeros else 1)
        ties[BELOW], ties[CUBES] = negatives, zeros**3 - zeros
        bin_of, crowded = bins[row], 0
        for i in range(count - 1):
            crowded += bin_of[i] == bin_of[i + 1]
        start = 0
        while crowded:
            stop = start + 1
            while stop < count and bin_of[stop] == bin_of[start]:
                stop += 1
            if stop - start > 1:
                sort_run(x, order[start:stop])
                _share_ranks(x, order, start, stop, u, ties)
                crowded -= stop - start - 1
            start = stop
        for i in range(count if count < n else 0):
            order[i] = slots[row, order[i]]


@tight_kernel
def _share_ranks(x: Floats, order: Ints, start: int, end: int, u: Floats, ties: Ints) -> None:
    """Give the equal values between `start` and `end` their mid-rank, and note them in `ties`."""
    while start < end:
        stop = start + 1
        while stop < end and x[order[stop]] == x[order[start]]:
            stop += 1
        size = stop - start
        u[start:stop] = 0.5 * (u[start] + u[stop - 1])
        if size > ties[LARGEST]:
            ties[SECOND] = ties[LARGEST] if size < len(u) else 0
            ties[LARGEST], ties[BELOW] = size, start
        else:
            ties[SECOND] = max(ties[SECOND], size)
        ties[CUBES] += size**3 - size
        start = stop


@tight_kernel
def weighted_spread(ranked: Ranked, weights: Floats, out: Floats) -> None:
    """Each row's Σ weight × (u − ½)² over its Σ (u − ½)². The samples' `weights` have mean 1."""
    for row in range(len(out)):
        at_zero = (ranked.zero_u[row] - 0.5) ** 2 if ranked.zeros[row] else 0.0
        weighted = plain = at_zero * len(weights)
        for i in range(ranked.listed[row]):
            excess = (ranked.u[row, i] - 0.5) ** 2 - at_zero
            weighted += excess * weights[np.uint32(ranked.sample[row, i])]
            plain += excess
        out[row] = weighted / plain if plain > 0.0 else 1.0


@tight_kernel
def rank_correlation(ranked: Ranked, other_u: Floats, out: Floats) -> None:
    """Spearman's ρ of each row with a vector whose u − ½ is `other_u`."""
    n = len(other_u)
    all_squares = 0.0
    for i in range(n):
        all_squares += other_u[i] ** 2
    for row in range(len(out)):
        count = ranked.listed[row]
        sample, u, m = ranked.sample[row], ranked.u[row], count + ranked.zeros[row]
        origin = ranked.zero_u[row] if ranked.zeros[row] else 0.5
        product = total = squares = 0.0
        for i in range(count):
            other = other_u[np.uint32(sample[i])]
            product += (u[i] - origin) * other
            total += other
            squares += other * other
        other_spread = all_squares if m == n else squares - total**2 / max(m, 1)
        spread = other_spread * (m**3 - m - ranked.ties[row, CUBES]) / (12.0 * max(m, 1) ** 2)
        out[row] = product / np.sqrt(spread) if spread > 0.0 else 0.0
