"""Adaptive COSSO with automatic tuning. docs/method.md gives the steps and their reasons."""

from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.models.additive import AdditiveModel
from elscreen.models.cosso.basis import GRID_POINTS, Basis, basis_size, make_basis
from elscreen.models.cosso.spline import FIXED, Problem, Spline
from elscreen.models.cosso.tuning import Tuner


def fit_cosso(
    values: Floats,
    y: Floats,
    *,
    index: Floats | None,
    covariates: Floats,
    logistic: bool,
    n_screened: int,
    most_features: int,
) -> AdditiveModel:
    """Fit to samples × candidates, which were picked from `n_screened` features for this `y`."""
    n, n_candidates = values.shape
    terms = Terms(values, y, index, covariates, logistic)
    most_features = min(most_features, max(n // 4, 1))
    fit = Tuner(terms.problem(), max(n_screened, n_candidates, 1), most_features).tune()
    model = terms.model(fit)
    variances = model.components(values[:, model.features], index).var(axis=0)
    return replace(model, shares=variances / (variances.sum() or 1.0))


class Terms:
    """Between the data's own units and the standardised columns that the solver sees."""

    def __init__(
        self, values: Floats, y: Floats, index: Floats | None, covariates: Floats, logistic: bool
    ) -> None:
        n = len(y)
        self._values, self._y, self._index, self._covariates = values, y, index, covariates
        self._logistic = logistic
        self._origin = 0.0 if logistic else float(y.mean())
        self._unit = 1.0 if logistic else float(y.std() or 1.0)
        self._centres = np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)
        self._centred = np.nan_to_num(values - self._centres)

        self._baseline = Basis(np.empty(0), np.empty((0, 0)))
        if index is None:
            self._bases = [make_basis(x, basis_size(n)) for x in values.T]
        else:
            smooth = make_basis(index, basis_size(n))
            # A coefficient may be constant, so constants join the space, weighted like lines.
            table = np.column_stack([np.full(GRID_POINTS, 12**-0.5), smooth.table])
            self._bases = [Basis(smooth.grid, table / sd) for sd in _spreads(self._centred)]
            smoothest = smooth.table[:, : int(np.clip(min(1.5 * n ** (1 / 3), n / 4), 2, 16))]
            self._baseline = Basis(smooth.grid, smoothest / _spreads(smoothest))

        n_fixed = 1 + covariates.shape[1] + self._baseline.table.shape[1]
        widths = [n_fixed, *(basis.table.shape[1] for basis in self._bases)]
        self._owner = np.repeat(np.arange(FIXED, len(self._bases)), widths)

    def problem(self) -> Problem:
        index, covariates = self._index, self._covariates
        fixed = [np.ones(len(self._y)), (covariates - covariates.mean(0)) / _spreads(covariates)]
        if index is not None:
            fixed.append(self._baseline.at(index))
        design = np.empty((len(self._y), len(self._owner)), order="F")
        design[:, self._owner == FIXED] = np.column_stack(fixed)
        for j, basis in enumerate(self._bases):
            if index is None:
                design[:, self._owner == j] = basis.at(self._values[:, j])
            else:
                design[:, self._owner == j] = basis.at(index) * self._centred[:, [j]]
        return Problem(design, self._owner, (self._y - self._origin) / self._unit, self._logistic)

    def model(self, fit: Spline) -> AdditiveModel:
        owner, coefficients = self._owner[fit.columns], fit.coefficients * self._unit
        constant, slopes, baseline = np.split(
            coefficients[owner == FIXED], [1, 1 + self._covariates.shape[1]]
        )
        slopes = slopes / _spreads(self._covariates)
        curves = [self._bases[j].table @ coefficients[owner == j] for j in fit.components]
        return AdditiveModel(
            features=fit.components,
            grids=np.reshape([self._bases[j].grid for j in fit.components], (-1, GRID_POINTS)),
            curves=np.reshape(curves, (-1, GRID_POINTS)),
            centres=self._centres[fit.components],
            shares=np.empty(0),
            intercept=float(self._origin + constant[0] - self._covariates.mean(axis=0) @ slopes),
            slopes=slopes,
            baseline_grid=self._baseline.grid,
            baseline=self._baseline.table @ baseline,
            logistic=self._logistic,
            varying=self._index is not None,
        )


def _spreads(columns: Floats) -> Floats:
    return np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1.0)
