"""One measure for windows of all scales: −log of the least null tail probability over weight.

Each side of each scale has its own null. Against a rare class or a skewed response, a window of
low values is commonplace at an ℓ that would be remarkable for high ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import greater, inline_kernel, lesser, tight_kernel
from elscreen.screening.kernels.search import INFINITE, KEY, N_FIELDS, SIDE

# The evidence of ℓ = ∞ starts here. Nothing finite comes near.
SEPARATED = 1e8
# Evidence that differs by less is equal.
TOLERANCE = 1e-7
# Less than any window gives.
NO_EVIDENCE = -1e6

_KNOT_TAILS = np.array([1.0, 0.9, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05])
_CORNERS = len(_KNOT_TAILS) + 1
_TYPICAL = 5  # the corner that a fifth of the draws exceed
_CHI_SQUARE_DECAY = 2.0
_STEEPEST = 1.25 / _CHI_SQUARE_DECAY
_PRIOR_DRAWS = 20
_FAR = 1e7
_AT, _VALUE = range(2)


class EvidenceLines(NamedTuple):
    """Broken lines from flattened ℓ to evidence, and which set of them each row of a block uses."""

    lines: Floats  # sets × scales × sides × (_AT, _VALUE) × corners
    set_of_row: Ints
    half_n: float
    least: float = NO_EVIDENCE  # a row with less evidence need not be solved, and may get none


NO_LINES = EvidenceLines(np.empty((0, 0, 2, 2, 0)), np.empty(0, np.int64), 1.0)


def fit_lines(
    pilot: Floats, weights: Floats, n_samples: int, mirrored: Sequence[bool] = ()
) -> Floats:
    """One set of lines, from null draws. A `mirrored` scale has the same null on both sides."""
    lines = np.empty((len(weights), 2, 2, _CORNERS))
    for scale, weight in enumerate(weights):
        for side, sign in enumerate((1, -1)):
            sides = (1, -1) if mirrored and mirrored[scale] else (sign,)
            keys = pilot[np.isin(pilot[:, scale, SIDE], sides), scale, KEY]
            at, value = _fit_line(keys, len(sides) * len(pilot), n_samples / 2)
            # A discrete null has fewer knots. Its last is repeated, and the far corner stays last.
            corner = np.append(np.minimum(np.arange(_CORNERS - 1), len(at) - 2), -1)
            lines[scale, side] = at[corner], value[corner] + np.log(weight)
    return lines


def _fit_line(keys: Floats, n_draws: int, half_n: float) -> tuple[Floats, Floats]:
    finite = np.sort(half_n * np.log1p(np.append(keys[keys < INFINITE], 0.0) / half_n))
    knots = np.unique(finite[((1.0 - _KNOT_TAILS) * len(finite)).astype(np.int64)].round(8))
    value = -np.log((len(keys) + 1 - np.searchsorted(finite, knots - 1e-7)) / (n_draws + 1))
    value[0] = 0.0
    # A discrete null has gaps, where a tiny step in ℓ would buy a great deal of evidence.
    # Nowhere may it grow much faster than for a χ².
    value = _STEEPEST * knots + np.minimum.accumulate(value - _STEEPEST * knots)

    excess = finite[finite > knots[-1] + 1e-7] - knots[-1]
    decay = (excess.sum() + _PRIOR_DRAWS * _CHI_SQUARE_DECAY) / (len(excess) + _PRIOR_DRAWS)
    beyond = value[-1] + _FAR / max(decay, _CHI_SQUARE_DECAY)
    return np.append(knots, knots[-1] + _FAR), np.append(value, beyond)


@inline_kernel
def _along(x: Floats, y: Floats, at: float) -> float:
    corner = 1
    for inner in range(1, _CORNERS - 1):
        corner += x[inner] < at
    run = x[corner] - x[corner - 1]
    return y[corner - 1] + (y[corner] - y[corner - 1]) * (at - x[corner - 1]) / max(run, 1e-300)


@inline_kernel
def evidence_of(key: float, side: float, lines: Floats, half_n: float) -> float:
    """From one scale's lines."""
    if key >= INFINITE:
        return SEPARATED + (key - INFINITE)
    # In small samples ℓ has a heavier tail than exponential, and this transform of it does not.
    flat = half_n * math.log(1.0 + key / half_n)
    line = lines[0 if side > 0.0 else 1]
    return _along(line[_AT], line[_VALUE], flat)


@inline_kernel
def rate_scales(bounds: Floats, first: Ints, lines: Floats, weighed: bool, promise: Floats) -> None:
    """Roughly the most evidence that each scale could give, shifted above 0, to take turns by.

    An infinite bound promises nothing in particular, so it goes last, with something to beat.
    """
    for scale in range(len(promise)):
        highest, own = 0.0, bounds[first[scale] : first[scale + 1]]
        for i in range(len(own)):
            highest = greater(highest, own[i])
        promise[scale] = 1.0
        if weighed and 0.0 < highest < INFINITE:
            line = lines[scale, 0]
            rough = line[_VALUE, _TYPICAL] + (highest - line[_AT, _TYPICAL]) / _CHI_SQUARE_DECAY
            promise[scale] = greater(rough - NO_EVIDENCE, 1.0)


@inline_kernel
def least_key(evidence: float, lines: Floats, half_n: float) -> float:
    """Below this key, one scale cannot come near `evidence` on either side."""
    target = lesser(evidence, 1e5) - 10 * TOLERANCE
    if target <= lines[0, _VALUE, 0]:
        return 0.0
    high = _along(lines[0, _VALUE], lines[0, _AT], target)
    flat = lesser(high, _along(lines[1, _VALUE], lines[1, _AT], target))
    x = flat / half_n
    return lesser(flat * (1.0 + x * (0.5 + x * (1 / 6))), INFINITE / 2)  # below half_n (eˣ − 1)


@tight_kernel
def weigh(
    best: Floats, lines_of: EvidenceLines, evidence: Floats, deciding: Ints, window: Floats
) -> None:
    """Each row's evidence, the scale that gives it, and that scale's best window."""
    for row in range(len(best)):
        lines = lines_of.lines[lines_of.set_of_row[row]]
        evidence[row], chosen = -_FAR, 0
        for scale in range(best.shape[1]):
            key = best[row, scale, KEY]
            if key > 0.0:
                found = evidence_of(key, best[row, scale, SIDE], lines[scale], lines_of.half_n)
                if found > evidence[row] + TOLERANCE:
                    evidence[row], chosen = found, scale
        deciding[row] = chosen
        for field in range(N_FIELDS):
            window[row, field] = best[row, chosen, field]
