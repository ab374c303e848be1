"""The local EL profile: ℓ as a window slides along the gene, the index or the time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from elscreen.core.arrays import Floats
from elscreen.core.linear import mid_ranks, residual
from elscreen.screening.kernels.likelihood import likelihood_ratio
from elscreen.screening.kernels.windows import epanechnikov

CENTRES = np.linspace(0.0, 1.0, 41)


@dataclass(frozen=True)
class Profile:
    """ℓ at each place, with the sign of the window's departure from the mean."""

    places: Floats
    wide: Floats
    narrow: Floats

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite([self.wide, self.narrow]).all())

    def capped(self, ratios: Floats) -> Floats:
        """With ∞ drawn a little beyond the largest finite value."""
        sizes = np.abs([self.wide, self.narrow])
        cap = 1.15 * sizes[np.isfinite(sizes)].max(initial=10.0)
        return np.clip(ratios, -cap, cap)


def rank_profile(
    gene: Floats, r: Floats, basis: Floats, bandwidths: tuple[float, float]
) -> Profile:
    """Along a gene as the screen ranks it, NaN where missing."""
    seen = ~np.isnan(gene)
    weights = _centred_weights(mid_ranks(gene[seen]) - CENTRES[:, None], bandwidths)
    r = r[seen] if seen.all() or basis.shape[1] else r[seen] - r[seen].mean()
    return _profile(100 * CENTRES, weights * r, weights, basis[seen])


class IndexProfiler:
    """Along an index that all genes share. With `r`, of their slopes; without, of their levels."""

    def __init__(
        self,
        index: Floats,
        period: float | None,
        r: Floats | None,
        basis: Floats,
        bandwidths: tuple[float, float],
    ) -> None:
        if period is None:
            u = mid_ranks(index)
            distance = u - CENTRES[:, None]
            self._places = np.interp(CENTRES, np.sort(u), np.sort(index))
        else:
            distance = (index / period - CENTRES[:, None] + 0.5) % 1.0 - 0.5
            self._places = CENTRES * period
        weights = residual(_centred_weights(distance, bandwidths) * (1 if r is None else r), basis)
        self._weights, self._basis = np.where(np.abs(weights) < 1e-9, 0.0, weights), basis

    def __call__(self, gene: Floats) -> Profile:
        seen = ~np.isnan(gene)
        scores = ndtri(mid_ranks(gene[seen]))
        scores = (scores - scores.mean())[None, :]
        return _profile(self._places, self._weights[:, seen] * scores, scores, self._basis[seen])


def _profile(places: Floats, g: Floats, varied: Floats, basis: Floats) -> Profile:
    """`varied` is the part of g that comes from the gene."""
    spread = np.einsum("ij,ij->i", varied, varied)
    explained = np.sum((varied @ basis) ** 2, axis=1) / np.maximum(spread, 1e-300)
    ratios = np.array([likelihood_ratio(row) for row in np.ascontiguousarray(g)])
    signed = np.copysign(ratios / np.maximum(1 - explained, 1e-6), g.sum(axis=1))
    return Profile(places, *np.split(signed, 2))


def _centred_weights(distance: Floats, bandwidths: tuple[float, float]) -> Floats:
    weights = np.concatenate([epanechnikov(distance / h) for h in bandwidths])
    weights -= weights.mean(axis=1, keepdims=True)
    return np.where(np.abs(weights) < 1e-12, 0.0, weights)
