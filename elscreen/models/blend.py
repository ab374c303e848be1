"""How much each member of the stack counts, judged on samples that it had not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import as_columns
from elscreen.families import FAMILIES, Family
from elscreen.models.cosso.garrote import garrote_path

# Pulls the weights together, as this many samples would. A clear winner still takes all.
_PULL = 15.0
_LEAST_WEIGHT = 1e-3
_USUAL_ETA = 4.0  # a prior's standard deviation, for classes that every fold parts perfectly
# What a selected gene's curve gains by chance, beyond 2 log p; how far the final additive fit must
# lead the held-out blend to stand alone; and over what width of deviance it takes over.
_CURVE_CHARGE, _LEAD, _TAKEOVER = 6.0, 1.3, 3.0


@dataclass(frozen=True)
class Blend:
    weights: Floats  # one a member
    shift: Floats  # of eta
    shares: Floats  # the weights, had all members one variance

    @classmethod
    def fit(cls, response: Family, plain: Floats, members: Floats, own_gain: float) -> "Blend":
        """Weigh the stack's models by their held-out predictions, which `Members.predict` gives."""
        target = as_columns(response.residual(plain))
        target, columns = (target - target.mean(axis=0)).ravel(), members - members.mean(axis=0)
        columns = columns.reshape(len(target), -1)
        units, scale = columns.std(axis=0), target.std() or 1.0
        # An additive fit that never selected anything has nothing to say.
        live = units > 0.02 * np.median(units) + 1e-12 * scale
        shares = np.zeros(len(units))
        if live.any():
            shares[live] = _pulled_weights(columns[:, live] / units[live], target / scale)
        weights, shift = scale * shares / np.where(live, units, 1.0), np.zeros(plain.shape[1:])
        if not response.is_least_squares:
            factor, shift = calibrated(response, plain, (members @ weights).reshape(plain.shape))
            weights = factor * weights
        blend = cls(weights, shift, shares / (shares.sum() or 1.0))
        # Folds have fewer samples. They may all miss effects that the whole study shows clearly.
        lead = own_gain - _LEAD * _gain(response, plain, blend._eta(plain, members))
        return blend._toward_additive(0.5 + 0.5 * np.tanh(lead / _TAKEOVER / 2))

    def _toward_additive(self, share: float) -> "Blend":
        alone, rest = share * np.eye(len(self.weights))[0], 1 - share
        return Blend(rest * self.weights + alone, rest * self.shift, rest * self.shares + alone)

    def _eta(self, plain: Floats, members: Floats) -> Floats:
        return plain + self.shift + (members @ self.weights).reshape(plain.shape)

    def predict(self, family: str, plain: Floats, members: Floats) -> Floats:
        return FAMILIES[family].mean(self._eta(plain, members))


def charged_gain(
    response: Family, plain: Floats, eta: Floats, n_selected: int, n_screened: int
) -> float:
    """The additive fit's gain in deviance on its own samples, less a charge for the search."""
    if n_selected == 0:
        return -np.inf
    return _gain(response, plain, eta) - n_selected * (2 * np.log(n_screened) + _CURVE_CHARGE)


def _gain(response: Family, plain: Floats, eta: Floats) -> float:
    """Twice the log likelihood ratio."""
    before, after = response.deviance(plain), response.deviance(eta)
    if response.is_least_squares:
        return float(len(eta) * (np.log(before + 1e-300) - np.log(after + 1e-300)))
    return before - after


def _pulled_weights(columns: Floats, target: Floats) -> Floats:
    """Non-negative least squares, pulled slightly toward equal weights.

    If all weights could be 0, the blend would hide that the genes predict nothing.
    """
    size, gram, cross = columns.shape[1], columns.T @ columns, columns.T @ target
    error = 1 - _non_negative(gram, cross) @ cross / len(target)
    weights = _non_negative(gram + _PULL * error * (np.eye(size) - 1 / size), cross)
    return weights if weights.any() else np.full(size, _LEAST_WEIGHT / size)


def _non_negative(gram: Floats, cross: Floats) -> Floats:
    return garrote_path(gram, cross)[-1]


def calibrated(response: Family, plain: Floats, score: Floats) -> tuple[float, Floats]:
    """The factor on `score`, and the shift, that fit the response best by its own loss."""
    ones, spread = np.ones((len(plain), 1)), float(np.std(score - score.mean(axis=0))) or 1.0

    def fitted(factor: float) -> tuple[float, Floats]:
        offset = plain + factor * score
        shift = response.fit(ones, np.full(1, 0.01), offset=offset)[0]
        return response.deviance(offset + shift) + (factor * spread / _USUAL_ETA) ** 2, shift

    factor = _least_of(lambda size: fitted(np.exp(size) / spread)[0], np.log(_LEAST_WEIGHT), 3.5)
    return np.exp(factor) / spread, fitted(np.exp(factor) / spread)[1]


def _least_of(cost: Callable[[float], float], low: float, high: float) -> float:
    """Minimise a function over ever finer grids. Unlike a line search, rounding cannot move the
    result.
    """
    for _ in range(5):
        grid = np.linspace(low, high, 7)
        best = int(np.argmin([cost(point) for point in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 6)]
    return float(grid[best])
