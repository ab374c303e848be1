"""Does E(Y | X) vary? The windows lie on each feature's own ranks."""

from typing import TYPE_CHECKING

import numpy as np

from elscreen.screening.kernels.windows import Scale, Windows, even_grid, straight
from elscreen.screening.questions.base import Model, Scanner

if TYPE_CHECKING:
    from elscreen.screening.target import Target


class Marginal(Model):
    name, skips_zeros = "marginal", True

    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]:
        return (
            Scale(1.0, 0.27, (0.0, 1.0), "monotone"),
            Scale(0.5, 0.45, (0.42, 0.5, 0.58), "U or peak"),
            Scale(0.35, 0.12, even_grid(10), "other broad"),
            # Centres fewer than five samples apart would add only cost.
            Scale(0.1, 0.11, even_grid(40 if n_samples >= 200 else 20), "bump or wave"),
            Scale(0.05, 0.05, (0.0, 1.0), "extreme values"),
        )

    def starting_scales(self, n_samples: int) -> tuple[Scale, ...]:
        tuned, weights = self._tuned_scales(n_samples), (0.05, 0.4, 0.1, 0.1, 0.05)
        return straight(0.3), *(s._replace(weight=w) for s, w in zip(tuned, weights, strict=True))

    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner:
        from elscreen.screening.kernels.rank_scan import RankScanner
        from elscreen.screening.kernels.vector_scan import VectorRankScanner

        if target.r.ndim > 1:
            return VectorRankScanner(target.r, target.columns, target.basis, windows)
        return RankScanner(target.r, target.basis, windows)

    def positives(self, target: "Target") -> int:
        return int(np.count_nonzero(target.r > 0))
