"""Shapes of effect, noise and feature that the paper's examples leave out.

An effect is a function of the feature's quantile, scaled to mean 0 and variance 1. So the four
true features are equally strong, and each explains 1 / (4 + noise) of an additive response.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from elscreen.core.arrays import Floats
from elscreen.simulation.dataset import N_TRUE, Dataset, Design, with_normal_noise

Effect = Callable[[Floats], Floats]

_QUANTILE_GRID = (np.arange(10_000) + 0.5) / 10_000
_BLOCK_SIZE = 10
_BLOCK_CORRELATION = 0.5


def _bump(centre: float) -> Effect:
    return lambda u: np.exp(-0.5 * ((u - centre) / 0.04) ** 2)


def _top(share: float) -> Effect:
    return lambda u: (u > 1 - share).astype(np.float64)


def _wave(periods: float) -> Effect:
    return lambda u: np.sin(2 * np.pi * periods * u)


_LINEAR = [ndtri] * N_TRUE
_BUMPS = [_bump(centre) for centre in (0.2, 0.4, 0.55, 0.75)]
_TAILS = [_top(share) for share in (0.03, 0.04, 0.05, 0.06)]
_WAVES = [_wave(periods) for periods in (2, 2.5, 3, 4)]
# Two monotone effects, then two that are not.
_MIXED = [ndtri, lambda u: np.tanh(6 * (u - 0.5)), lambda u: (u - 0.5) ** 2, _wave(1)]


def _signal(latent: Floats, effects: Sequence[Effect]) -> Floats:
    """Sum the effects of the first columns of `latent`, which are standard normal."""
    total = np.zeros(len(latent))
    for column, effect in enumerate(effects):
        population = effect(_QUANTILE_GRID)
        total += (effect(ndtr(latent[:, column])) - population.mean()) / population.std()
    return total


def _additive(effects: Sequence[Effect], rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.standard_normal((n, p))
    return with_normal_noise(rng, X, _signal(X, effects), noise)


def _heavy_tails(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.standard_normal((n, p))
    mean = _signal(X, _MIXED)
    return Dataset(X, mean + np.sqrt(noise / 3) * rng.standard_t(3, n), mean)


def _skewed_features(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    logged = _additive(_MIXED, rng, n, p, noise)
    return replace(logged, X=np.exp(logged.X))


def _skewed_response(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    logged = _additive(_MIXED, rng, n, p, noise)
    spread = np.sqrt(N_TRUE + noise)
    mean = np.exp(logged.mean / spread + 0.5 * noise / spread**2)
    return replace(logged, y=np.exp(logged.y / spread), mean=mean)


def _binary(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    liability = _additive(_MIXED, rng, n, p, noise)
    y = (liability.y > 0).astype(np.float64)
    return replace(liability, y=y, mean=ndtr(liability.mean / np.sqrt(noise)) if noise else y)


def _correlated_blocks(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    # Features are dealt to the blocks in turn, so no two true ones share a block.
    n_blocks = max(N_TRUE, p // _BLOCK_SIZE)
    shared = rng.standard_normal((n, n_blocks))[:, np.arange(p) % n_blocks]
    own = rng.standard_normal((n, p))
    X = np.sqrt(_BLOCK_CORRELATION) * shared + np.sqrt(1 - _BLOCK_CORRELATION) * own
    return with_normal_noise(rng, X, _signal(X, _MIXED), noise)


def _multiple_index(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.standard_normal((n, p))
    first, second = (X[:, 0] + X[:, 1]) / np.sqrt(2), (X[:, 2] - X[:, 3]) / np.sqrt(2)
    return with_normal_noise(rng, X, second**2 + np.sin(first) * (1 + second**2 / 2), noise)


def _noise(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    data = with_normal_noise(rng, rng.standard_normal((n, p)), np.zeros(n), noise)
    return replace(data, truth=np.arange(0))


OWN_DESIGNS = {
    "linear": Design("four linear effects", partial(_additive, _LINEAR), n=100, noise=5.0),
    "bump": Design(
        "narrow bumps, a tenth of the samples wide", partial(_additive, _BUMPS), n=200, noise=5.0
    ),
    "tail": Design(
        "a shift in the top 3 to 6 per cent only", partial(_additive, _TAILS), n=300, noise=12.0
    ),
    "oscillation": Design("two to four periods", partial(_additive, _WAVES), n=300, noise=6.0),
    "heavy_tails": Design("mixed effects, t noise with 3 df", _heavy_tails, n=150, noise=8.0),
    "skewed_features": Design(
        "mixed effects, log-normal features", _skewed_features, n=150, noise=5.0
    ),
    "skewed_response": Design(
        "mixed effects, log-normal response", _skewed_response, n=150, noise=4.0
    ),
    "binary": Design("mixed effects, 0/1 response (probit)", _binary, n=200, noise=4.0),
    "correlated_blocks": Design(
        "mixed effects, blocks of ten with correlation 0.5", _correlated_blocks, n=150, noise=5.0
    ),
    "multiple_index": Design("two indices that interact", _multiple_index, n=200, noise=1.0),
    "noise": Design("no signal", _noise, n=200, noise=1.0),
}
