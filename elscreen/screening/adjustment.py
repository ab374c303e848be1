"""Removing covariates, and trends in the index, from the response and the features.

Features are regressed on the covariates before they are ranked. A heavily tied feature is left as
it is, because residuals would order its ties by the covariates alone. Whatever share R² of a
window's weights the covariates still explain cannot vary with the response, so ℓ is multiplied
by 1/(1 − R²): its *inflation*.
"""

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, to_dense
from elscreen.core.linear import mid_ranks
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.ranks import LARGEST, Ranked, rank_block
from elscreen.screening.kernels.residuals import remove_directions

CLIP_AT = 2.5  # robust standard deviations from the median
MOST_TIED_SHARE = 0.2

_NORMAL_MAD = 0.6744897501960817
_TREND_SIZES = (4, 6, 9, 13, 20, 30)


def standard_response(y: Floats, nuisance: Nuisance, transform: str) -> Floats:
    """The response as the screen sees it: adjusted, transformed, with mean 0 and variance 1."""
    r = nuisance.remove(mid_ranks(y) if transform == "rank" else y)
    if transform == "clip":
        reach = CLIP_AT * robust_spread(r)
        if reach > 1e-8 * r.std():
            r = nuisance.remove(np.clip(r, np.median(r) - reach, np.median(r) + reach))
    r = r / (r.std() or 1.0)
    # A response at its mean must count as exactly 0, or rounding would decide whether ℓ = ∞.
    return np.where(np.abs(r) < 1e-12, 0.0, r)


def robust_spread(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values)))) / _NORMAL_MAD


def with_trend(y: Floats, index: Floats, nuisance: Nuisance) -> Nuisance:
    """`nuisance` and a spline in the index, as flexible as y's trend needs by AICc.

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


def remove_from_features(block: Block, nuisance: Nuisance, rows: Ints | None = None) -> Floats:
    """A dense copy, with residuals in place of all rows or of those given."""
    values, subjects = to_dense(block), nuisance.subjects
    remove_directions(
        values,
        np.arange(len(values)) if rows is None else rows,
        np.ascontiguousarray(nuisance.basis.T),
        np.empty(0, np.int64) if subjects is None else subjects.astype(np.int64),
    )
    return values


def dense_ranks(block: Block) -> Floats:
    """Features × samples: each value's u, or NaN if it is missing."""
    ranked = rank_block(block)
    u = np.repeat(np.where(ranked.zeros, ranked.zero_u, np.nan)[:, None], block.shape[1], axis=1)
    in_use = np.arange(ranked.u.shape[1]) < ranked.listed[:, None]
    u[np.nonzero(in_use)[0], ranked.sample[in_use]] = ranked.u[in_use]
    return u


def untied_rows(ranked: Ranked) -> Ints:
    observed = ranked.listed + ranked.zeros
    return np.flatnonzero(ranked.ties[:, LARGEST] <= np.maximum(MOST_TIED_SHARE * observed, 2))


def rank_adjusted(block: Block, ranked: Ranked, nuisance: Nuisance) -> Ranked:
    """`ranked`, which is the block as given, with `nuisance` out of its untied features."""
    if nuisance.freedom == block.shape[1] - 1 or len(untied := untied_rows(ranked)) == 0:
        return ranked
    return rank_block(remove_from_features(block, nuisance, untied))
