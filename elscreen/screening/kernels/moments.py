"""Bounds on ℓ for all of a feature's windows, from running sums over its sorted samples."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import greater, inline_kernel, tight_kernel
from elscreen.screening.kernels.search import DONE, safe_bound
from elscreen.screening.kernels.windows import Windows

# With v = u − ½, the running sums are of v^0..v^2, r v^0..r v^2, r² v^0..r² v^4 and r³ v^0..r³ v^6.
_PLAIN, _FIRST, _SECOND, _THIRD, _N_SUMS = 0, 3, 6, 11, 18

# Windows are bounded in runs of this many, a table row for each quantity, so that the loop over
# them is vectorised. A run's table holds the sums inside each window, then these rows:
_RUN = 40
_CENTRE, _SHARPNESS, _SLOPE = 18, 19, 20
_K, _K2, _K3 = 21, 24, 29
_MEAN, _BOUND, _N_ROWS = 36, 37, 38

# Bounds allow for this relative rounding error in a running sum.
_ROUNDING = 1e-14


class Grid(NamedTuple):
    """The windows, with their edges merged into one rising list that ends above every u."""

    edges: Floats
    low: Ints  # each window's first edge
    high: Ints
    centre: Floats
    sharpness: Floats  # 1/h²
    slope: Floats  # 1 for a straight window, else 0
    polynomials: Floats  # windows × 15: the coefficients in v of K, K² and K³
    first: Ints


class Sums(NamedTuple):
    cut: Ints  # how many listed samples lie below each edge
    running: Floats  # up to one row an edge, of _N_SUMS
    row: Ints  # each edge's row of `running`; edges with no sample between them share one
    tables: Floats  # runs × (_N_ROWS · _RUN)
    mean: Floats  # K̄ of each window
    bound: Floats


def make_grid(windows: Windows) -> Grid:
    centre, h = windows.centre, windows.bandwidth
    ends = np.round(np.clip([centre - h, centre + h], 0.0, 1.0), 14)
    edges = np.unique(ends)
    low, high = np.searchsorted(edges, ends)
    offset, sharpness = centre - 0.5, h**-2.0
    slope, polynomials = 1.0 * np.isinf(h), []
    constant = 1 - sharpness * offset**2 - slope * offset
    for k in np.column_stack([constant, 2 * sharpness * offset + slope, -sharpness]):
        square = np.convolve(k, k)
        polynomials.append([*k, *square, *np.convolve(square, k)])
    return Grid(edges, low, high, centre, sharpness, slope, np.array(polynomials), windows.first)


def make_sums(grid: Grid) -> Sums:
    n_edges, n_windows = len(grid.edges), len(grid.centre)
    n_runs = -(-n_windows // _RUN)
    rows = np.zeros((_N_ROWS, n_runs * _RUN))
    rows[_CENTRE:_MEAN, :n_windows] = [grid.centre, grid.sharpness, grid.slope, *grid.polynomials.T]
    tables = rows.reshape(_N_ROWS, n_runs, _RUN).swapaxes(0, 1).reshape(n_runs, -1).copy()
    cut, running = np.zeros(n_edges, np.int64), np.zeros((n_edges, _N_SUMS))
    return Sums(
        cut, running, np.zeros(n_edges, np.int64), tables, np.empty(n_windows), np.empty(n_windows)
    )


@inline_kernel
def weight_at(distance: float, sharpness: float, slope: float) -> float:
    """K, at a distance from the window's centre."""
    return greater(1.0 + distance * (slope - sharpness * distance), 0.0)


