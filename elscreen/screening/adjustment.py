"""Removing covariates from the response and the features.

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
