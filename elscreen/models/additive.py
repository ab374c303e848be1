"""A fitted additive model: plain arrays, and one look-up table a component."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.models.basis import look_up
from elscreen.models.predictor import Predictor, Take

_FAMILY_IF_LOGISTIC = {True: "binomial", False: "gaussian"}


@dataclass(frozen=True)
class AdditiveModel(Predictor):
    """intercept + covariates · slopes + Σ f_j(x_j), on the scale of the family's link.

    If `varying`, the grids are on the index z, and the sum is
    baseline(z) + Σ (x_j − centre_j) β_j(z).
    """

    features: Ints
    grids: Floats  # features × grid points
    curves: Floats  # f_j or β_j on the grids
    centres: Floats
    shares: Floats  # of the components' summed variance
    intercept: Any  # like curves, slopes and baseline, it has a last axis if eta has columns
    slopes: Floats
    baseline_grid: Floats
    baseline: Floats
    family: str
    varying: bool

    def components(self, values: Floats, index: Floats | None) -> Floats:
        """Each feature's term. Like the result, `values` is samples × the model's features."""
        terms = np.empty(values.shape + self.curves.shape[2:])
        for j, (grid, curve) in enumerate(zip(self.grids, self.curves, strict=True)):
            if index is None:
                terms[:, j] = look_up(values[:, j], grid, curve)
            else:
                centred = np.nan_to_num(values[:, j] - self.centres[j])
                terms[:, j] = (centred * look_up(index, grid, curve).T).T
        return terms

    def linear_predictor(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        total = self.intercept + covariates @ self.slopes
        if index is not None:
            total += look_up(index, self.baseline_grid, self.baseline)
        return total + self.components(values, index).sum(axis=1)

    def eta(self, take: Take, index: Floats | None, covariates: Floats) -> Floats:
        return self.linear_predictor(take(self.features), index, covariates)

    def predict(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        return self.mean(lambda _: values, index, covariates)

    @property
    def logistic(self) -> bool:
        """Format version 1 has this in place of `family`."""
        return self.family == _FAMILY_IF_LOGISTIC[True]

    @classmethod
    def from_stored(cls, parts: Mapping[str, Any]) -> "AdditiveModel":
        parts = dict(parts)
        logistic = bool(parts.pop("logistic", False))
        return cls(**{"family": _FAMILY_IF_LOGISTIC[logistic], **parts})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(self.from_stored(state)))
