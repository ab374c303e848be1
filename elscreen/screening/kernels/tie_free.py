"""The bounds of moments.py for complete features without ties, many features at a time.

These all have the same u, so each window's Σg, Σg² and Σg³ are fixed weighted sums of the
response's powers. The loops then run across features, and vectorise however few samples there are.
So is the part of a window's weights that each covariate explains.
A bound need not be exact, so single precision does, with room for its rounding.
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints, aligned_zeros
from elscreen.core.compiled import inline_kernel, tight_kernel
from elscreen.screening.kernels.moments import Grid, Sums, bound_windows, make_sums
from elscreen.screening.kernels.ranks import LARGEST, Ranked
from elscreen.screening.kernels.search import DONE, INFINITE, LEAST_FREE_SHARE

_LANES, _STRIDE = 128, 8  # features, and samples, in one step
# With more, a cell between two edges is long enough for moments.py to vectorise.
_MOST_SAMPLES = 600
_ROUNDING, _FURTHER_ROUNDINGS = 2.0**-24, 32
_ROOM = 1.001  # for the rounding of an inflation

_single = np.float32


class Shared(NamedTuple):
    """What such features have in common. `cut` and `mean` are those of `Sums`."""

    cut: Ints
    mean: Floats
    is_asked: np.ndarray  # False for an empty or repeated window
    r: np.ndarray
    basis: np.ndarray  # covariates × samples
    spread: np.ndarray  # each window's Σ(K − K̄)²
    # Windows × the powers 1 to 3: the sum, if every sample had the weight of those outside.
    outside: np.ndarray
    errors: np.ndarray  # the same, and then that of a sum with a covariate
    # A piece is the part of a window in one stride of samples. They are listed stride by stride.
    first_piece: Ints  # of each stride
    window: Ints  # of each piece
    extra: np.ndarray  # powers × (pieces · stride): what each sample adds to that outer weight's


class Bounded(NamedTuple):
    shared: Shared
    slot: Ints  # each feature's place in `bounds`, or −1 if it is left to moments.py
    bounds: np.ndarray  # batches × windows × lanes


def share(grid: Grid, r: Floats, basis: Floats) -> Shared:
    r, basis = r[:_MOST_SAMPLES], basis[:_MOST_SAMPLES]  # with more, nothing of this is used
    u, sums = (np.arange(len(r)) + 0.5) * (1.0 / len(r)), make_sums(grid)
    bound_windows(grid, u, r, 0, 0.0, np.zeros(3), sums)
    distance, powers = u - grid.centre[:, None], np.arange(1, 4)[:, None]
    kernel = 1.0 + distance * (grid.slope[:, None] - grid.sharpness[:, None] * distance)
    weights, level = np.maximum(kernel, 0.0) - sums.mean[:, None], -sums.mean[:, None]
    n_strides = -(-len(r) // _STRIDE)
    extra = np.zeros((len(weights), 3, n_strides * _STRIDE), _single)
    for k, (inner, outer) in enumerate(zip(_powers(weights), _powers(level), strict=True)):
        extra[:, k, : len(r)] = inner - outer
    outside = level**powers.T * np.sum(r**powers, axis=1)
    largest = np.abs(extra).max(axis=2) * np.sum(np.abs(r) ** powers, axis=1) + np.abs(outside)
    steps = (sums.cut[grid.high] - sums.cut[grid.low] + _FURTHER_ROUNDINGS)[:, None]
    of_covariate = np.abs(extra[:, 0]).max(axis=1) * np.sqrt(len(r))
    errors = _ROUNDING * steps * np.column_stack([largest, of_covariate]) + 1e-8
    pieces = extra.reshape(len(weights), 3, n_strides, _STRIDE)
    stride, window = np.nonzero(pieces.any(axis=(1, 3)).T)
    return Shared(
        sums.cut,
        sums.mean,
        sums.bound != DONE,
        r.astype(_single),
        np.array(basis.T, _single, order="C"),
        np.sum(weights**2, axis=1).astype(_single),
        outside.astype(_single),
        errors.astype(_single),
        np.searchsorted(stride, np.arange(n_strides + 1)),
        window.copy(),
        pieces[window, :, stride].swapaxes(0, 1).reshape(3, -1).copy(),
    )


def _powers(values: Floats) -> tuple[Floats, Floats, Floats]:
    return values, values * values, values * values * values


def bound_tie_free(ranked: Ranked, n: int, shared: Shared) -> Bounded:
    """The bounds allow for each window's inflation."""
    is_tie_free = (ranked.listed == n) & (ranked.ties[:, LARGEST] == 1) & (n <= _MOST_SAMPLES)
    rows = np.flatnonzero(is_tie_free)
    rows = np.resize(rows, (-(-len(rows) // _LANES), _LANES))
    bounds = np.empty((len(rows), len(shared.mean), _LANES), _single)
    values = aligned_zeros((2, _STRIDE * _LANES), _single)
    sums = aligned_zeros((3, len(shared.mean) * _LANES), _single)
    _bound_batches(ranked.sample, rows, shared, values, sums, bounds)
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
    sample: Ints, batches: Ints, shared: Shared, values: Floats, sums: Floats, bounds: Floats
) -> None:
    n_windows, errors = len(shared.mean), shared.errors
    for batch in range(len(batches)):
        for k in range(3):
            for w in range(n_windows):
                _fill_lanes(sums[k, w * _LANES :], shared.outside[w, k])
        _add_up(sample, batches[batch], shared.r, 3, shared, values, sums)
        for w in range(n_windows):
            at, out = w * _LANES, bounds[batch, w]
            _bound_lanes(sums[0, at:], sums[1, at:], sums[2, at:], errors[w], out)
        if len(shared.basis):
            _inflate(sample, batches[batch], shared, values, sums, bounds[batch])
        for w in range(n_windows):
            if not shared.is_asked[w]:
                _fill_lanes(bounds[batch, w], _single(DONE))


@tight_kernel
def _inflate(
    sample: Ints, rows: Ints, shared: Shared, values: Floats, sums: Floats, bounds: Floats
) -> None:
    """Raise the bounds by the most that `inflation_of` could be."""
    parts, explained = sums[0], sums[1]
    for i in range(len(parts)):
        parts[i] = explained[i] = 0.0
    for column in range(len(shared.basis)):
        _add_up(sample, rows, shared.basis[column], 1, shared, values, sums)
        for w in range(len(bounds)):
            error, at = shared.errors[w, 3], np.uint64(w * _LANES)
            for lane in range(_LANES):
                most = abs(parts[at + np.uint64(lane)]) + error
                explained[at + np.uint64(lane)] += most * most
                parts[at + np.uint64(lane)] = 0.0
    for w in range(len(bounds)):
        spread, own, out = shared.spread[w], explained[w * _LANES :], bounds[w]
        least = _single(LEAST_FREE_SHARE) * spread + _single(1e-30)
        for lane in range(_LANES):
            free = spread - own[lane]
            out[lane] *= _single(_ROOM) * spread / (free if free > least else least)


@tight_kernel
def _add_up(
    sample: Ints, rows: Ints, r: Floats, n_powers: int, shared: Shared, values: Floats, sums: Floats
) -> None:
    """Add each window's weighted sums of the first powers of `r`, in each feature's order.

    One stride of samples serves all its windows before the next, and so stays in the cache.
    """
    plain, power, first_piece = values[0], values[1], shared.first_piece
    for stride in range(len(first_piece) - 1):
        _gather(sample, rows, r, stride * _STRIDE, plain)
        for k in range(n_powers):
            for i in range(_STRIDE * _LANES):
                power[i] = power[i] * plain[i] if k else plain[i]
            for piece in range(first_piece[stride], first_piece[stride + 1]):
                at, to = piece * _STRIDE, shared.window[np.uint64(piece)] * _LANES
                _add_piece(shared.extra[k], at, power, sums[k], to)


@inline_kernel
def _fill_lanes(lanes: Floats, value: float) -> None:
    for lane in range(_LANES):
        lanes[lane] = value


@inline_kernel
def _gather(sample: Ints, rows: Ints, r: Floats, start: int, values: Floats) -> None:
    """Samples × lanes. Beyond the last sample the weights are 0, so any value will do."""
    last = len(r) - 1 - start
    for lane in range(_LANES):
        order, at = sample[np.uint64(rows[lane])], np.uint64(start)
        if last >= _STRIDE - 1:
            for i in range(_STRIDE):
                values[i * _LANES + lane] = r[np.uint32(order[at + np.uint64(i)])]
        else:
            for i in range(_STRIDE):
                values[i * _LANES + lane] = r[np.uint32(order[at + np.uint64(min(i, last))])]


@inline_kernel
def _add_piece(weights: Floats, start: int, values: Floats, sums: Floats, to: int) -> None:
    some = weights[np.uint64(start) :]
    a, b, c, d, e, f, g, h = some[0], some[1], some[2], some[3], some[4], some[5], some[6], some[7]
    for k in range(_LANES):
        sums[np.uint64(to + k)] += (
            a * values[k] + b * values[k + _LANES] + c * values[k + 2 * _LANES]
            + d * values[k + 3 * _LANES] + e * values[k + 4 * _LANES] + f * values[k + 5 * _LANES]
            + g * values[k + 6 * _LANES] + h * values[k + 7 * _LANES]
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
