"""Is cov(X, Y | Z) anywhere non-zero? The windows lie on the index Z."""

from typing import TYPE_CHECKING

import numpy as np

from elscreen.screening.kernels.windows import Scale, Windows, gridded
from elscreen.screening.questions.base import Model, Scanner

if TYPE_CHECKING:
    from elscreen.screening.target import Target


class Varying(Model):
    name, needs_index = "varying", True
    # Centred windows are blind to a constant coefficient.
    _always = (Scale(np.inf, 0.3, (0.5,), "constant slope"),)

    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]:
        return (gridded(0.4, 0.7, "changing slope"),)

    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner:
        from elscreen.screening.kernels.index_scan import IndexScanner
        from elscreen.screening.kernels.vector_scan import VectorIndexScanner

        assert target.design.index is not None
        if target.r.ndim > 1:
            return VectorIndexScanner(
                target.design.index, target.r, target.columns, target.nuisance, windows
            )
        return IndexScanner(target.design.index, target.r, target.nuisance, windows, None)
