"""Does E(X | T) vary? The response is the time T, and the windows lie on it.

With groups the question is whether that curve differs between them, beyond its level.
"""

from typing import TYPE_CHECKING

from elscreen.core.linear import orthonormal_basis
from elscreen.screening.kernels.windows import Scale, Windows, gridded
from elscreen.screening.questions.base import Model, Scanner

if TYPE_CHECKING:
    from elscreen.screening.target import Target


class Trend(Model):
    name, response_is_time, has_refit = "trend", True, False
    skips_zeros = True
    learns_shapes = False  # on time courses it gained nothing, and a straight window lost genes

    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]:
        return gridded(0.5, 0.8), gridded(0.2, 0.2)

    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner:
        from elscreen.screening.kernels.index_scan import IndexScanner
        from elscreen.screening.kernels.vector_scan import VectorIndexScanner

        time = target.design.response.y
        if target.design.group is None:
            return IndexScanner(time, None, target.nuisance, windows, period)
        groups = target.group_contrasts
        if groups.shape[1] == 1:
            return IndexScanner(time, groups[:, 0], target.nuisance, windows, period)
        spanning = orthonormal_basis(groups) * len(time) ** 0.5
        return VectorIndexScanner(time, spanning, groups, target.nuisance, windows, period)
