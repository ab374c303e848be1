"""Which components to keep: COSSO's path of budgets, judged by a charged marginal likelihood."""

from itertools import takewhile

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.models.cosso.garrote import garrote_path
from elscreen.models.cosso.spline import FIXED, Problem, Spline

_PATIENCE = 3  # larger sets tried past the best so far
_TUNING_CHARGE, _LEAST_CHARGE = 3.5, 9.0
_START_SCALE = 3.0
_PATH_FUNCTIONS, _FEWEST_FUNCTIONS = 10, 2


class Tuner:
    def __init__(self, problem: Problem, n_screened: int, most_features: int) -> None:
        self._problem, self._most = problem, most_features
        # What the kth feature must take off the loss, having been picked from so many.
        odds = n_screened / np.arange(1, problem.n_components + 2)
        self._charges = np.maximum(2 * np.log(odds) + _TUNING_CHARGE, _LEAST_CHARGE)
        self._fits: dict[tuple[int, ...], Spline] = {}
        self.best = self._fits[()] = problem.fit(np.arange(0), np.empty(0), pooled=False)

    def tune(self) -> Spline:
        if self._problem.n_components:
            self._follow_path()
            # The path never reaches a feature whose first fit was weak because others stood in.
            settled = None
            while settled is not self.best:
                settled = self.best
                self._prune(self._grow(settled))
        return self.best

    def _cost(self, fit: Spline) -> float:
        return fit.loss + self._charges[: len(fit.components)].sum()

    def _smooth(self, components: Ints, near: Spline) -> Spline:
        """The spline on these components, free of the garrote's shrinkage."""
        if (key := tuple(components)) not in self._fits:
            scales = np.full(self._problem.n_components, _START_SCALE)
            scales[near.components] = np.maximum(near.scales, 0.1)
            fit = self._problem.fit(components, scales[components], pooled=False, eta=near.eta)
            self._fits[key], self.best = fit, min(self.best, fit, key=self._cost)
        return self._fits[key]

    def _may_grow(self, fit: Spline) -> bool:
        return len(fit.components) < min(len(self.best.components) + _PATIENCE, self._most)

    def _follow_path(self) -> None:
        coarse, latest = (
            self._problem.coarsened(max(_PATH_FUNCTIONS // self._problem.width, _FEWEST_FUNCTIONS)),
            self.best,
        )
        start = adaptive_spline(coarse, latest.eta)
        path = garrote_path(*theta_step(coarse, start))
        # The components in use in the middle of each stretch of the path.
        sets = [np.flatnonzero(theta) for theta in path[1:] + path[:-1]]
        sets = list(takewhile(lambda components: len(components) <= self._most, sets))
        for components in sets:
            if not self._may_grow(latest):
                break
            latest = self._smooth(components, latest)
        self._prune(latest)
        # Many like effects hide each other, and pay only when nearly all are in.
        needed = int(np.sum(start.worth > self._charges[-1] / 2))
        if min(needed, self._most) > len(latest.components) and sets:
            fullest = max((each for each in sets if len(each) <= 2 * needed), key=len)
            self._prune(self._smooth(fullest, latest))

    def _grow(self, fit: Spline) -> Spline:
        while self._may_grow(fit) and len(fit.components) < self._problem.n_components:
            gains = self._problem.gains(fit)
            if gains.max() < self._charges[len(fit.components)] / 2:
                break
            fit = self._smooth(np.union1d(fit.components, [np.argmax(gains)]), fit)
        return fit

    def _prune(self, fit: Spline) -> None:
        """Try dropping each component: a false one, or a duplicate, may have entered before the
        true one.
        """
        while len(fit.components) > 1:
            all_needed = fit.worth.min() > 2 * self._charges[0]
            if all_needed and len(fit.components) <= len(self.best.components):
                break
            fit = self._smooth(np.delete(fit.components, np.argmin(fit.worth)), fit)


def adaptive_spline(problem: Problem, eta: Floats | None) -> Spline:
    """The fit at θ = 1 with λ₀ tuned, and weights w_j = 1/‖f_j‖ from an unweighted fit."""
    size = problem.n_components
    every = np.arange(size)
    first = problem.fit(every, np.full(size, _START_SCALE / size), pooled=True, eta=eta)
    inverse_squares = first.norms / (first.norms.mean() or 1.0) + 1e-9
    scale = max(first.scales[0], 0.1 * _START_SCALE / size)
    return problem.fit(every, scale * inverse_squares, pooled=True, eta=first.eta)


def theta_step(problem: Problem, fit: Spline) -> tuple[Floats, Floats]:
    """H and b of ½‖y − Σθ_j f_j‖² + ½Σθ_j‖f_j‖²/scale_j, with the fixed columns refitted."""
    gram, cross = problem.normal_equations(fit.columns, fit.eta)
    owner = problem.owner[fit.columns]
    fixed = owner == FIXED
    parts = (owner[:, None] == fit.components) * fit.coefficients[:, None]
    overlap = gram[fixed] @ parts
    absorbed = np.linalg.pinv(gram[np.ix_(fixed, fixed)], hermitian=True) @ overlap
    hessian = parts.T @ gram @ parts - overlap.T @ absorbed
    return hessian, parts.T @ cross - absorbed.T @ cross[fixed] - 0.5 * fit.norms / fit.scales
