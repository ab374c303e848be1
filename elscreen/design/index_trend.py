"""The response's own trend along an index, for which no gene should get credit."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import mid_ranks
from elscreen.design.nuisance import Nuisance

_TREND_SIZES = (4, 6, 9, 13, 20, 30)


def with_trend(columns: Floats, index: Floats, nuisance: Nuisance) -> Nuisance:
    """`nuisance` and a spline in the index, as flexible as any of the response's columns needs."""
    choices = (_with_trend_of(y, index, nuisance) for y in columns.T)
    return min(choices, key=lambda choice: choice.freedom)


def _with_trend_of(y: Floats, index: Floats, nuisance: Nuisance) -> Nuisance:
    """The spline is chosen by AICc.

    It may have one jump, since a spline leaves enough of a switch for every gene that shares it
    to look significant.
    """
    u, n = mid_ranks(index), len(y)
    choices = []
    for size in [size for size in _TREND_SIZES if size <= max(n / 4, _TREND_SIZES[0])]:
        pieces = np.maximum(u[:, None] - np.linspace(0, 1, size - 2)[1:-1], 0) ** 3
        smooth = nuisance.plus(index, u, u**2, u**3, pieces)
        jumping = smooth.plus(_best_jump(y, u, smooth))
        for choice, charge in ((smooth, 0.0), (jumping, 2 * np.log(n))):
            spent, error = n - choice.freedom + 1, np.mean(choice.remove(y) ** 2) + 1e-300
            charge += 2 * spent * n / max(n - spent - 1, 1e-9)
            choices.append((n * np.log(error) + charge, choice))
    return min(choices, key=lambda choice: choice[0])[1]


def _best_jump(y: Floats, u: Floats, nuisance: Nuisance) -> Floats:
    """The indicator of u ≤ c that explains most of what `nuisance` leaves of y."""
    order, basis = np.argsort(u), nuisance.basis
    below = np.arange(1, len(u) + 1)
    free = below - below**2 / len(u) - np.sum(np.cumsum(basis[order], axis=0) ** 2, axis=1)
    gain = np.cumsum(nuisance.remove(y)[order]) ** 2 / np.maximum(free, 1e-6)
    gain[np.append(np.diff(u[order]) == 0, True)] = -1.0
    return (u <= u[order[np.argmax(gain)]]).astype(float)
