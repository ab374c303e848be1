"""The marginal model: g_i = (K(u_i) − K̄) r_i, with windows on each feature's own ranks.

K is a quadratic in u inside its window, so running sums of r^j u^k give Σg, Σg² and Σg³ of every
window at once. Those bound ℓ, and the exact ℓ is solved only where it could be the maximum.
"""

import math
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import inline_kernel, tight_kernel
from elscreen.screening.kernels.evidence import (
    NO_EVIDENCE,
    NO_LINES,
    EvidenceLines,
    evidence_of,
    least_key,
    rate_scales,
)
from elscreen.screening.kernels.inflation import inflate_window, inflate_windows, make_projections
from elscreen.screening.kernels.likelihood import (
    SERIES_TERMS,
    SERIES_TOO_SHORT,
    moments_without,
    power_totals,
    solve,
)
from elscreen.screening.kernels.moments import (
    Grid,
    Sums,
    bound_windows,
    make_grid,
    make_sums,
    weight_at,
)
from elscreen.screening.kernels.ranks import Ranked
from elscreen.screening.kernels.scores import window_scores
from elscreen.screening.kernels.search import (
    DONE,
    INFINITE,
    KEY,
    LOCATION,
    N_FIELDS,
    SIDE,
    SIGN,
    beats,
    floor_under,
    key_of,
    take_best,
)
from elscreen.screening.kernels.tie_free import Bounded, bound_tie_free, copy_bounds, share
from elscreen.screening.kernels.windows import Windows

_NEGLIGIBLE = 1e-12


class Response(NamedTuple):
    r: Floats  # centred, of unit variance
    moments: Floats  # Σr, Σr², ...
    extent: float  # max |r|
    basis: Floats  # samples × covariates, orthonormal, without the intercept


class Scratch(NamedTuple):
    r: Floats  # the response in the feature's order
    g: Floats
    zero_moments: Floats
    is_listed: Ints
    projections: Floats
    inflation: Floats  # of each window
    promise: Floats  # roughly, the most evidence that each scale could give
    floors: Floats  # what each scale must exceed to give the least evidence that is wanted


class RankScanner:
    def __init__(self, r: Floats, basis: Floats, windows: Windows) -> None:
        extent = float(np.abs(r).max())
        self._response = Response(r, power_totals(r), extent, np.ascontiguousarray(basis))
        self._grid = make_grid(windows)
        self._sums = make_sums(self._grid)
        self._shared = share(self._grid, r, basis)

    def scores(self, ranked: Ranked) -> Floats:
        return window_scores(ranked, self._grid, self._response.r[:, None], self._response.basis)

    def scan(self, ranked: Ranked, lines_of: EvidenceLines = NO_LINES, skip: bool = True) -> Floats:
        """Features × scales × the fields of search.py, for each scale's best window.

        With a `lines_of`, a scale that cannot give a feature's evidence is left at 0.
        """
        (n, n_covariates), grid = self._response.basis.shape, self._grid
        best = np.zeros((len(ranked.listed), len(grid.first) - 1, N_FIELDS))
        scratch = Scratch(
            r=np.empty(n),
            g=np.empty(n),
            zero_moments=np.empty(SERIES_TERMS),
            is_listed=np.empty(n, np.uint8),
            projections=make_projections(grid, n_covariates),
            inflation=np.ones(len(grid.centre)),
            promise=np.empty(best.shape[1]),
            floors=np.zeros(best.shape[1]),
        )
        sums = Sums._make(part.copy() for part in self._sums)
        bounded = bound_tie_free(ranked, n, self._shared)
        lines_of = lines_of if skip else NO_LINES
        _scan(ranked, self._response, grid, bounded, lines_of, skip, sums, scratch, best)
        return best


@tight_kernel
def _scan(
    ranked: Ranked,
    response: Response,
    grid: Grid,
    bounded: Bounded,
    lines_of: EvidenceLines,
    skip: bool,
    sums: Sums,
    scratch: Scratch,
    best: Floats,
) -> None:
    weighed, half_n, n_scales = len(lines_of.lines) > 0, lines_of.half_n, best.shape[1]
    has_basis, floors_of = response.basis.shape[1] > 0, -1
    for row in range(len(best)):
        count, zeros, zero_u = ranked.listed[row], ranked.zeros[row], ranked.zero_u[row]
        if count == 0:
            continue
        sample, u, r = ranked.sample[row, :count], ranked.u[row, :count], scratch.r[:count]
        is_tie_free = bounded.slot[row] >= 0
        if is_tie_free:
            copy_bounds(bounded, row, sums)
        else:
            _gather(response, sample, zeros, r, scratch)
            bound_windows(grid, u, r, zeros, zero_u, scratch.zero_moments, sums)
            if has_basis:
                inflate_windows(
                    grid, u, sample, response.basis, zeros, zero_u, sums,
                    scratch.projections, scratch.inflation,
                )  # fmt: skip

        own_set, evidence = lines_of.set_of_row[row] if weighed else 0, lines_of.least
        lines = lines_of.lines[own_set]
        if evidence > NO_EVIDENCE:
            for scale in range(n_scales if own_set != floors_of else 0):
                scratch.floors[scale], floors_of = (
                    least_key(evidence, lines[scale], half_n),
                    own_set,
                )
            if not _any_above(sums.bound, grid.first, scratch.floors):
                continue
        if is_tie_free:
            _gather(response, sample, zeros, r, scratch)
        rate_scales(sums.bound, grid.first, lines, weighed, scratch.promise)
        for _ in range(n_scales):
            scale = take_best(scratch.promise, np.int64(0), n_scales, DONE)
            floor = least_key(evidence, lines[scale], half_n) if weighed else 0.0
            found, winner = best[row, scale], -1
            while True:
                window = take_best(sums.bound, grid.first[scale], grid.first[scale + 1], floor)
                if window < 0:
                    break
                if is_tie_free and has_basis:
                    scratch.inflation[window] = inflate_window(
                        grid, window, sums.mean[window], u, sample, response.basis, scratch.g
                    )
                winner = _try_window(
                    window, winner, floor, u, sample, zeros, zero_u,
                    response, grid, sums, scratch, found,
                )  # fmt: skip
                floor = max(floor, floor_under(found[KEY])) if skip else 0.0
            if weighed and found[KEY] > 0.0:
                evidence = max(evidence, evidence_of(found[KEY], found[SIDE], lines[scale], half_n))


