"""The search for a scale's best window: try the highest bound first, stop when none can win.

Windows are compared by a key: ℓ times the window's inflation (see adjustment.py), or
INFINITE plus the score statistic s²/q where ℓ is infinite.
"""

import math

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import greater, inline_kernel, lesser, tight_kernel
from elscreen.screening.kernels.likelihood import ratio_bound

INFINITE = 1e9
DONE = -1.0

# What a scan records of each scale's best window. SIGN is that of Σg. SIDE is that of the effect on
# the samples the window singles out, who lie outside it when it holds most of the samples.
KEY, SIDE, LOCATION, SIGN = range(4)
N_FIELDS = 4

_MARGIN = 1.0 + 1e-9
_TIED = 1e-12
LEAST_FREE_SHARE = 0.01


@inline_kernel
def key_bound(s: float, q: float, t: float) -> float:
    return lesser(ratio_bound(s, q, t), INFINITE + s * s * (1.0 / greater(q, 1e-300))) * _MARGIN


@inline_kernel
def safe_bound(s: float, q: float, t: float, errors: tuple[float, float, float]) -> float:
    """`key_bound` at the worst that these errors of the three sums allow."""
    t = (t if s > errors[0] else -t if s < -errors[0] else abs(t)) + errors[2]
    q -= errors[1]
    return key_bound(abs(s) + errors[0], q, t) if q > 0.0 else 2.0 * INFINITE


@inline_kernel
def key_of(ratio: float, s: float, q: float, inflation: float) -> float:
    return INFINITE + s * s / q if ratio == math.inf else ratio * inflation


@tight_kernel
def inflation_of(spread: float, explained: float) -> float:
    """1/(1 − R²) of a weight vector on the covariates, or 0 if they leave next to nothing."""
    free = spread - explained
    return spread / free if free > LEAST_FREE_SHARE * spread else 0.0


@inline_kernel
def beats(key: float, window: int, top: float, winner: int) -> bool:
    """Mirrored windows can tie. The earlier wins, so that rounding in the bounds cannot decide."""
    return key > top * (1.0 + (_TIED if window > winner else -_TIED))


@inline_kernel
def floor_under(top: float) -> float:
    return top * (1.0 - _TIED)


@inline_kernel
def take_best(bounds: Floats, start: int, stop: int, floor: float) -> int:
    """Strike out and return the window with the highest bound above `floor`, or −1."""
    chosen = -1
    for window in range(start, stop):
        bound = bounds[np.uint64(window)]  # unsigned, which spares the test for a negative index
        chosen, floor = window if bound > floor else chosen, greater(bound, floor)
    if chosen >= 0:
        bounds[chosen] = DONE
    return chosen
