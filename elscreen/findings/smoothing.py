"""A smoothing spline on [0, 1], written as a penalised Fourier series so that it can be cyclic."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats

_WAVES = np.arange(1, 17)
_PENALTIES = np.logspace(0.5, -5.5, 13)
_COST_PER_DEGREE = 3.0  # above AIC's 2, since a wiggle that is only noise misleads the eye


@dataclass(frozen=True)
class Smooth:
    coefficients: Floats
    cyclic: bool
    gain: float  # in the tuning criterion, over a constant

    def at(self, places: Floats) -> Floats:
        return _terms(places, self.cyclic)[0] @ self.coefficients


def fit_smooth(
    places: Floats, y: Floats, *, carrier: Floats | None = None, cyclic: bool = False
) -> Smooth:
    """Fit y ≈ f(place), or with a carrier y ≈ carrier · f(place), which makes f a local slope."""
    design, roughness = _terms(places, cyclic)
    if carrier is not None:
        design = design * carrier[:, None]
    n, gram, cross = len(y), design.T @ design, design.T @ y
    size = gram[0, 0] or 1.0
    penalties = size * (_PENALTIES[:, None] * roughness + 1e-10)
    inverses = np.linalg.inv(gram + penalties[:, :, None] * np.eye(len(gram)))
    fits = inverses @ cross
    errors = np.sum((y - fits @ design.T) ** 2, axis=1)
    degrees = np.einsum("kij,ji->k", inverses, gram)

    def criterion(error: Floats, spent: Floats | float) -> Floats:
        charge = _COST_PER_DEGREE * spent * n / np.maximum(n - spent - 2, 1e-3)
        return n * np.log(error + 1e-300) + charge

    scores = criterion(errors, degrees)
    constant = criterion(np.sum((y - design[:, 0] * cross[0] / size) ** 2), 1.0)
    return Smooth(fits[scores.argmin()], cyclic, float(constant - scores.min()))


def _terms(places: Floats, cyclic: bool) -> tuple[Floats, Floats]:
    """The basis functions at `places`, and each one's squared curvature."""
    ones = np.ones(len(places))
    if cyclic:
        waves = _WAVES[:6]
        angles = 2 * np.pi * places[:, None] * waves
        return np.column_stack([ones, np.sin(angles), np.cos(angles)]), np.r_[0, waves, waves] ** 4
    sines = np.sin(np.pi * places[:, None] * _WAVES)
    return np.column_stack([ones, places - 0.5, sines]), np.r_[0, 0, _WAVES] ** 4
