"""The smoothing-spline step: a ridge fit in which component j has the penalty ‖f_j‖²/scale_j.

scale_j is θ_j/(nλ₀w_j²) in COSSO's terms. It is tuned by marginal likelihood, with MacKay's fixed
point scale_j = ‖f_j‖²/(σ² df_j). Any loss but a sum of squares takes one Newton step a pass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from elscreen.core.arrays import Floats, Ints
from elscreen.families.base import Family

FIXED = -1  # the owner of columns that are always in and all but unpenalised

_PASSES, _POOLED_PASSES = 15, 5
_TRIAL_SCALES = 10.0 ** np.arange(-1.0, 5.0, 0.5)
_LEAST_ERROR = 1e-7


@dataclass(frozen=True)
class Spline:
    components: Ints
    columns: Ints
    scales: Floats  # one a component
    coefficients: Floats  # one a column
    eta: Floats | None  # the linear predictor; None for a sum of squares
    norms: Floats  # ‖f_j‖²
    variance: float
    loss: float  # −2 log marginal likelihood
    slot: Ints  # each column's place in `components`, the fixed ones last
    scaled: Floats  # the coefficients over their √scale
    # Their columns' products are the covariances of those. There is one, or one for each class.
    whiteners: Floats

    @cached_property
    def worth(self) -> Floats:
        """Roughly, how much `loss` would rise without each component."""
        worth, count = np.empty(len(self.components)), len(self.whiteners)
        scaled, slot = self.scaled.reshape(-1, count).T[:, :, None], self.slot[::count]
        for k in range(len(worth)):
            own, block = scaled[:, slot == k], self.whiteners[:, :, slot == k]
            spread = block.swapaxes(1, 2) @ block
            worth[k] = np.sum(own * np.linalg.solve(spread, own)) / self.variance
            worth[k] += np.linalg.slogdet(spread)[1].sum()
        return worth


class Problem:
    """The response and the basis columns of all candidates. A numeric response is standardised.

    Where eta has several columns, each column of the design has as many coefficients, side by side.
    `owner` is each coefficient's component, and "columns" below count coefficients. `n_levels`
    degrees of freedom were spent before, on the means of subjects.
    """

    settled = 0.05  # a change in the loss that is not worth another pass

    def __init__(self, design: Floats, owner: Ints, response: Family, n_levels: int = 0) -> None:
        self.design, self.owner, self.response = design, owner, response
        self._n_levels = n_levels
        self.n_components, self.width = int(owner.max()) + 1, len(owner) // design.shape[1]
        # Otherwise finite, so that a covariate may separate classes.
        self._fixed_scale = 1e6 if response.is_least_squares else 100.0
        if response.is_least_squares:
            self.y = response.y.ravel()
            self._gram = np.kron(design.T @ design, np.eye(self.width))
            self._cross = (design.T @ response.y).ravel()
            spent = np.linalg.matrix_rank(self._part(np.flatnonzero(owner == FIXED)))
            self._free = max(len(design) - n_levels - int(spent), 1) * self.width

    def coarsened(self, size: int) -> Self:
        """With only each component's `size` smoothest functions."""
        place = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        kept = np.flatnonzero((place < size * self.width) | (self.owner == FIXED))
        return type(self)(self._part(kept), self.owner[kept], self.response, self._n_levels)

    def _part(self, columns: Ints) -> Floats:
        return self.design[:, columns[:: self.width] // self.width]

    def normal_equations(self, columns: Ints, eta: Floats | None) -> tuple[Floats, Floats]:
        """XᵀHX and Xᵀ(Hη + score), which give a Newton step from `eta`."""
        if eta is None:
            return self._gram[np.ix_(columns, columns)], self._cross[columns]
        return self.response.normal_equations(self._part(columns), eta)

    def fit(
        self, components: Ints, scales: Floats, *, pooled: bool, eta: Floats | None = None
    ) -> Spline:
        """Choose the smoothness, starting from `scales`.

        If `pooled`, all components change by one factor, which is COSSO's λ₀. Otherwise each is
        tuned on its own.
        """
        columns = np.flatnonzero((self.owner == FIXED) | np.isin(self.owner, components))
        owner = self.owner[columns]
        slot = np.where(owner == FIXED, len(components), np.searchsorted(components, owner))
        if eta is None and not self.response.is_least_squares:
            eta = np.zeros(self.response.shape)
        loss, part = np.inf, None if eta is None else self._part(columns)
        for _ in range(_POOLED_PASSES if pooled else _PASSES):
            fit, freedom = self._solve(components, columns, slot, part, scales, eta)
            if abs(loss - fit.loss) < self.settled:
                break
            loss, eta, signal = fit.loss, fit.eta, fit.norms / scales / fit.variance
            if pooled:
                signal, freedom = signal.sum(), freedom.sum()
            scales = np.clip(scales * np.clip(signal / (freedom + 1e-300), 0.03, 30.0), 1e-9, 1e9)
        return fit

    def gains(self, fit: Spline) -> Floats:
        """Roughly how much `fit.loss` would fall if each absent component were added."""
        root = self._roots(fit.scales, fit.slot)
        rows, cross, own_gram = self._against_all(fit)
        whitener = _whitener(rows[:, fit.columns], root) * root
        left_over, whitened = cross - fit.coefficients @ rows, whitener @ rows
        gains = np.full(self.n_components, -np.inf)
        for component in np.setdiff1d(np.arange(self.n_components), fit.components):
            own = np.flatnonzero(self.owner == component)
            left = own_gram(own) - whitened[:, own].T @ whitened[:, own]
            sizes, directions = np.linalg.eigh(left)
            gains[component] = best_gain(sizes, left_over[own] @ directions, fit.variance)
        return gains

    def _against_all(self, fit: Spline) -> tuple[np.ndarray, Floats, Callable[[Ints], Floats]]:
        """The parts of the full normal equations that are needed to try adding a component to a
        fit.
        """
        if fit.eta is None:
            return self._gram[fit.columns], self._cross, lambda own: self._gram[np.ix_(own, own)]
        product = self.response.products(fit.eta)
        cross = (self.design.T @ self.response.newton_aim(fit.eta)).ravel()
        rows = product(self.design, self._part(fit.columns)).T
        return rows, cross, lambda own: product(self._part(own), self._part(own))

    def _roots(self, scales: Floats, slot: Ints) -> Floats:
        """Each column's √scale."""
        return np.sqrt(np.concatenate([scales, [self._fixed_scale]]))[slot]

    def _solve(
        self,
        components: Ints,
        columns: Ints,
        slot: Ints,
        part: Floats | None,
        scales: Floats,
        eta: Floats | None,
    ) -> tuple[Spline, Floats]:
        """The fit at these scales, and each component's degrees of freedom."""
        root = self._roots(scales, slot)
        scaled, whiteners = self._step(columns, part, root, eta)
        coefficients = root * scaled

        loss = -2 * np.log(np.einsum("bii->bi", whiteners)).sum()
        if eta is None or part is None:
            errors = float(self.y @ self.y - coefficients @ self._cross[columns])
            variance = max(errors / self._free, _LEAST_ERROR)
            loss += self._free * np.log(variance)
        else:
            eta, deviance = self._damped(eta, part @ coefficients.reshape(-1, *eta.shape[1:]))
            loss, variance = loss + (deviance + scaled @ scaled), 1.0

        def by_component(values: Floats) -> np.ndarray:
            return np.bincount(slot, values, len(components) + 1)[:-1]

        norms = scales * by_component(scaled * scaled)
        variances = np.einsum("bij,bij->jb", whiteners, whiteners).ravel()
        freedom = np.maximum(by_component(1 - variances), 0.0)
        fit = Spline(
            components,
            columns,
            scales,
            coefficients,
            eta,
            norms,
            variance,
            loss,
            slot,
            scaled,
            whiteners,
        )
        return fit, freedom

    def _step(
        self, columns: Ints, part: Floats | None, root: Floats, eta: Floats | None
    ) -> tuple[Floats, Floats]:
        """`scaled` and `whiteners` of a Spline, after one Newton step from `eta`."""
        if eta is None or part is None:
            gram, cross = self.normal_equations(columns, None)
        else:
            gram, cross = self.response.normal_equations(part, eta)
        whitener = _whitener(gram, root)
        return whitener.T @ (whitener @ (root * cross)), whitener[None]

    @cached_property
    def _ignorant_deviance(self) -> float:
        return self.response.deviance(np.zeros(self.response.shape))

    def _damped(self, start: Floats, stop: Floats) -> tuple[Floats, float]:
        """A Newton step and its deviance. The step is shortened if it fits worse than a model of
        nothing.
        """
        if (deviance := self.response.deviance(stop)) > self._ignorant_deviance:
            worst = max(self._ignorant_deviance, self.response.deviance(start))
            while deviance > worst + 1e-9:
                stop = 0.5 * (start + stop)
                deviance = self.response.deviance(stop)
        return stop, deviance


def best_gain(sizes: Floats, scores: Floats, variance: float) -> float:
    """Over a component's scales, given its information and its scores in independent directions."""
    growth = 1 + _TRIAL_SCALES[:, None] * np.maximum(sizes, 0.0)
    explained = _TRIAL_SCALES[:, None] * scores**2 / growth
    return float(np.max(np.sum(explained / variance - np.log(growth), axis=1)))


def _whitener(gram: Floats, root: Floats) -> Floats:
    """L⁻¹, where LLᵀ = I + DGD and D holds the columns' √scale."""
    system = gram * root * root[:, None]
    system.flat[:: len(root) + 1] = 1 + system.diagonal() * (1 + 1e-12)
    factor, failed = lapack.dpotrf(system.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
