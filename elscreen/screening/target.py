"""What one round screens the features against."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import mid_ranks, orthonormal_basis, residual
from elscreen.design.design import Design
from elscreen.screening.adjustment import robust_spread, standard_response, trend_basis


@dataclass(frozen=True)
class Retained:
    """What a later round takes out before it screens."""

    features: Floats  # samples × features retained so far
    residual: Floats | None  # of their additive fit; None leaves the response as it is


class Target:
    def __init__(self, design: Design, transform: str, retained: Retained | None = None) -> None:
        self.design, self._covariates = design, design.covariates
        self.y = design.response.screened(design.adjusters)
        # Taken out of the features alone, where the response stays as it is.
        self.removed = None
        if retained is not None:
            with_retained = np.column_stack([design.covariates, retained.features])
            if retained.residual is None:
                self.removed = orthonormal_basis(with_retained)
            else:
                self.y, self._covariates = retained.residual, with_retained
        if design.index is None:
            self.basis = orthonormal_basis(self._covariates)
        else:
            self.basis = trend_basis(self.y, design.index, self._covariates)
        self.transform = transform if design.response.takes_transform else "none"
        if self.transform == "clip" and robust_spread(self.y) == 0:
            self.transform = "none"
        self.r = standard_response(self.y, self.basis, self.transform)

    def centred_ranks(self) -> Floats:
        """u − ½ of the adjusted response, for Spearman's ρ."""
        adjusted = residual(self.y, self.basis) / (self.y.std() or 1.0)
        return mid_ranks(adjusted.round(10) if self.basis.shape[1] else self.y) - 0.5

    def sample_order(self) -> Ints:
        """Draws shuffle this order, which ignores that of the input and the sign and units of y."""
        rising_y, index = self.y if np.sum(self.r**3) > -1e-9 else -self.y, self.design.index
        return np.lexsort([*self._covariates.T, *([] if index is None else [index]), rising_y])
