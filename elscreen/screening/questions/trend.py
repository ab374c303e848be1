"""Does E(X | T) vary? The response is the time T, and the windows lie on it."""

from typing import TYPE_CHECKING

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

        return IndexScanner(target.y, None, target.basis, windows, period)
