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


@dataclass(frozen=True)
class Blend:
    weights: Floats  # one a member
    shift: Floats  # of eta
    shares: Floats  # the weights, had all members one variance

    @classmethod
    def fit(cls, response: Family, plain: Floats, members: Floats) -> "Blend":
        """From held-out values, as `Members.predict` gives them."""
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
            factor, shift = _calibrated(response, plain, (members @ weights).reshape(plain.shape))
            weights = factor * weights
        return cls(weights, shift, shares / (shares.sum() or 1.0))

    def predict(self, family: str, plain: Floats, members: Floats) -> Floats:
        eta = plain + self.shift + (members @ self.weights).reshape(plain.shape)
        return FAMILIES[family].mean(eta)


def _pulled_weights(columns: Floats, target: Floats) -> Floats:
    """Non-negative least squares. No weight at all would hide that the genes predict nothing."""
    size, gram, cross = columns.shape[1], columns.T @ columns, columns.T @ target
    error = 1 - _non_negative(gram, cross) @ cross / len(target)
    weights = _non_negative(gram + _PULL * error * (np.eye(size) - 1 / size), cross)
    return weights if weights.any() else np.full(size, _LEAST_WEIGHT / size)


def _non_negative(gram: Floats, cross: Floats) -> Floats:
    return garrote_path(gram, cross)[-1]


def _calibrated(response: Family, plain: Floats, score: Floats) -> tuple[float, Floats]:
    """The factor on `score`, and the shift, that fit the response best by its own loss."""
    ones, spread = np.ones((len(plain), 1)), float(np.std(score - score.mean(axis=0))) or 1.0

    def fitted(factor: float) -> tuple[float, Floats]:
        offset = plain + factor * score
        shift = response.fit(ones, np.full(1, 0.01), offset=offset)[0]
        return response.deviance(offset + shift) + (factor * spread / _USUAL_ETA) ** 2, shift

    factor = _least_of(lambda size: fitted(np.exp(size) / spread)[0], np.log(_LEAST_WEIGHT), 3.5)
    return np.exp(factor) / spread, fitted(np.exp(factor) / spread)[1]


def _least_of(cost: Callable[[float], float], low: float, high: float) -> float:
    """By ever finer grids, whose result rounding cannot move as it can a line search's."""
    for _ in range(5):
        grid = np.linspace(low, high, 7)
        best = int(np.argmin([cost(point) for point in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 6)]
    return float(grid[best])
