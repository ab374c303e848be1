"""The varying-coefficient and trend models, whose windows lie on an index common to all features.

Both have g_i = a_i v_i. The weights a are one column a window, and v is the feature's centred
normal score, so the null depends on the feature through its ties alone. A mostly zero feature
costs what its other values do: the zeros share one score, and enter by the moments of a.
"""

import math
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.evidence import (
    NO_LINES,
    EvidenceLines,
    evidence_of,
    least_key,
    rate_scales,
)
from elscreen.screening.kernels.index_weights import (
    Weights,
    make_weights,
    spread_and_inflation,
    sum_errors,
    sum_windows,
    window_places,
)
from elscreen.screening.kernels.likelihood import (
    SERIES_TERMS,
    SERIES_TOO_SHORT,
    first_sums,
    moments_without,
    solve,
)
from elscreen.screening.kernels.normal_scores import listed_scores, score_table, spread_scores
from elscreen.screening.kernels.ranks import Ranked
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
    safe_bound,
    take_best,
)
from elscreen.screening.kernels.windows import Windows

# With fewer zeros, their series costs more than they do.
FEWEST_ZEROS = 200
# A score nearer to 0 may be rounding, which only the solve over all samples allows for.
_LEAST_LEVEL = 1e-9
# Among few distinct times many windows tie. The earliest must win, however many terms ℓ has.
_ROUNDING_A_SAMPLE = 1e-15
# Below this ℓ, the sum that gave the bound may have the wrong sign.
_NEARLY_ZERO = 1e-6


class Scratch(NamedTuple):
    everyone: Ints  # 0, 1, 2, ...
    listed: Floats  # the scores of the listed samples
    v: Floats  # those of all samples, in their order
    g: Floats
    powers: Floats
    moments: Floats
    parts: Floats  # one for each covariate
    sums: Floats  # Σg, Σg² and Σg³ of each window
    bounds: Floats
    promise: Floats


class IndexScanner:
    """With `r`, the varying model: a = (K − K̄) r. Without, the trend model: a = K − K̄."""

    def __init__(
        self,
        index: Floats,
        r: Floats | None,
        nuisance: Nuisance,
        windows: Windows,
        period: float | None,
    ) -> None:
        self._places = window_places(index, windows, period, of_levels=r is None)
        self._weights = make_weights(index, r, nuisance, windows, period)
        self._scores, self._everyone = score_table(len(index)), np.arange(len(index), dtype="i4")

    def scores(self, ranked: Ranked) -> Floats:
        (n, n_covariates), squares = self._weights.basis.shape, self._weights.moments[:, 1]
        found = np.zeros((len(ranked.listed), len(squares)))
        _score(ranked, self._scores, self._weights, self._scratch(), found)
        return found * (n - 1 - n_covariates) / np.maximum(squares, 1e-300)

    def scan(self, ranked: Ranked, lines_of: EvidenceLines = NO_LINES, skip: bool = True) -> Floats:
        """As `RankScanner.scan`. Locations are values of the index."""
        best = np.zeros((len(ranked.listed), len(self._weights.first) - 1, N_FIELDS))
        lines_of = lines_of if skip else NO_LINES
        _scan(ranked, self._scores, self._weights, lines_of, skip, self._scratch(), best)
        best[:, :, LOCATION] = self._places[best[:, :, LOCATION].astype(np.int64)]
        return best

    def _scratch(self) -> Scratch:
        (n, width), weights = self._weights.table.shape, self._weights
        sizes = n, n, n, n, SERIES_TERMS, weights.basis.shape[1], (3, width), width
        return Scratch(self._everyone, *map(np.empty, (*sizes, len(weights.first) - 1)))


@tight_kernel
def _sum_feature(
    ranked: Ranked, row: int, scores: Floats, weights: Weights, scratch: Scratch
) -> tuple[float, float, float]:
    """Fill in scratch.sums. Return the zeros' score, Σv² and the inflation.

    That score is given as 0 if the zeros are not set apart. scratch.v is then filled in.
    """
    count = ranked.listed[row]
    level = listed_scores(ranked, row, scores, scratch.listed)
    sample, v = ranked.sample[row, :count], scratch.listed[:count]
    if ranked.zeros[row] < FEWEST_ZEROS or abs(level) < _LEAST_LEVEL:
        spread_scores(ranked, row, v, level, scratch.v)
        sample, v, level = scratch.everyone, scratch.v, 0.0
    sum_windows(weights, sample, v, level, scratch.sums)
    spread, inflation = spread_and_inflation(weights.basis, sample, v, level, scratch.parts)
    return level, spread, inflation


