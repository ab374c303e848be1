"""Each marginal window's inflation, 1/(1 − R²) of its weights on the covariates."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.moments import Grid, Sums, weight_at
from elscreen.screening.kernels.search import DONE, inflation_of

# Rows of the running sums: v^0..v^2 times each column of the basis, and plain v^0..v^4.
_PLAIN = 3


def make_projections(grid: Grid, n_covariates: int) -> Floats:
    return np.zeros((len(grid.edges), _PLAIN + 1, max(n_covariates, 5)))


@tight_kernel
def inflate_windows(
    grid: Grid,
    u: Floats,
    sample: Ints,
    basis: Floats,
    zeros: int,
    zero_u: float,
    sums: Sums,
    running: Floats,
    inflation: Floats,
) -> None:
    """Fill in `inflation`, and raise sums.bound by it."""
    _project(u, sample, basis, sums.cut, running)
    for w in range(len(grid.centre)):
        if sums.bound[w] == DONE:
            continue
        low, high, k = running[grid.low[w]], running[grid.high[w]], grid.polynomials[w]
        mean, k0 = (
            sums.mean[w],
            weight_at(zero_u - grid.centre[w], grid.sharpness[w], grid.slope[w]),
        )
        spread = k0 * k0 * zeros - mean * mean * (len(u) + zeros)
        for power in range(5):
            spread += k[3 + power] * (high[_PLAIN, power] - low[_PLAIN, power])
        # The basis sums to 0, so the unlisted samples' part of it is minus the others'.
        # They are zeros, of weight k0, or missing, which is as good as having the mean weight.
        explained = 0.0
        for column in range(basis.shape[1]):
            part = -(k0 if zeros else mean) * running[-1, 0, column]
            for power in range(3):
                part += k[power] * (high[power, column] - low[power, column])
            explained += part * part
        inflation[w] = inflation_of(spread, explained)
        sums.bound[w] *= inflation[w]


@tight_kernel
def _project(u: Floats, sample: Ints, basis: Floats, cut: Ints, running: Floats) -> None:
    for edge in range(1, len(cut)):
        out = running[edge]
        for kind in range(out.shape[0]):
            for column in range(out.shape[1]):
                out[kind, column] = running[edge - 1, kind, column]
        for i in range(cut[edge - 1], cut[edge]):
            v, row, term = u[i] - 0.5, basis[sample[i]], 1.0
            for column in range(len(row)):
                out[0, column] += row[column]
                out[1, column] += row[column] * v
                out[2, column] += row[column] * v * v
            for power in range(5):
                out[_PLAIN, power] += term
                term *= v
