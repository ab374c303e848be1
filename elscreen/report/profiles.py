"""The local EL profile: ℓ as a window slides along the gene, the index or the time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from elscreen.core.arrays import Floats
from elscreen.report.run import Run
from elscreen.screening.adjustment import residual
from elscreen.screening.kernels.likelihood import likelihood_ratio
from elscreen.screening.kernels.ranks import mid_ranks
from elscreen.screening.kernels.windows import epanechnikov

CENTRES = np.linspace(0.0, 1.0, 41)
BANDWIDTHS = {"marginal": (0.5, 0.1), "varying": (0.4, 0.15), "trend": (0.5, 0.2)}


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


def profile_title(run: Run) -> str:
    return "expression percentile" if run.model == "marginal" else run.index_name


class Profiler:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._widths = np.repeat(BANDWIDTHS[run.model], len(CENTRES))[:, None]
        self._centres = np.tile(CENTRES, 2)[:, None]
        self._places = 100 * CENTRES
        if run.model == "marginal":
            return
        index, period = run.y if run.index is None else run.index, run.config["period"]
        if period is None:
            u = mid_ranks(index)
            distance = u - self._centres
            self._places = np.interp(CENTRES, np.sort(u), np.sort(index))
        else:
            distance = (index / period - self._centres + 0.5) % 1.0 - 0.5
            self._places = CENTRES * period
        weights = self._centred_weights(distance)
        if run.index is not None:
            weights *= run.screened_response
        weights = residual(weights, run.basis)
        self._weights = np.where(np.abs(weights) < 1e-9, 0.0, weights)

    def __call__(self, adjusted: Floats) -> Profile:
        """`adjusted` is a gene as the screen ranks it, NaN where missing."""
        run, seen = self._run, ~np.isnan(adjusted)
        u, basis = mid_ranks(adjusted[seen]), run.basis[seen]
        if run.model == "marginal":
            varied = self._centred_weights(u - self._centres)
            r = run.screened_response[seen]
            g = varied * (r if seen.all() or basis.shape[1] else r - r.mean())
        else:
            varied = (ndtri(u) - ndtri(u).mean())[None, :]
            g = self._weights[:, seen] * varied
        spread = np.einsum("ij,ij->i", varied, varied)
        explained = np.sum((varied @ basis) ** 2, axis=1) / np.maximum(spread, 1e-300)
        ratios = np.array([likelihood_ratio(row) for row in np.ascontiguousarray(g)])
        signed = np.copysign(ratios / np.maximum(1 - explained, 1e-6), g.sum(axis=1))
        return Profile(self._places, *np.split(signed, 2))

    def _centred_weights(self, distance: Floats) -> Floats:
        weights = epanechnikov(distance / self._widths)
        weights -= weights.mean(axis=1, keepdims=True)
        return np.where(np.abs(weights) < 1e-12, 0.0, weights)