@tight_kernel
def _score(ranked: Ranked, scores: Floats, weights: Weights, scratch: Scratch, out: Floats) -> None:
    """(Σg)² over what the covariates leave of Σv²."""
    for row in range(len(out)):
        _, spread, _ = _sum_feature(ranked, row, scores, weights, scratch)
        for k in range(len(scratch.parts)):
            spread -= scratch.parts[k] * scratch.parts[k]
        for window in range(out.shape[1]):
            out[row, window] = scratch.sums[0, window] * scratch.sums[0, window] / max(spread, 1e-6)


@tight_kernel
def _scan(
    ranked: Ranked,
    scores: Floats,
    weights: Weights,
    lines_of: EvidenceLines,
    skip: bool,
    scratch: Scratch,
    best: Floats,
) -> None:
    weighed, half_n, first = len(lines_of.lines) > 0, lines_of.half_n, weights.first
    bounds, s, q, t = scratch.bounds, scratch.sums[0], scratch.sums[1], scratch.sums[2]
    rounding = _ROUNDING_A_SAMPLE * len(weights.table)
    for row in range(len(best)):
        level, _, inflation = _sum_feature(ranked, row, scores, weights, scratch)
        if inflation == 0.0:
            continue
        for w in range(len(weights.extent)):
            bound = safe_bound(s[w], q[w], t[w], sum_errors(weights, w, q[w], level))
            bounds[w] = bound * inflation if q[w] != 0.0 else 0.0

        lines, evidence = lines_of.lines[lines_of.set_of_row[row] if weighed else 0], lines_of.least
        rate_scales(bounds, first, lines, weighed, scratch.promise)
        for _ in range(best.shape[1]):
            scale = take_best(scratch.promise, np.int64(0), best.shape[1], DONE)
            floor = least_key(evidence, lines[scale], half_n) if weighed else 0.0
            found, winner = best[row, scale], -1
            while True:
                window = take_best(bounds, first[scale], first[scale + 1], floor)
                if window < 0:
                    break
                least_ratio = min(floor, INFINITE) / inflation
                ratio = _solve_window(ranked, row, level, weights, window, least_ratio, scratch)
                if ratio == math.inf or 0.0 <= ratio < _NEARLY_ZERO:
                    s[window], q[window] = first_sums(scratch.g)
                key = key_of(ratio, s[window], q[window], inflation)
                handicap = 0.0 if winner < 0 else rounding if window > winner else -rounding
                if beats(key - handicap, window, found[KEY], winner):
                    winner, sign = window, math.copysign(1.0, s[window])
                    found[KEY], found[LOCATION], found[SIGN] = key, window, sign
                    found[SIDE] = sign if weights.moments[window, 2] > -1e-9 else -sign
                floor = max(floor, floor_under(found[KEY]) - rounding) if skip else 0.0
            if weighed and found[KEY] > 0.0:
                evidence = max(evidence, evidence_of(found[KEY], found[SIDE], lines[scale], half_n))


@tight_kernel
def _solve_window(
    ranked: Ranked,
    row: int,
    level: float,
    weights: Weights,
    window: int,
    floor: float,
    scratch: Scratch,
) -> float:
    """Where ℓ is infinite or nearly zero, scratch.g is left holding the g of all samples."""
    a = weights.by_window[window]
    if level != 0.0:
        g = scratch.g[: ranked.listed[row]]
        for i in range(len(g)):
            g[i] = a[np.uint32(ranked.sample[row, i])]
        moments_without(weights.moments[window], g, scratch.powers, scratch.moments)
        for i in range(len(g)):
            g[i] *= scratch.listed[i]
        ratio = solve(g, level, scratch.moments, weights.extent[window], floor)
        if ratio != SERIES_TOO_SHORT and not 0.0 <= ratio < _NEARLY_ZERO:
            return ratio
        spread_scores(ranked, row, scratch.listed, level, scratch.v)
    for i in range(len(a)):
        scratch.g[i] = a[i] * scratch.v[i]
    return solve(scratch.g, 0.0, scratch.moments, 0.0, floor)
