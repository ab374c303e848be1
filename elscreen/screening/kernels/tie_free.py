"""The bounds of moments.py for complete features without ties, many features at a time.

These all have the same u, so each window's Σg, Σg² and Σg³ is one fixed linear form in the running
sums. The loops then run across features, and vectorise however few samples there are.
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import inline_kernel, tight_kernel
from elscreen.screening.kernels.moments import (
    Grid,
    Sums,
    bound_windows,
    make_sums,
    rounding_errors,
    safe_bound,
)
from elscreen.screening.kernels.ranks import LARGEST, Ranked
from elscreen.screening.kernels.search import DONE

_LANES = 32
# With more, a cell between two edges is long enough for moments.py to vectorise.
_MOST_SAMPLES = 600
# The running sums are of r v^0..r v^2, r² v^0..r² v^4 and r³ v^0..r³ v^6, with v = u − ½.
_FIRST, _SECOND, _THIRD, _N_SUMS = 0, 3, 8, 15
# A window's form has a coefficient for each of them, then three constants and three error bounds.
_CONSTANTS, _ERRORS = 15, 18


class Shared(NamedTuple):
    """What such features have in common. `cut` and `mean` are those of `Sums`."""

    v: Floats
    cut: Ints
    mean: Floats
    is_asked: np.ndarray  # False for an empty or repeated window
    forms: Floats


class Bounded(NamedTuple):
    shared: Shared
    slot: Ints  # each feature's row of `bounds`, or −1 if it is left to moments.py
    bounds: Floats


def share(grid: Grid, r: Floats) -> Shared:
    u, sums = (np.arange(len(r)) + 0.5) * (1.0 / len(r)), make_sums(grid)
    bound_windows(grid, u, r, 0, 0.0, np.zeros(3), sums)
    totals = np.array([np.sum(r**power) for power in (1, 2, 3)])
    forms = []
    for k, mean, sharpness in zip(grid.polynomials[:, :3], sums.mean, grid.sharpness, strict=True):
        # A sample's weight is K − K̄ inside the window, and −K̄ outside.
        inside, outside = k - [mean, 0.0, 0.0], (-mean) ** np.arange(1, 4)
        square = np.convolve(inside, inside)
        extra = np.concatenate([inside, square, np.convolve(square, inside)])
        extra[[_FIRST, _SECOND, _THIRD]] -= outside
        errors = rounding_errors(float(len(r)), totals[1], sharpness)
        forms.append([*extra, *(outside * totals), *errors])
    return Shared(u - 0.5, sums.cut, sums.mean, sums.bound != DONE, np.array(forms))


def bound_tie_free(ranked: Ranked, r: Floats, grid: Grid, shared: Shared) -> Bounded:
    is_tie_free = (ranked.listed == len(r)) & (ranked.ties[:, LARGEST] == 1)
    is_tie_free &= len(r) <= _MOST_SAMPLES
    rows = np.flatnonzero(is_tie_free)
    rows = np.resize(rows, (-(-len(rows) // _LANES), _LANES))
    bounds = np.empty((rows.size, len(shared.mean)))
    cell = np.empty((np.diff(shared.cut).max(), _LANES))
    running = np.zeros((len(shared.cut), _N_SUMS * _LANES))
    _bound_batches(ranked.sample, rows, r, grid, shared, cell, running, np.empty(_LANES), bounds)
    return Bounded(shared, np.where(is_tie_free, np.cumsum(is_tie_free) - 1, -1), bounds)


@tight_kernel
def copy_bounds(bounded: Bounded, row: int, sums: Sums) -> None:
    """Leave `sums` as `bound_windows` would for this feature."""
    shared, bounds = bounded.shared, bounded.bounds[bounded.slot[row]]
    for edge in range(len(sums.cut)):
        sums.cut[edge] = shared.cut[edge]
    for w in range(len(bounds)):
        sums.mean[w], sums.bound[w] = shared.mean[w], bounds[w]


@tight_kernel
def _bound_batches(
    sample: Ints,
    batches: Ints,
    r: Floats,
    grid: Grid,
    shared: Shared,
    cell: Floats,
    running: Floats,
    found: Floats,
    bounds: Floats,
) -> None:
    for batch in range(len(batches)):
        for edge in range(1, len(shared.cut)):
            start, stop = shared.cut[edge - 1], shared.cut[edge]
            for lane in range(_LANES):
                held = sample[batches[batch, lane], start:stop]
                for i in range(len(held)):
                    cell[i, lane] = r[np.uint32(held[i])]
            _add_cell(shared.v[start:stop], cell, running[edge - 1], running[edge])
        for w in range(len(shared.mean)):
            _bound_window(shared.forms[w], running[grid.high[w]], running[grid.low[w]], found)
            for lane in range(_LANES):
                bounds[batch * _LANES + lane, w] = found[lane] if shared.is_asked[w] else DONE


@tight_kernel
def _add_cell(v: Floats, cell: Floats, before: Floats, sums: Floats) -> None:
    for j in range(len(sums)):
        sums[j] = before[j]
    for i in range(len(v)):
        r = cell[i]
        for lane in range(_LANES):
            _add_powers(sums, _FIRST, 3, lane, r[lane], v[i])
            _add_powers(sums, _SECOND, 5, lane, r[lane] * r[lane], v[i])
            _add_powers(sums, _THIRD, 7, lane, r[lane] * r[lane] * r[lane], v[i])


@inline_kernel
def _add_powers(sums: Floats, first: int, terms: int, lane: int, factor: float, v: float) -> None:
    power = 1.0
    for j in range(terms):
        sums[(first + j) * _LANES + lane] += factor * power
        power *= v


@tight_kernel
def _bound_window(form: Floats, above: Floats, below: Floats, found: Floats) -> None:
    errors = form[_ERRORS], form[_ERRORS + 1], form[_ERRORS + 2]
    for lane in range(_LANES):
        s = form[_CONSTANTS] + _apply(form, above, below, _FIRST, 3, lane)
        q = form[_CONSTANTS + 1] + _apply(form, above, below, _SECOND, 5, lane)
        t = form[_CONSTANTS + 2] + _apply(form, above, below, _THIRD, 7, lane)
        found[lane] = safe_bound(s, q, t, errors)


@inline_kernel
def _apply(form: Floats, above: Floats, below: Floats, first: int, terms: int, lane: int) -> float:
    total = 0.0
    for j in range(terms):
        at = (first + j) * _LANES + lane
        total += form[first + j] * (above[at] - below[at])
    return total
