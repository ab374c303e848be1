"""The varying-coefficient and trend models, whose windows lie on an index common to all features.

Both have g_i = a_i v_i. The weights a are one row a window, and v is the feature's centred
normal score, so the null depends on the feature through its ties alone.
"""

import math
from statistics import NormalDist

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.core.linear import mid_ranks, residual
from elscreen.screening.kernels.evidence import NO_LINES, EvidenceLines
from elscreen.screening.kernels.likelihood import solve
from elscreen.screening.kernels.ranks import Ranked
from elscreen.screening.kernels.search import (
    INFINITE,
    KEY,
    LOCATION,
    N_FIELDS,
    SIDE,
    SIGN,
    beats,
    floor_under,
    inflation_of,
    key_bound,
    key_of,
    take_best,
)
from elscreen.screening.kernels.windows import Windows, epanechnikov


def index_windows(
    index: Floats, windows: Windows, period: float | None, *, of_levels: bool
) -> tuple[Floats, Floats]:
    """Each window's centred weights, and its place in the index's units.

    Over the whole range, a level is tested for a rise or a fall, and a slope for being non-zero.
    """
    u = mid_ranks(index)
    if period is None:
        distance, rising = u - windows.centre[:, None], np.argsort(u)
        places = np.interp(windows.centre, u[rising], index[rising])
    else:
        distance = (index / period - windows.centre[:, None] + 0.5) % 1.0 - 0.5
        places = windows.centre % 1.0 * period
    weights = epanechnikov(distance / windows.bandwidth[:, None])
    everywhere = np.isinf(windows.bandwidth)
    weights[~everywhere] -= weights[~everywhere].mean(axis=1, keepdims=True)
    if of_levels:
        weights[everywhere] = u - 0.5
    else:
        places[everywhere] = np.nan
    return weights, places


def score_table(n: int) -> Floats:
    """The normal score of each half rank."""
    quantiles = np.clip(np.arange(2 * n + 1), 1, 2 * n - 1) / (2 * n)
    return np.array([NormalDist().inv_cdf(quantile) for quantile in quantiles])


def unit_scores(ranked: Ranked, table: Floats, directions: Floats) -> Floats:
    """Features × samples: normal scores, of which `directions` leave a variance of 1."""
    v = np.empty((len(ranked.listed), directions.shape[1]))
    _fill_all_scores(ranked, table, v)
    left = np.sum(v**2, axis=1) - np.sum((v @ directions.T) ** 2, axis=1)
    return v * np.sqrt((v.shape[1] - 1 - len(directions)) / np.maximum(left, 1e-6))[:, None]


class IndexScanner:
    """With `r`, the varying model: a = (K − K̄) r. Without, the trend model: a = K − K̄."""

    def __init__(
        self, index: Floats, r: Floats | None, basis: Floats, windows: Windows, period: float | None
    ) -> None:
        kernels, self._places = index_windows(index, windows, period, of_levels=r is None)
        weights = residual(kernels if r is None else kernels * r, basis)
        self._weights = np.ascontiguousarray(np.where(np.abs(weights) < 1e-9, 0.0, weights))
        self._lopsided = np.where(np.sum(self._weights**3, axis=1) > -1e-9, 1.0, -1.0)
        self._directions = np.ascontiguousarray(basis.T)
        self._first = windows.first
        self._scores = score_table(len(index))

    def scores(self, ranked: Ranked) -> Floats:
        v = unit_scores(ranked, self._scores, self._directions)
        return (v @ self._weights.T) ** 2 / np.maximum(np.sum(self._weights**2, axis=1), 1e-300)

    def scan(self, ranked: Ranked, lines_of: EvidenceLines = NO_LINES, skip: bool = True) -> Floats:
        """As `RankScanner.scan`, for all scales. Locations are values of the index."""
        n_windows, n = self._weights.shape
        best = np.zeros((len(ranked.listed), len(self._first) - 1, N_FIELDS))
        _scan(
            ranked, self._scores, self._weights, self._first, self._lopsided, self._directions,
            skip, np.empty(n), np.empty(n), np.empty((3, n_windows)), best,
        )  # fmt: skip
        best[:, :, LOCATION] = self._places[best[:, :, LOCATION].astype(np.int64)]
        return best


@tight_kernel
def _scan(
    ranked: Ranked,
    scores: Floats,
    weights: Floats,
    first: Ints,
    lopsided: Floats,
    directions: Floats,
    skip: bool,
    v: Floats,
    g: Floats,
    sums: Floats,
    best: Floats,
) -> None:
    bounds, totals, squares = sums[0], sums[1], sums[2]
    for row in range(len(best)):
        _fill_scores(ranked, row, scores, v)
        inflation = _inflation(v, directions)
        if inflation == 0.0:
            continue
        for window in range(len(weights)):
            s = q = t = 0.0
            for i in range(len(v)):
                term = weights[window, i] * v[i]
                s, q, t = s + term, q + term * term, t + term * term * term
            bounds[window] = key_bound(s, q, t) * inflation
            totals[window], squares[window] = s, q

        for scale in range(best.shape[1]):
            top, winner = 0.0, -1
            while True:
                floor = floor_under(top) if skip else 0.0
                window = take_best(bounds, first[scale], first[scale + 1], floor)
                if window < 0:
                    break
                for i in range(len(v)):
                    g[i] = weights[window, i] * v[i]
                ratio = solve(g, 0.0, g, 0.0, min(floor, INFINITE) / inflation)
                key = key_of(ratio, totals[window], squares[window], inflation)
                if beats(key, window, top, winner):
                    top = best[row, scale, KEY] = key
                    winner = window
                    best[row, scale, LOCATION] = window
                    sign = best[row, scale, SIGN] = math.copysign(1.0, totals[window])
                    best[row, scale, SIDE] = sign * lopsided[window]


@tight_kernel
def _fill_all_scores(ranked: Ranked, scores: Floats, v: Floats) -> None:
    for row in range(len(v)):
        _fill_scores(ranked, row, scores, v[row])


@tight_kernel
def _fill_scores(ranked: Ranked, row: int, scores: Floats, v: Floats) -> None:
    """Centred normal scores in sample order, with 0 for a missing value."""
    count, zeros, steps = ranked.listed[row], ranked.zeros[row], len(scores) - 1
    zero_score = scores[int(ranked.zero_u[row] * steps + 0.5)]
    total = zeros * zero_score
    for i in range(count):
        total += scores[int(ranked.u[row, i] * steps + 0.5)]
    mean = total / max(count + zeros, 1)
    v[:] = zero_score - mean if zeros else 0.0
    for i in range(count):
        centred = scores[int(ranked.u[row, i] * steps + 0.5)] - mean
        v[ranked.sample[row, i]] = centred if abs(centred) > 1e-12 else 0.0


@tight_kernel
def _inflation(v: Floats, directions: Floats) -> float:
    spread = explained = 0.0
    for i in range(len(v)):
        spread += v[i] * v[i]
    for k in range(len(directions)):
        part = 0.0
        for i in range(len(v)):
            part += directions[k, i] * v[i]
        explained += part * part
    return inflation_of(spread, explained)
