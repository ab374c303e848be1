"""Removing covariates, and trends in the index, from the response and the features.

Features are regressed on the covariates before they are ranked. A heavily tied feature is left as
it is, because residuals would order its ties by the covariates alone. Whatever share R² of a
window's weights the covariates still explain cannot vary with the response, so ℓ is multiplied
by 1/(1 − R²): its *inflation*.
"""

import numpy as np

from elscreen.core.arrays import Block, Floats, to_dense
from elscreen.core.linear import mid_ranks, orthonormal_basis, residual
from elscreen.screening.kernels.ranks import LARGEST, Ranked, rank_block
from elscreen.screening.kernels.residuals import remove_directions

CLIP_AT = 2.5  # robust standard deviations from the median
MOST_TIED_SHARE = 0.2

_NORMAL_MAD = 0.6744897501960817
_TREND_SIZES = (4, 6, 9, 13, 20, 30)


def standard_response(y: Floats, basis: Floats, transform: str) -> Floats:
    """The response as the screen sees it: adjusted, transformed, with mean 0 and variance 1."""
    r = residual(mid_ranks(y) if transform == "rank" else y, basis)
    if transform == "clip":
        reach = CLIP_AT * robust_spread(r)
        if reach > 1e-8 * r.std():
            r = residual(np.clip(r, np.median(r) - reach, np.median(r) + reach), basis)
    r = r / (r.std() or 1.0)
    # A response at its mean must count as exactly 0, or rounding would decide whether ℓ = ∞.
    return np.where(np.abs(r) < 1e-12, 0.0, r)


def robust_spread(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values)))) / _NORMAL_MAD


def trend_basis(y: Floats, index: Floats, covariates: Floats) -> Floats:
    """The covariates and a spline in the index, as flexible as y's trend needs by AICc.

    It may have one jump, since a spline leaves enough of a switch for every gene that shares it
    to look significant.
    """
    u, n = mid_ranks(index), len(y)
    choices = []
    for size in [size for size in _TREND_SIZES if size <= max(n / 4, _TREND_SIZES[0])]:
        pieces = np.maximum(u[:, None] - np.linspace(0, 1, size - 2)[1:-1], 0) ** 3
        smooth = orthonormal_basis(covariates, index, u, u**2, u**3, pieces)
        jumping = orthonormal_basis(smooth, _best_jump(y, u, smooth))
        for basis, charge in ((smooth, 0.0), (jumping, 2 * np.log(n))):
            spent, error = basis.shape[1] + 2, np.mean(residual(y, basis) ** 2) + 1e-300
            charge += 2 * spent * n / max(n - spent - 1, 1e-9)
            choices.append((n * np.log(error) + charge, basis))
    return min(choices, key=lambda choice: choice[0])[1]


def _best_jump(y: Floats, u: Floats, basis: Floats) -> Floats:
    """The indicator of u ≤ c that explains most of what `basis` leaves of y."""
    order = np.argsort(u)
    below = np.arange(1, len(u) + 1)
    free = below - below**2 / len(u) - np.sum(np.cumsum(basis[order], axis=0) ** 2, axis=1)
    gain = np.cumsum(residual(y, basis)[order]) ** 2 / np.maximum(free, 1e-6)
    gain[np.append(np.diff(u[order]) == 0, True)] = -1.0
    return (u <= u[order[np.argmax(gain)]]).astype(float)


def remove_from_features(block: Block, basis: Floats) -> Floats:
    values = to_dense(block)
    remove_directions(values, np.arange(len(values)), np.ascontiguousarray(basis.T))
    return values


def rank_adjusted(block: Block, ranked: Ranked, basis: Floats) -> Ranked:
    """`ranked`, which is the block as given, with the covariates out of its untied features."""
    if basis.shape[1] == 0:
        return ranked
    observed = ranked.listed + ranked.zeros
    untied = np.flatnonzero(ranked.ties[:, LARGEST] <= np.maximum(MOST_TIED_SHARE * observed, 2))
    if len(untied) == 0:
        return ranked
    values = to_dense(block)
    remove_directions(values, untied, np.ascontiguousarray(basis.T))
    return rank_block(values)
