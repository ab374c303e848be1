"""What one round screens the features against."""

import math
from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import as_columns, mid_ranks, orthonormal_basis, residual
from elscreen.design.design import Design
from elscreen.screening.adjustment import robust_spread, standard_response, trend_basis


@dataclass(frozen=True)
class Retained:
    """What a later round takes out before it screens."""

    features: Floats  # samples × features retained so far
    residual: Floats | None  # of their additive fit; None leaves the response as it is


class Target:
    """`columns` is the response as screened, with a column for each of the family's own.

    `r` is the same if there is one column. Otherwise it has uncorrelated ones that span them.
    """

    def __init__(self, design: Design, transform: str, retained: Retained | None = None) -> None:
        self.design, self._covariates = design, design.nuisance
        self.y = design.response.screened(design.adjusters)
        # Taken out of the features alone, where the response stays as it is.
        self.removed = None
        if retained is not None:
            with_retained = np.column_stack([self._covariates, retained.features])
            if retained.residual is None:
                self.removed = orthonormal_basis(with_retained)
            else:
                self.y, self._covariates = retained.residual, with_retained
        given = as_columns(self.y).T
        if design.index is None:
            self.basis = orthonormal_basis(self._covariates)
        else:
            bases = [trend_basis(y, design.index, self._covariates) for y in given]
            self.basis = max(bases, key=lambda basis: basis.shape[1])
        self.transform = transform if design.response.takes_transform else "none"
        if self.transform == "clip" and robust_spread(self.y) == 0:
            self.transform = "none"
        self.columns = np.column_stack(
            [standard_response(y, self.basis, self.transform) for y in given]
        )
        self.r = self.columns[:, 0].copy()
        if len(given) > 1:
            self.r = orthonormal_basis(self.columns) * np.sqrt(len(design))

    @property
    def freedom(self) -> int:
        return as_columns(self.r).shape[1]

    def centred_ranks(self) -> Floats:
        """Columns × samples: u − ½ of the adjusted response, for Spearman's ρ."""
        given = as_columns(self.y).T
        if self.basis.shape[1]:
            given = np.array(
                [(residual(y, self.basis) / (y.std() or 1.0)).round(10) for y in given]
            )
        return np.array([mid_ranks(y) - 0.5 for y in given])

    def sample_order(self) -> Ints:
        """Draws shuffle this order, which ignores that of the input and the sign and units of y."""
        rising = as_columns(self.y if self.y.ndim > 1 or np.sum(self.r**3) > -1e-9 else -self.y)
        index = [] if self.design.index is None else [self.design.index]
        return np.lexsort([*self._covariates.T, *index, *rising.T])

    def least_p(self, positives: int) -> float:
        """About the chance that some window parts the signs perfectly."""
        if self.design.subjects is None and self.y.ndim == 1:
            # Beyond this the count is far above 1e300, and takes seconds to work out.
            fewer = min(positives, len(self.y) - positives, 1100)
            return max(4 / math.comb(len(self.y), fewer), 1e-300)
        # An arrangement and its mirror image are equally extreme.
        return max(2 * math.exp(-self.design.log_arrangements(self.design.response.y)), 1e-300)
