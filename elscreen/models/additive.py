"""A fitted additive model: plain arrays, and one look-up table a component."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.models.cosso.basis import look_up


@dataclass(frozen=True)
class AdditiveModel:
    """intercept + covariates · slopes + Σ f_j(x_j), through the logistic function if `logistic`.

    If `varying`, the grids are on the index z, and the sum is
    baseline(z) + Σ (x_j − centre_j) β_j(z).
    """

    features: Ints
    grids: Floats  # features × grid points
    curves: Floats  # f_j or β_j on the grids
    centres: Floats
    shares: Floats  # of the components' summed variance
    intercept: float
    slopes: Floats
    baseline_grid: Floats
    baseline: Floats
    logistic: bool
    varying: bool

    def components(self, values: Floats, index: Floats | None) -> Floats:
        """Each feature's term. Like the result, `values` is samples × the model's features."""
        terms = np.empty(values.shape)
        for j, (grid, curve) in enumerate(zip(self.grids, self.curves, strict=True)):
            if index is None:
                terms[:, j] = look_up(values[:, j], grid, curve)
            else:
                centred = np.nan_to_num(values[:, j] - self.centres[j])
                terms[:, j] = centred * look_up(index, grid, curve)
        return terms

    def linear_predictor(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        total = self.intercept + covariates @ self.slopes
        if index is not None:
            total += look_up(index, self.baseline_grid, self.baseline)
        return total + self.components(values, index).sum(axis=1)

    def predict(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        """The mean response, which for a binary one is the probability of the positive class."""
        eta = self.linear_predictor(values, index, covariates)
        return 0.5 + 0.5 * np.tanh(eta / 2) if self.logistic else eta
