"""Each component's function space, as columns whose squared coefficients sum to its norm."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from elscreen.core.arrays import Floats

GRID_POINTS = 129
MOST_CATEGORIES = 5

_UNIT_GRID = np.linspace(0.0, 1.0, GRID_POINTS)


def sobolev_kernel(s: Floats, t: Floats) -> Floats:
    """The kernel of the second-order Sobolev space on [0, 1], without the constants."""

    def k2(x: Floats) -> Floats:
        return ((x - 0.5) ** 2 - 1 / 12) / 2

    apart = np.abs(s - t) - 0.5
    k4 = (apart**4 - apart**2 / 2 + 7 / 240) / 24
    return (s - 0.5) * (t - 0.5) + k2(s) * k2(t) - k4


@cache
def _eigenfunctions() -> Floats:
    """Columns φ on the grid, smoothest first, with φφᵀ equal to the kernel."""
    sizes, vectors = np.linalg.eigh(sobolev_kernel(_UNIT_GRID[:, None], _UNIT_GRID))
    return (vectors * np.sqrt(np.maximum(sizes, 0.0)))[:, ::-1]


def basis_size(n_samples: int) -> int:
    """How many basis functions a gene gets. The kernel's eigenvalues fall as k⁻⁴, so few are
    needed.
    """
    return int(np.clip(round(4 * n_samples**0.25), 12, 24))


@dataclass(frozen=True)
class Basis:
    """Functions tabulated on a grid in the variable's own units, with mean 0 over the samples."""

    grid: Floats
    table: Floats  # grid points × functions

    def at(self, x: Floats) -> Floats:
        return look_up(x, self.grid, self.table)


def look_up(x: Floats, grid: Floats, values: Floats) -> Floats:
    """Interpolate a table linearly. It is flat beyond its grid, and 0 (the mean effect) for a
    missing x.
    """
    if values.ndim == 2:
        return np.nan_to_num(np.column_stack([np.interp(x, grid, column) for column in values.T]))
    if values.ndim > 2:
        return np.column_stack([look_up(x, grid, column) for column in values.T])
    return np.nan_to_num(np.interp(x, grid, values))


def make_basis(x: Floats, size: int) -> Basis:
    seen = x[~np.isnan(x)]
    levels, counts = np.unique(seen if len(seen) else [0.0], return_counts=True)
    if len(levels) <= MOST_CATEGORIES:
        # Scaled to the variance of the Sobolev kernel's linear part; padded to the usual length.
        rows = np.minimum(np.arange(GRID_POINTS), len(levels) - 1)
        grid, table = levels[rows], np.eye(len(levels))[rows] / np.sqrt(12)
    else:
        grid, table = _spread_grid(seen, levels, counts), _eigenfunctions()[:, :size]
    # Each level counts toward the two grid points around it.
    beyond, point = np.modf(np.interp(levels, grid, np.arange(GRID_POINTS)))
    near, far = (
        np.bincount(point.astype(int), counts * part, GRID_POINTS) for part in (1 - beyond, beyond)
    )
    return Basis(grid, table - (near @ table + far[:-1] @ table[1:]) / counts.sum())


def _spread_grid(seen: Floats, levels: Floats, counts: np.ndarray) -> Floats:
    """The points at which a gene's curve is tabulated.

    They are evenly spaced in its values, so that a straight line is simple. If it has long tails,
    they move toward being evenly spaced in its ranks.
    """
    span = levels[-1] - levels[0]
    quartiles = np.interp([0.25, 0.75], np.linspace(0, 1, len(seen)), np.repeat(levels, counts))
    middle = max(quartiles[1] - quartiles[0], span * 1e-3)
    by_rank = float(np.clip((span / middle - 6) / 6, 0.0, 0.75))
    ranks = np.cumsum(counts) - 0.5 * counts
    ranks = (ranks - ranks[0]) / (ranks[-1] - ranks[0])
    unit = by_rank * ranks + (1 - by_rank) * (levels - levels[0]) / span
    return np.interp(_UNIT_GRID, unit, levels)
