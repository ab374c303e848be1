"""Scans against a response of several columns, such as the indicators of classes.

g is then a vector. Each scale's best window is the one with the largest score, and ℓ is solved
along that score's direction. This is the vector's ℓ to second order, at the cost of a scalar's.
SIGN is ±(1 + the column that the window sets apart most).
"""

import math

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.core.linear import mid_ranks
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.evidence import NO_LINES, EvidenceLines
from elscreen.screening.kernels.index_weights import centred_kernels, window_places
from elscreen.screening.kernels.likelihood import first_sums, solve
from elscreen.screening.kernels.moments import Grid, make_grid, weight_at
from elscreen.screening.kernels.normal_scores import score_table, unit_scores
from elscreen.screening.kernels.ranks import Ranked
from elscreen.screening.kernels.scores import (
    INFLATION,
    MEAN,
    SCORE,
    ZERO_WEIGHT,
    window_scores,
    window_sums,
)
from elscreen.screening.kernels.search import KEY, LOCATION, N_FIELDS, SIDE, SIGN, key_of
from elscreen.screening.kernels.windows import Windows


class VectorRankScanner:
    """`r` has uncorrelated columns of unit variance, which span the `named` ones."""

    def __init__(self, r: Floats, named: Floats, basis: Floats, windows: Windows) -> None:
        self._r, self._basis, self._grid = np.ascontiguousarray(r), basis, make_grid(windows)
        self._loadings = r.T @ named / len(r)

    def scores(self, ranked: Ranked) -> Floats:
        return window_scores(ranked, self._grid, self._r, self._basis)

    def scan(self, ranked: Ranked, lines_of: EvidenceLines = NO_LINES, skip: bool = True) -> Floats:
        sums = window_sums(ranked, self._grid, self._r, self._basis)
        chosen = _best_windows(sums[:, :, SCORE], self._grid.first)
        sums = np.take_along_axis(sums, chosen[:, :, None], axis=1)
        best = _described(sums[:, :, : self._r.shape[1]], self._loadings)
        best[:, :, LOCATION] = self._grid.centre[chosen]
        _solve_on_ranks(ranked, self._grid, self._r, chosen, sums, np.empty(len(self._r)), best)
        return best


class VectorIndexScanner:
    """The varying model, or several groups' curves, with the arguments of `VectorRankScanner`."""

    def __init__(
        self,
        index: Floats,
        r: Floats,
        named: Floats,
        nuisance: Nuisance,
        windows: Windows,
        period: float | None = None,
    ) -> None:
        phase = None if period is None else index / period
        self._places, u = window_places(index, windows, period, of_levels=False), mid_ranks(index)
        kernels = centred_kernels(u, phase, windows.centre, windows.bandwidth, of_levels=False)
        weights = nuisance.remove(kernels[:, None, :] * r.T)  # windows × columns × samples
        sizes = np.sqrt(np.mean(np.sum(weights**2, axis=2), axis=1))
        self._weights = weights / np.maximum(sizes, 1e-9)[:, None, None]
        self._table, self._directions = score_table(len(r)), np.ascontiguousarray(nuisance.basis.T)
        self._first, self._loadings = windows.first, r.T @ named / len(r)

    def _sums(self, ranked: Ranked) -> tuple[Floats, Floats]:
        v = unit_scores(ranked, self._table, self._directions)
        return v, np.einsum("fi,wki->fwk", v, self._weights)

    def scores(self, ranked: Ranked) -> Floats:
        return np.sum(self._sums(ranked)[1] ** 2, axis=2)

    def scan(self, ranked: Ranked, lines_of: EvidenceLines = NO_LINES, skip: bool = True) -> Floats:
        v, sums = self._sums(ranked)
        chosen = _best_windows(np.sum(sums**2, axis=2), self._first)
        sums = np.take_along_axis(sums, chosen[:, :, None], axis=1)
        best = _described(sums, self._loadings)
        best[:, :, LOCATION] = self._places[chosen]
        # With what the basis leaves of v scaled to variance 1, its own variance is the inflation.
        inflation = np.sum(v**2, axis=1) / (v.shape[1] - 1 - len(self._directions))
        _solve_on_index(v, inflation, self._weights, chosen, sums, np.empty(v.shape[1]), best)
        return best


def _best_windows(scores: Floats, first: Ints) -> Ints:
    """Features × scales. Single precision, so that mirrored windows tie and the earlier wins."""
    by_scale = np.split(scores.astype(np.float32), first[1:-1], axis=1)
    return np.column_stack([each.argmax(axis=1) for each in by_scale]) + first[:-1]


def _described(sums: Floats, loadings: Floats) -> Floats:
    best, by_column = (
        np.zeros((*sums.shape[:2], N_FIELDS)),
        np.einsum("fsk,kc->fsc", sums, loadings),
    )
    column = np.abs(by_column).astype(np.float32).argmax(axis=2)
    signs = np.sign(np.take_along_axis(by_column, column[:, :, None], axis=2)[:, :, 0])
    best[:, :, SIDE], best[:, :, SIGN] = 1.0, signs * (1 + column)
    return best


@tight_kernel
def _solve_on_ranks(
    ranked: Ranked, grid: Grid, r: Floats, chosen: Ints, sums: Floats, g: Floats, best: Floats
) -> None:
    for row in range(len(best)):
        count, zeros = ranked.listed[row], ranked.zeros[row]
        sample, u = ranked.sample[row, :count], ranked.u[row, :count]
        for scale in range(best.shape[1]):
            w, found = chosen[row, scale], sums[row, scale]
            if found[SCORE] < 1e-9:
                continue
            level, centre = found[ZERO_WEIGHT] - found[MEAN] if zeros else 0.0, 0.0
            for i in range(len(r) if count < len(r) else 0):
                g[i] = level * _along(r[i], found)
            for i in range(count if count < len(r) and not zeros else 0):
                centre += _along(r[sample[i]], found) / count  # on the samples that are not missing
            for i in range(count):
                weight = weight_at(u[i] - grid.centre[w], grid.sharpness[w], grid.slope[w])
                g[sample[i]] = (weight - found[MEAN]) * (_along(r[sample[i]], found) - centre)
            best[row, scale, KEY] = _key(g, found[INFLATION])


@tight_kernel
def _solve_on_index(
    v: Floats,
    inflation: Floats,
    weights: Floats,
    chosen: Ints,
    sums: Floats,
    g: Floats,
    best: Floats,
) -> None:
    for row in range(len(best)):
        for scale in range(best.shape[1]):
            window = weights[chosen[row, scale]]
            g[:] = 0.0
            for column in range(len(window)):
                for i in range(len(g)):
                    g[i] += sums[row, scale, column] * window[column, i] * v[row, i]
            best[row, scale, KEY] = _key(g, inflation[row])


@tight_kernel
def _along(values: Floats, direction: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k] * direction[k]
    return total


@tight_kernel
def _key(g: Floats, inflation: float) -> float:
    s, q = first_sums(g)
    return key_of(solve(g, 0.0, g, 0.0, -math.inf), s, q, inflation) if q > 1e-18 else 0.0
