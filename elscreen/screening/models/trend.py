"""Does E(X | T) vary? The response is the time T, and the windows lie on it."""

from typing import TYPE_CHECKING

from elscreen.screening.kernels.windows import Scale, Windows, gridded, straight
from elscreen.screening.models.base import Model, Scanner

if TYPE_CHECKING:
    from elscreen.screening.target import Target


class Trend(Model):
    name, response_is_time, has_refit = "trend", True, False
    skips_zeros = True

    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]:
        return gridded(0.5, 0.8, "slow change"), gridded(0.2, 0.2, "quick change")

    def starting_scales(self, n_samples: int, period: float | None) -> tuple[Scale, ...]:
        slow, quick = self._tuned_scales(n_samples)
        if period is not None:
            return slow, quick
        return straight(0.3), slow._replace(weight=slow.weight - 0.3), quick

    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner:
        from elscreen.screening.kernels.index_scan import IndexScanner

        return IndexScanner(target.y, None, target.basis, windows, period)