@tight_kernel
def bound_windows(
    grid: Grid, u: Floats, r: Floats, zeros: int, zero_u: float, zero_moments: Floats, sums: Sums
) -> None:
    """Fill in sums.mean and sums.bound. Empty and repeated windows are DONE."""
    cut_at_edges(grid.edges, u, sums.cut)
    _accumulate(u, r, sums.cut, sums.running, sums.row)
    for scale in range(len(grid.first) - 1):
        lone_u = -1.0
        for w in range(grid.first[scale], grid.first[scale + 1]):
            low, high = grid.low[w], grid.high[w]
            start, stop = sums.cut[low], sums.cut[high]
            has_zeros = zeros > 0 and grid.sharpness[w] * (zero_u - grid.centre[w]) ** 2 < 1.0
            # Windows that hold one and the same value all ask the same question.
            if start == stop or (not has_zeros and u[start] == u[stop - 1]):
                held = zero_u if start == stop else u[start]
                if held == lone_u or (start == stop and not has_zeros):
                    sums.bound[w] = DONE
                    continue
                if grid.sharpness[w] * (held - grid.centre[w]) ** 2 < 0.99:
                    lone_u = held
            sums.bound[w] = 0.0
            table, column = sums.tables[w // _RUN], np.uint64(w % _RUN)
            above, below = sums.running[sums.row[high]], sums.running[sums.row[low]]
            for j in range(_N_SUMS):
                table[np.uint64(j * _RUN) + column] = above[j] - below[j]

    for run in range(len(sums.tables)):
        table = sums.tables[run]
        means, bounds = sums.mean[run * _RUN :], sums.bound[run * _RUN :]
        _bound_run(table, sums.running[sums.row[-1]], zeros, zero_u, zero_moments)
        for w in range(min(len(means), _RUN)):
            means[w] = table[_MEAN * _RUN + w]
            bounds[w] = DONE if bounds[w] == DONE else table[_BOUND * _RUN + w]


@tight_kernel
def _bound_run(table: Floats, totals: Floats, zeros: int, zero_u: float, moments: Floats) -> None:
    m, z1, z2, z3 = totals[_PLAIN] + zeros, moments[0], moments[1], moments[2]
    all1, all2, all3 = totals[_FIRST] + z1, totals[_SECOND] + z2, totals[_THIRD] + z3
    share = 1.0 / m
    for w in range(_RUN):
        sharpness = table[_SHARPNESS * _RUN + w]
        k0 = weight_at(zero_u - table[_CENTRE * _RUN + w], sharpness, table[_SLOPE * _RUN + w])
        mean = (_inside(table, w, _K, _PLAIN, 3) + k0 * zeros) * share
        s = _inside(table, w, _K, _FIRST, 3) + k0 * z1 - mean * all1
        q = _inside(table, w, _K2, _SECOND, 5) + k0 * k0 * z2
        q += mean * (mean * all2 - 2.0 * (_inside(table, w, _K, _SECOND, 3) + k0 * z2))
        t = _inside(table, w, _K, _THIRD, 3) + k0 * z3 - mean * all3 * (1 / 3)
        t = _inside(table, w, _K2, _THIRD, 5) + k0 * k0 * z3 - mean * t
        t = _inside(table, w, _K3, _THIRD, 7) + k0 * k0 * k0 * z3 - 3.0 * mean * t
        table[_MEAN * _RUN + w] = mean
        table[_BOUND * _RUN + w] = safe_bound(s, q, t, _rounding_errors(m, all2, sharpness))


@inline_kernel
def _rounding_errors(n: float, squares: float, sharpness: float) -> tuple[float, float, float]:
    """How far off Σg, Σg² and Σg³ may be, where `squares` is Σr²."""
    growth, root = 2.0 + sharpness, np.sqrt(squares)
    second = _ROUNDING * squares * growth * growth
    return _ROUNDING * np.sqrt(n * squares) * growth, second, second * root * growth


@inline_kernel
def _inside(table: Floats, w: int, coefficients: int, sums: int, terms: int) -> float:
    total = 0.0
    for j in range(terms):
        total += table[(coefficients + j) * _RUN + w] * table[(sums + j) * _RUN + w]
    return total


@tight_kernel
def cut_at_edges(edges: Floats, u: Floats, cut: Ints) -> None:
    """Starts from the last feature's cuts, which are right already if neither has ties."""
    for edge in range(len(edges)):
        place = min(cut[edge], len(u))
        while place > 0 and u[place - 1] >= edges[edge]:
            place -= 1
        while place < len(u) and u[place] < edges[edge]:
            place += 1
        cut[edge] = place


@tight_kernel
def _accumulate(u: Floats, r: Floats, cut: Ints, running: Floats, row: Ints) -> None:
    p1 = p2 = a0 = a1 = a2 = b0 = b1 = b2 = b3 = b4 = 0.0
    c0 = c1 = c2 = c3 = c4 = c5 = c6 = 0.0
    for edge in range(1, len(cut)):
        if cut[edge] == cut[edge - 1]:
            row[edge] = row[edge - 1]
            continue
        row[edge] = edge
        cell_u, cell_r = u[cut[edge - 1] : cut[edge]], r[cut[edge - 1] : cut[edge]]
        for i in range(len(cell_u)):
            v, r1 = cell_u[i] - 0.5, cell_r[i]
            v2, r2 = v * v, r1 * r1
            v3, v4, r3 = v2 * v, v2 * v2, r2 * r1
            high3 = r3 * v4
            p1, p2 = p1 + v, p2 + v2
            a0, a1, a2 = a0 + r1, a1 + r1 * v, a2 + r1 * v2
            b0, b1, b2, b3, b4 = b0 + r2, b1 + r2 * v, b2 + r2 * v2, b3 + r2 * v3, b4 + r2 * v4
            c0, c1, c2, c3 = c0 + r3, c1 + r3 * v, c2 + r3 * v2, c3 + r3 * v3
            c4, c5, c6 = c4 + high3, c5 + high3 * v, c6 + high3 * v2
        out = running[edge]
        out[0], out[1], out[2], out[3], out[4], out[5] = cut[edge], p1, p2, a0, a1, a2
        out[6], out[7], out[8], out[9], out[10] = b0, b1, b2, b3, b4
        out[11], out[12], out[13], out[14], out[15], out[16], out[17] = c0, c1, c2, c3, c4, c5, c6
