"""Adaptive COSSO with automatic tuning. docs/method.md gives the steps and their reasons."""

import math
from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import orthonormal_basis, spreads
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance
from elscreen.families import Gaussian
from elscreen.families.multinomial import Multinomial
from elscreen.models.additive import AdditiveModel
from elscreen.models.basis import GRID_POINTS, Basis, basis_size, make_basis
from elscreen.models.cosso.many_classes import ManyClasses
from elscreen.models.cosso.spline import FIXED, Problem, Spline
from elscreen.models.cosso.tuning import Tuner

# With several columns of eta the cost grows as their square, so the basis and the samples give way.
_WIDE_BASIS, _MOST_ENTRIES, _ENOUGH = 6, 6000, 600
_NARROW_BASIS, _MOST_PER_GENE = 2, 60  # functions, and coefficients over all classes


def fit_cosso(
    values: Floats, design: Design, *, n_screened: int, most_features: int
) -> AdditiveModel:
    """Fit to samples × candidates, which were picked from `n_screened` features for this design."""
    n, n_candidates = values.shape
    if len(design.response.shape) > 1 and n > (
        most := max(_MOST_ENTRIES // design.response.shape[1], _ENOUGH)
    ):
        rows = design.evenly_spaced(most)
        values, design = values[rows], design.subset(rows)
    most_features = min(most_features, max(n // 4, 1))
    terms = Terms(values, design if design.subjects is None else _by_least_squares(design))
    problem = terms.problem(design.nuisance)
    fit = Tuner(problem, max(n_screened, n_candidates, 1), most_features).tune()
    if design.subjects is None:
        model = terms.model(fit)
    else:
        # A new sample comes without its subject's other samples, so the curves must do without.
        terms, every = Terms(values[:, fit.components], design), np.arange(len(fit.components))
        refitted = terms.problem().fit(every, np.ones(len(every)), pooled=False)
        model = replace(terms.model(refitted), features=fit.components)
    variances = model.components(values[:, model.features], design.index).var(axis=0)
    variances = variances.sum(axis=tuple(range(1, variances.ndim)))
    return replace(model, shares=variances / (variances.sum() or 1.0))


def _by_least_squares(design: Design) -> Design:
    """For subjects, whose many levels would bias a likelihood."""
    target = design.response.screened(design.adjusters)
    target = target if target.ndim == 1 else orthonormal_basis(target)
    return replace(design, response=Gaussian(target), covariates=design.nuisance.columns)


class Terms:
    """Converts the data to standardised columns for the solver, and its fit back again."""

    def __init__(self, values: Floats, design: Design) -> None:
        n, index, response = len(design), design.index, design.response
        self._values, self._design = values, design
        self._origin, self._unit = 0.0, 1.0
        if response.is_least_squares:
            self._origin, self._unit = float(response.y.mean()), float(response.y.std() or 1.0)
        self._centres = np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)
        self._centred = np.nan_to_num(values - self._centres)

        self._trailing = response.shape[1:]
        size = _WIDE_BASIS if self._trailing else basis_size(n)
        if self._trailing and design.is_fully_adjusted:
            size = int(np.clip(_MOST_PER_GENE // self._trailing[0], _NARROW_BASIS, size))
        self._baseline = Basis(np.empty(0), np.empty((0, 0)))
        if index is None:
            self._bases = [make_basis(x, size) for x in values.T]
        else:
            smooth = make_basis(index, size)
            # A coefficient may be constant, so constants join the space, weighted like lines.
            table = np.column_stack([np.full(GRID_POINTS, 12**-0.5), smooth.table])
            self._bases = [Basis(smooth.grid, table / sd) for sd in spreads(self._centred)]
            smoothest = smooth.table[:, : int(np.clip(min(1.5 * n ** (1 / 3), n / 4), 2, 16))]
            self._baseline = Basis(smooth.grid, smoothest / spreads(smoothest))

        n_fixed = 1 + design.covariates.shape[1] + self._baseline.table.shape[1]
        widths = [n_fixed, *(basis.table.shape[1] for basis in self._bases)]
        self._owner = np.repeat(np.arange(FIXED, len(self._bases)), widths)

    def problem(self, nuisance: Nuisance | None = None) -> Problem:
        """With `nuisance`, its subjects' means are taken out of every column."""
        index, covariates, response = (
            self._design.index,
            self._design.covariates,
            self._design.response,
        )
        fixed = [np.ones(len(covariates)), (covariates - covariates.mean(0)) / spreads(covariates)]
        if index is not None:
            fixed.append(self._baseline.at(index))
        columns = np.empty((len(covariates), len(self._owner)), order="F")
        columns[:, self._owner == FIXED] = np.column_stack(fixed)
        for j, basis in enumerate(self._bases):
            if index is None:
                columns[:, self._owner == j] = basis.at(self._values[:, j])
            else:
                columns[:, self._owner == j] = basis.at(index) * self._centred[:, [j]]
        y, n_levels = (response.y - self._origin) / self._unit, 0
        if nuisance is not None and nuisance.subjects is not None:
            columns, y = nuisance.whiten(columns.T).round(12).T, nuisance.whiten(y.T).T
            n_levels = nuisance.n_levels
        owner = np.repeat(self._owner, math.prod(self._trailing))
        is_many = isinstance(response, Multinomial) and response.has_many_classes
        kind = ManyClasses if is_many and self._design.is_fully_adjusted else Problem
        return kind(columns, owner, replace(response, y=y), n_levels)

    def model(self, fit: Spline) -> AdditiveModel:
        covariates = self._design.covariates
        width = math.prod(self._trailing)
        owner = self._owner[fit.columns[::width] // width]
        coefficients = fit.coefficients.reshape(-1, *self._trailing) * self._unit
        constant, slopes, baseline = np.split(
            coefficients[owner == FIXED], [1, 1 + covariates.shape[1]]
        )
        slopes = (slopes.T / spreads(covariates)).T
        curves = [self._bases[j].table @ coefficients[owner == j] for j in fit.components]
        return AdditiveModel(
            features=fit.components,
            grids=np.reshape([self._bases[j].grid for j in fit.components], (-1, GRID_POINTS)),
            curves=np.reshape(curves, (-1, GRID_POINTS, *self._trailing)),
            centres=self._centres[fit.components],
            shares=np.empty(0),
            intercept=self._origin + constant[0] - covariates.mean(axis=0) @ slopes,
            slopes=slopes,
            baseline_grid=self._baseline.grid,
            baseline=self._baseline.table @ baseline,
            family=self._design.response.name,
            varying=self._design.index is not None,
        )
