"""A smoothing spline on [0, 1], written as a penalised Fourier series."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats

_WAVES = np.arange(1, 17)
_ROUGHNESS = np.r_[0, 0, _WAVES] ** 4  # each term's squared curvature
_PENALTIES = np.logspace(0.5, -5.5, 13)
_COST_PER_DEGREE = 3.0  # above AIC's 2, since a wiggle that is only noise misleads the eye


@dataclass(frozen=True)
class Smooths:
    coefficients: Floats  # rows × terms
    gain: Floats  # in the tuning criterion, over a constant

    def at(self, places: Floats) -> Floats:
        return self.coefficients @ _terms(places).T


def fit_smooths(
    places: Floats,
    rows: Floats,
    *,
    carrier: Floats | None = None,
    counts: Floats | None = None,
    squares: Floats | None = None,
) -> Smooths:
    """Fit each row ≈ f(place), or with a carrier row ≈ carrier · f(place), a local slope.

    If the rows hold the means of equal bins, `counts` and `squares` give each row's number of
    samples and their sum of squares.
    """
    design = _terms(places) if carrier is None else _terms(places) * carrier[:, None]
    n = np.full(len(rows), len(places)) if counts is None else counts
    squares = np.sum(rows**2, axis=1) if squares is None else squares
    gram, cross = design.T @ design, rows @ design
    size = gram[0, 0] or 1.0
    penalties = size * (_PENALTIES[:, None] * _ROUGHNESS + 1e-10)
    inverses = np.linalg.inv(gram + penalties[:, :, None] * np.eye(len(gram)))
    fits = cross @ inverses  # penalties × rows × terms

    def criterion(explained: Floats, spent: Floats | float) -> Floats:
        error = np.maximum(squares - explained * n / len(places), 1e-12 * squares) + 1e-300
        return n * np.log(error) + _COST_PER_DEGREE * spent * n / np.maximum(n - spent - 2, 1e-3)

    degrees = np.einsum("kij,ji->k", inverses, gram)[:, None]
    scores = criterion(np.sum(fits * (2 * cross - fits @ gram), axis=2), degrees)
    gain = criterion(cross[:, 0] ** 2 / size, 1.0) - scores.min(axis=0)
    return Smooths(fits[scores.argmin(axis=0), np.arange(len(rows))], gain)


def _terms(places: Floats) -> Floats:
    sines = np.sin(np.pi * places[:, None] * _WAVES)
    return np.column_stack([np.ones(len(places)), places - 0.5, sines])
