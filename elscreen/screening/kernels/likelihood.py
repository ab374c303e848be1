"""The empirical likelihood ratio ℓ = 2 max_λ Σ log(1 + λ g_i) of the hypothesis E g = 0.

Throughout, s, q and t are Σg, Σg² and Σg³, or the same sums of g/(1 + λg).
"""

import math

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import greater, inline_kernel, kernel, lesser, tight_kernel

# What `solve` returns in place of a ratio.
BELOW_FLOOR = -1.0
SERIES_TOO_SHORT = -2.0

# Samples that share one weight are summed by a power series in x = λg, with |x| ≤ SERIES_RADIUS.
# It is off by less than 0.25²¹/21 ≈ 1e-14 a sample.
SERIES_TERMS = 20
SERIES_RADIUS = 0.25

_CONVERGED = 1e-6  # The error left is below the square of this.
_ROUNDING = 1e-13
_LOG_RUN = 512
_MAX_STEPS = 200


@inline_kernel
def ratio_bound(s: float, q: float, t: float) -> float:
    """A true upper bound on ℓ, right to third order. docs/method.md has the proof."""
    inverse = 1.0 / greater(q, 1e-300)
    slope = s * inverse
    skew = slope * (t * inverse)
    above = 6.0 - 5.0 * skew if skew > 0.0 else 12.0 - skew
    below = 3.0 * (1.0 - skew) * (2.0 - skew) if skew > 0.0 else 12.0 - 9.0 * skew
    return s * slope * above / below if skew < 1.0 - 1e-9 else math.inf


@kernel
def likelihood_ratio(g: Floats) -> float:
    """The exact ℓ: infinite if 0 is outside the open convex hull of g, and 0 if every g is 0."""
    return solve(g, 0.0, g, 0.0, -np.inf)


@tight_kernel
def solve(g: Floats, level: float, moments: Floats, extent: float, floor: float) -> float:
    """ℓ by safeguarded Halley steps, or BELOW_FLOOR as soon as it is known to be below `floor`.

    If `level` is not 0 there are further samples with g = level · r, given only by
    moments[k] = Σ r^(k+1) and |r| ≤ extent.
    """
    s, q, t, lowest, highest = _power_sums(g)
    if level != 0.0:
        s += level * moments[0]
        q += level**2 * moments[1]
        t += level**3 * moments[2]
    if s == 0.0 or q <= 0.0:
        return 0.0

    # The root lies on the side of 0 that s points to, short of the first pole on that side.
    side = 1.0 if s > 0.0 else -1.0
    opposed = -lowest if s > 0.0 else highest
    pole = 1.0 / opposed if opposed > _ROUNDING * max(highest, -lowest) else math.inf
    reach = SERIES_RADIUS / (abs(level) * extent) if level != 0.0 else math.inf
    if pole == math.inf and reach == math.inf:
        return math.inf

    low, high, here, ratio = 0.0, pole, 0.0, 0.0
    for _ in range(_MAX_STEPS):
        bound = ratio + ratio_bound(s, q, t)
        if s * s <= _CONVERGED * q:
            return bound
        if bound < floor:
            return BELOW_FLOOR
        if side * s < 0.0:
            high = here
        elif here >= reach:
            return SERIES_TOO_SHORT
        else:
            low = here
        newton = s / q
        ahead = here + side * newton / max(1.0 - newton * t / q, 0.25)
        here = min(ahead if low < ahead < high else 0.5 * (low + high), reach)
        value, s, q, t = _tilted_sums(g, side * here)
        if level != 0.0:
            more = _tilted_series(level, moments, side * here)
            value, s, q, t = value + more[0], s + more[1], q + more[2], t + more[3]
        ratio = 2.0 * value
    return ratio


def power_totals(r: Floats) -> Floats:
    """Σ r^(k+1) for each term of the series."""
    totals = np.empty(SERIES_TERMS)
    moments_without(np.zeros(SERIES_TERMS), r, np.empty(_LOG_RUN), totals)
    # The first few decide signs, so they get NumPy's more exact sum.
    return np.append([r.sum(), (r * r).sum(), (r * r * r).sum()], -totals[3:])


@tight_kernel
def moments_without(totals: Floats, r: Floats, powers: Floats, moments: Floats) -> None:
    """`totals` less the powers of `r`. `powers` is scratch space."""
    for k in range(SERIES_TERMS):
        moments[k] = totals[k]
    for start in range(0, len(r), _LOG_RUN):
        run = r[start : start + _LOG_RUN]
        for k in range(0, SERIES_TERMS, 4):
            first = second = third = fourth = 0.0
            for i in range(len(run)):
                x, square, power = run[i], run[i] * run[i], powers[i] if k else 1.0
                first, second = first + power * x, second + power * square
                third += power * square * x
                powers[i] = power * square * square
                fourth += powers[i]
            moments[k], moments[k + 1] = moments[k] - first, moments[k + 1] - second
            moments[k + 2], moments[k + 3] = moments[k + 2] - third, moments[k + 3] - fourth


@inline_kernel
def first_sums(g: Floats) -> tuple[float, float]:
    s = q = 0.0
    for i in range(len(g)):
        s, q = s + g[i], q + g[i] * g[i]
    return s, q


@inline_kernel
def _power_sums(g: Floats) -> tuple[float, float, float, float, float]:
    s = q = t = lowest = highest = 0.0
    for i in range(len(g)):
        s += g[i]
        q += g[i] * g[i]
        t += g[i] * g[i] * g[i]
        lowest = lesser(lowest, g[i])
        highest = greater(highest, g[i])
    return s, q, t, lowest, highest


@inline_kernel
def _tilted_sums(g: Floats, multiplier: float) -> tuple[float, float, float, float]:
    """Σ log(1 + λg), with one log a run of products, and s, q and t at λ."""
    value = s = q = t = 0.0
    for start in range(0, len(g), _LOG_RUN):
        run = g[start : start + _LOG_RUN]
        product = 1.0
        for i in range(len(run)):
            factor = 1.0 + multiplier * run[i]
            tilted = run[i] / factor
            product *= factor
            s += tilted
            q += tilted * tilted
            t += tilted * tilted * tilted
        if 1e-200 < product < 1e200:
            value += math.log(product)
        else:
            for i in range(len(run)):
                value += math.log1p(multiplier * run[i])
    return value, s, q, t


@tight_kernel
def _tilted_series(
    level: float, moments: Floats, multiplier: float
) -> tuple[float, float, float, float]:
    """`_tilted_sums` of g = level · r from the moments of r, by Horner's rule."""
    x = -multiplier * level
    value = s = q = t = 0.0
    for k in range(SERIES_TERMS - 1, -1, -1):
        t = t * x + q
        q = q * x + s
        s = s * x + moments[k]
        value = value * x + moments[k] * _RECIPROCALS[k]
    return -x * value, level * s, level**2 * q, level**3 * t


_RECIPROCALS = 1.0 / np.arange(1, SERIES_TERMS + 1)
