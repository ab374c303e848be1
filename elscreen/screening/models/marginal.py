"""Does E(Y | X) vary? The windows lie on each feature's own ranks."""

from typing import TYPE_CHECKING

import numpy as np

from elscreen.screening.kernels.windows import Scale, Windows, even_grid
from elscreen.screening.models.base import Model, Scanner

if TYPE_CHECKING:
    from elscreen.screening.target import Target


class Marginal(Model):
    name, skips_zeros = "marginal", True

    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]:
        return (
            Scale(1.0, 0.27, (0.0, 1.0)),  # rising or falling
            Scale(0.5, 0.45, (0.42, 0.5, 0.58)),  # a U or a peak
            Scale(0.35, 0.12, even_grid(10)),  # any other broad shape
            # Bumps and oscillations. Centres fewer than five samples apart would add only cost.
            Scale(0.1, 0.11, even_grid(40 if n_samples >= 200 else 20)),
            Scale(0.05, 0.05, (0.0, 1.0)),  # the last few per cent
        )

    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner:
        from elscreen.screening.kernels.rank_scan import RankScanner

        return RankScanner(target.r, target.basis, windows)

    def positives(self, target: "Target") -> np.ndarray:
        return target.r > 0