@inline_kernel
def _any_above(bounds: Floats, first: Ints, floors: Floats) -> bool:
    count = 0
    for scale in range(len(floors)):
        for window in range(first[scale], first[scale + 1]):
            count += bounds[np.uint64(window)] > floors[scale]
    return count > 0


@inline_kernel
def _try_window(
    window: int,
    winner: int,
    floor: float,
    u: Floats,
    sample: Ints,
    zeros: int,
    zero_u: float,
    response: Response,
    grid: Grid,
    sums: Sums,
    scratch: Scratch,
    found: Floats,
) -> int:
    """Solve a window, and put it in `found` if it beats `floor` and `winner`. Return the winner."""
    centre, sharpness, mean = grid.centre[window], grid.sharpness[window], sums.mean[window]
    slope, inflation, moments = grid.slope[window], scratch.inflation[window], scratch.zero_moments
    s, q, lopsided = _fill(u, scratch.r, centre, sharpness, slope, mean, scratch.g)
    zero_weight = weight_at(zero_u - centre, sharpness, slope) if zeros else 0.0
    level = zero_weight - mean if zeros else 0.0
    s, q, lopsided = s + level * moments[0], q + level**2 * moments[1], lopsided + zeros * level**3
    if q < _NEGLIGIBLE**1.5 * len(response.r) or inflation == 0.0:
        return winner

    least_ratio = min(floor, INFINITE) / inflation
    ratio = solve(scratch.g[: len(u)], level, moments, response.extent, least_ratio)
    if ratio == SERIES_TOO_SHORT:
        _fill_zeros(response.r, sample, level, scratch)
        ratio = solve(scratch.g, 0.0, moments, 0.0, least_ratio)

    key = key_of(ratio, s, q, inflation)
    if key <= floor or not beats(key, window, found[KEY], winner):
        return winner
    found[KEY], found[SIGN] = key, math.copysign(1.0, s)
    found[SIDE] = found[SIGN] if lopsided > -1e-9 else -found[SIGN]
    start, stop = sums.cut[grid.low[window]], sums.cut[grid.high[window]]
    found[LOCATION] = nearest_sample(centre, u, start, stop, zero_u if zero_weight else -1.0)
    return window


@inline_kernel
def _gather(response: Response, sample: Ints, zeros: int, r: Floats, scratch: Scratch) -> None:
    for i in range(len(r)):
        r[i] = response.r[np.uint32(sample[i])]
    for k in range(SERIES_TERMS):
        scratch.zero_moments[k] = 0.0
    if zeros:
        moments_without(response.moments, r, scratch.g, scratch.zero_moments)
    elif len(r) < len(response.r) and response.basis.shape[1] == 0:
        # Some samples are missing: centre the response on the others.
        total = 0.0
        for i in range(len(r)):
            total += r[i]
        for i in range(len(r)):
            centred = r[i] - total / len(r)
            r[i] = centred if abs(centred) > _NEGLIGIBLE else 0.0


@tight_kernel
def _fill_zeros(r: Floats, sample: Ints, level: float, scratch: Scratch) -> None:
    """Write the unlisted zeros' g after the others."""
    scratch.is_listed[:] = 0
    for i in range(len(sample)):
        scratch.is_listed[sample[i]] = 1
    place = len(sample)
    for i in range(len(r)):
        if place < len(r):
            scratch.g[place] = level * r[i]
            place += 1 - scratch.is_listed[i]


@inline_kernel
def _fill(
    u: Floats, r: Floats, centre: float, sharpness: float, slope: float, mean: float, g: Floats
) -> tuple[float, float, float]:
    """Write g, and return Σg, Σg² and Σ(K − K̄)³."""
    s = q = lopsided = 0.0
    for i in range(len(u)):
        weight = weight_at(u[i] - centre, sharpness, slope) - mean
        g[i] = weight * r[i]
        s += g[i]
        q += g[i] * g[i]
        lopsided += weight * weight * weight
    return s, q, lopsided


@inline_kernel
def nearest_sample(centre: float, u: Floats, start: int, stop: int, zero_u: float) -> float:
    """The centre, moved into the span of the window's samples. `zero_u` is −1 if outside it."""
    low, high = (u[start], u[stop - 1]) if start < stop else (zero_u, zero_u)
    if zero_u >= 0.0:
        low, high = min(low, zero_u), max(high, zero_u)
    return min(max(centre, low), high)
