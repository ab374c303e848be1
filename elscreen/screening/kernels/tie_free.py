"""The bounds of moments.py for complete features without ties, many features at a time.

These all have the same u, so each window's Σg, Σg² and Σg³ are fixed weighted sums of the
response's powers. The loops then run across features, and vectorise however few samples there are.
A bound need not be exact, so single precision does, with room for its rounding.
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import inline_kernel, tight_kernel
from elscreen.screening.kernels.moments import Grid, Sums, bound_windows, make_sums
from elscreen.screening.kernels.ranks import LARGEST, Ranked
from elscreen.screening.kernels.search import DONE, INFINITE

_LANES, _STRIDE = 64, 8  # features, and samples, in one step
_TILE = 32  # samples gathered for all lanes before the next, so that they stay in the cache
# With more, a cell between two edges is long enough for moments.py to vectorise.
_MOST_SAMPLES = 600
_ROUNDING, _FURTHER_ROUNDINGS = 2.0**-24, 32

_single = np.float32


class Shared(NamedTuple):
    """What such features have in common. `cut` and `mean` are those of `Sums`."""

    cut: Ints
    mean: Floats
    is_asked: np.ndarray  # False for an empty or repeated window
    # Each is windows × the powers 1 to 3.
    outside: np.ndarray  # the sum, if every sample had the weight of those outside the window
    extra: np.ndarray  # and what each sample inside adds to that weight's power
    errors: np.ndarray


class Bounded(NamedTuple):
    shared: Shared
    slot: Ints  # each feature's place in `bounds`, or −1 if it is left to moments.py
    bounds: np.ndarray  # batches × windows × lanes


def share(grid: Grid, r: Floats) -> Shared:
    r = r[:_MOST_SAMPLES]  # with more, nothing of this is used
    u, sums = (np.arange(len(r)) + 0.5) * (1.0 / len(r)), make_sums(grid)
    bound_windows(grid, u, r, 0, 0.0, np.zeros(3), sums)
    distance, powers = u - grid.centre[:, None], np.arange(1, 4)[:, None]
    kernel = 1.0 + distance * (grid.slope[:, None] - grid.sharpness[:, None] * distance)
    weights, level = np.maximum(kernel, 0.0) - sums.mean[:, None], -sums.mean[:, None]
    extra = np.zeros((len(weights), 3, len(r) + _STRIDE), _single)
    for k, (inner, outer) in enumerate(zip(_powers(weights), _powers(level), strict=True)):
        extra[:, k, : len(r)] = inner - outer
    outside = level**powers.T * np.sum(r**powers, axis=1)
    largest = np.abs(extra).max(axis=2) * np.sum(np.abs(r) ** powers, axis=1) + np.abs(outside)
    steps = (sums.cut[grid.high] - sums.cut[grid.low] + _FURTHER_ROUNDINGS)[:, None]
    errors = _ROUNDING * steps * largest + 1e-8
    return Shared(
        sums.cut,
        sums.mean,
        sums.bound != DONE,
        outside.astype(_single),
        extra,
        errors.astype(_single),
    )


def _powers(values: Floats) -> tuple[Floats, Floats, Floats]:
    return values, values * values, values * values * values


def bound_tie_free(ranked: Ranked, r: Floats, grid: Grid, shared: Shared) -> Bounded:
    is_tie_free = (ranked.listed == len(r)) & (ranked.ties[:, LARGEST] == 1)
    is_tie_free &= len(r) <= _MOST_SAMPLES
    rows = np.flatnonzero(is_tie_free)
    rows = np.resize(rows, (-(-len(rows) // _LANES), _LANES))
    bounds = np.empty((len(rows), len(shared.mean), _LANES), _single)
    powers = np.zeros((3, shared.extra.shape[2] * _LANES), _single)
    sums = np.empty((3, _LANES), _single)
    single = r[:_MOST_SAMPLES].astype(_single)
    _bound_batches(ranked.sample, rows, single, grid, shared, powers, sums, bounds)
    return Bounded(shared, np.where(is_tie_free, np.cumsum(is_tie_free) - 1, -1), bounds)


@inline_kernel
def copy_bounds(bounded: Bounded, row: int, sums: Sums) -> None:
    """Leave `sums` as `bound_windows` would for this feature."""
    shared, slot = bounded.shared, np.uint32(bounded.slot[row])
    if row == 0 or bounded.slot[row - 1] < 0:
        for edge in range(len(sums.cut)):
            sums.cut[edge] = shared.cut[edge]
        for w in range(len(sums.mean)):
            sums.mean[w] = shared.mean[w]
    bounds, lane = bounded.bounds[slot // _LANES], np.uint32(slot % _LANES)
    for w in range(len(bounds)):
        sums.bound[w] = bounds[w, lane]


@tight_kernel
def _bound_batches(
    sample: Ints,
    batches: Ints,
    r: Floats,
    grid: Grid,
    shared: Shared,
    powers: Floats,
    sums: Floats,
    bounds: Floats,
) -> None:
    first, second, third = powers[0], powers[1], powers[2]
    for batch in range(len(batches)):
        for start in range(0, len(r), _TILE):
            for lane in range(_LANES):
                order, tile = sample[batches[batch, lane], start:], first[start * _LANES + lane :]
                for i in range(min(_TILE, len(r) - start)):
                    tile[i * _LANES] = r[np.uint32(order[i])]
        for i in range(len(first)):
            second[i], third[i] = first[i] * first[i], first[i] * first[i] * first[i]
        for w in range(len(shared.mean)):
            if not shared.is_asked[w]:
                bounds[batch, w] = DONE
                continue
            start, stop = shared.cut[grid.low[w]], shared.cut[grid.high[w]]
            for k in range(3):
                _weighted_sums(
                    shared.outside[w, k], shared.extra[w, k], powers[k], start, stop, sums[k]
                )
            _bound_lanes(sums[0], sums[1], sums[2], shared.errors[w], bounds[batch, w])


@inline_kernel
def _weighted_sums(
    origin: float, weights: Floats, values: Floats, start: int, stop: int, sums: Floats
) -> None:
    """Each lane's sum over the samples from `start`. Beyond `stop` the weights are 0."""
    for lane in range(len(sums)):
        sums[lane] = origin
    for i in range(start, stop, _STRIDE):
        some, rows = weights[i:], values[i * _LANES :]
        a, b, c, d = some[0], some[1], some[2], some[3]
        e, f, g, h = some[4], some[5], some[6], some[7]
        for k in range(len(sums)):
            sums[k] += (
                a * rows[k] + b * rows[k + _LANES] + c * rows[k + 2 * _LANES]
                + d * rows[k + 3 * _LANES] + e * rows[k + 4 * _LANES] + f * rows[k + 5 * _LANES]
                + g * rows[k + 6 * _LANES] + h * rows[k + 7 * _LANES]
            )  # fmt: skip


@inline_kernel
def _bound_lanes(first: Floats, second: Floats, third: Floats, errors: Floats, out: Floats) -> None:
    """`ratio_bound` at the worst that the errors allow, multiplied out to need one division."""
    s_error, q_error, t_error = errors[0], errors[1], errors[2]
    for lane in range(len(out)):
        s, q, t = first[lane], second[lane] - q_error, third[lane]
        t = (t if s > s_error else -t if s < -s_error else abs(t)) + t_error
        s = abs(s) + s_error
        square, skew = q * q, s * t
        gap = square - skew
        if skew > _single(0):
            above, below = q * (square + _single(5) * gap), _single(3) * gap * (square + gap)
        else:
            above, below = _single(11) * square + gap, q * (_single(3) * square + _single(9) * gap)
        is_finite = (q > q_error) & (gap > _single(1e-4) * square)
        out[lane] = s * s * above / below if is_finite else _single(2 * INFINITE)
