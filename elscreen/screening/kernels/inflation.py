"""Each marginal window's inflation, 1/(1 − R²) of its weights on the covariates."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.moments import Grid, Sums, weight_at
from elscreen.screening.kernels.search import DONE, inflation_of

# Rows of the running sums: v^0..v^2 times each column of the basis, and plain v^0..v^4.
_PLAIN = 3
_FEW = 4  # covariates, which are quicker one by one than side by side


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
def inflate_window(
    grid: Grid, w: int, mean: float, u: Floats, sample: Ints, basis: Floats, weights: Floats
) -> float:
    """That of one window, where all samples are listed. `weights` is scratch space."""
    centre, sharpness, slope = grid.centre[w], grid.sharpness[w], grid.slope[w]
    spread = explained = 0.0
    for i in range(len(u)):
        weights[i] = weight_at(u[i] - centre, sharpness, slope) - mean
        spread += weights[i] * weights[i]
    for column in range(basis.shape[1]):
        part = 0.0
        for i in range(len(u)):
            part += weights[i] * basis[np.uint32(sample[i]), column]
        explained += part * part
    return inflation_of(spread, explained)


@tight_kernel
def _project(u: Floats, sample: Ints, basis: Floats, cut: Ints, running: Floats) -> None:
    width = basis.shape[1]
    s1 = s2 = s3 = s4 = 0.0
    for edge in range(1, len(cut)):
        for i in range(cut[edge - 1], cut[edge]):
            v = u[i] - 0.5
            s1, s2, s3, s4 = s1 + v, s2 + v * v, s3 + v * v * v, s4 + v * v * v * v
        plain = running[edge, _PLAIN]
        plain[0], plain[1], plain[2], plain[3], plain[4] = cut[edge] - cut[0], s1, s2, s3, s4
    for column in range(width if width <= _FEW else 0):
        s0 = s1 = s2 = 0.0
        for edge in range(1, len(cut)):
            for i in range(cut[edge - 1], cut[edge]):
                v, value = u[i] - 0.5, basis[np.uint32(sample[i]), column]
                s0, s1, s2 = s0 + value, s1 + value * v, s2 + value * v * v
            out = running[edge]
            out[0, column], out[1, column], out[2, column] = s0, s1, s2
    for edge in range(1, len(cut) if width > _FEW else 0):
        out = running[edge]
        for kind in range(_PLAIN):
            for column in range(width):
                out[kind, column] = running[edge - 1, kind, column]
        for i in range(cut[edge - 1], cut[edge]):
            v, row = u[i] - 0.5, basis[np.uint32(sample[i])]
            for column in range(width):
                out[0, column] += row[column]
                out[1, column] += row[column] * v
                out[2, column] += row[column] * v * v
