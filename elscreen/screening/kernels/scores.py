"""The score statistic of windows on a feature's ranks: cheap, and χ² without an effect."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.moments import Grid, cut_at_edges, weight_at
from elscreen.screening.kernels.ranks import Ranked
from elscreen.screening.kernels.search import inflation_of

# What `sum_windows` records of each window, after its sum with each column.
SCORE, INFLATION, MEAN, ZERO_WEIGHT, N_RECORDED = -1, -2, -3, -4, 4


def window_scores(ranked: Ranked, grid: Grid, r: Floats, basis: Floats) -> Floats:
    """Features × windows. `r` is samples × uncorrelated columns of unit variance."""
    # The variance of r is that of all samples, and the basis has taken some of their freedom.
    return window_sums(ranked, grid, r, basis)[:, :, SCORE] * (1 - basis.shape[1] / (len(r) - 1))


def window_sums(ranked: Ranked, grid: Grid, r: Floats, basis: Floats) -> Floats:
    """Features × windows × Σ(K − K̄)r for each column of `r`, then the fields above."""
    columns = np.ascontiguousarray(np.column_stack([r, basis]).T)
    sums = np.zeros((len(ranked.listed), len(grid.centre), r.shape[1] + N_RECORDED))
    cut, (weights, gathered) = np.zeros(len(grid.edges), np.int64), np.empty((2, len(r)))
    _sum_windows(
        ranked, grid, columns, cut, weights, gathered, np.empty((len(grid.edges), 5)), sums
    )
    return sums


@tight_kernel
def _sum_windows(
    ranked: Ranked,
    grid: Grid,
    columns: Floats,
    cut: Ints,
    ones: Floats,
    gathered: Floats,
    running: Floats,
    sums: Floats,
) -> None:
    width = sums.shape[2] - N_RECORDED
    ones[:] = 1.0
    for row in range(len(sums)):
        count, zeros, found = ranked.listed[row], ranked.zeros[row], sums[row]
        u = ranked.u[row, :count]
        cut_at_edges(grid.edges, u, cut)
        _accumulate(u, ones, cut, running)
        for w in range(len(found)):
            k0 = weight_at(ranked.zero_u[row] - grid.centre[w], grid.sharpness[w], grid.slope[w])
            mean = (_inside(grid, w, running, 0, 3) + k0 * zeros) / max(count + zeros, 1)
            spread = _inside(grid, w, running, 3, 5) + k0 * k0 * zeros - mean**2 * (count + zeros)
            # Until the end, SCORE holds the weights' spread and INFLATION what the basis explains.
            found[w, MEAN], found[w, ZERO_WEIGHT], found[w, SCORE] = mean, k0, spread

        for column in range(len(columns)):
            for i in range(count):
                gathered[i] = columns[column, np.uint32(ranked.sample[row, i])]
            _accumulate(u, gathered, cut, running)
            for w in range(len(found)):
                # A column sums to 0, so the unlisted samples' part is minus the others'.
                unlisted = found[w, ZERO_WEIGHT] if zeros else found[w, MEAN]
                total = _inside(grid, w, running, 0, 3) - unlisted * running[-1, 0]
                if column < width:
                    found[w, column] = total
                else:
                    found[w, INFLATION] += total * total

        for w in range(len(found)):
            spread, size = found[w, SCORE], 0.0
            for column in range(width):
                size += found[w, column] ** 2
            inflation = inflation_of(spread, found[w, INFLATION]) if spread > 1e-6 else 0.0
            found[w, INFLATION], found[w, SCORE] = inflation, inflation * size / max(spread, 1e-6)


@tight_kernel
def _accumulate(u: Floats, values: Floats, cut: Ints, running: Floats) -> None:
    """Sums of values · v^0..v^4 below each edge, with v = u − ½."""
    s0 = s1 = s2 = s3 = s4 = 0.0
    for edge in range(len(cut)):
        for i in range(cut[edge - 1] if edge else 0, cut[edge]):
            v, x = u[i] - 0.5, values[i]
            v2 = v * v
            s0, s1, s2, s3, s4 = s0 + x, s1 + x * v, s2 + x * v2, s3 + x * v * v2, s4 + x * v2 * v2
        out = running[edge]
        out[0], out[1], out[2], out[3], out[4] = s0, s1, s2, s3, s4


@tight_kernel
def _inside(grid: Grid, w: int, running: Floats, first: int, terms: int) -> float:
    total, high, low = 0.0, grid.high[w], grid.low[w]
    for power in range(terms):
        total += grid.polynomials[w, first + power] * (running[high, power] - running[low, power])
    return total
