"""Examples 1 to 5 of Chang, Tang and Wu (2016), section 5."""

import numpy as np
from numpy.random import Generator

from elscreen.core.arrays import Floats
from elscreen.simulation.dataset import N_TRUE, Dataset, Design, with_normal_noise


def _example1(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.random((n, p))
    sin3 = np.sin(2 * np.pi * X[:, 2])
    sin4, cos4 = np.sin(2 * np.pi * X[:, 3]), np.cos(2 * np.pi * X[:, 3])
    mean = (
        5 * X[:, 0]
        + 3 * (2 * X[:, 1] - 1) ** 2
        + 4 * sin3 / (2 - sin3)
        + 6 * (0.1 * sin4 + 0.2 * cos4 + 0.3 * sin4**2 + 0.4 * cos4**3 + 0.5 * sin4**3)
    )
    return with_normal_noise(rng, X, mean, noise)


def _example2_mean(X: Floats) -> Floats:
    angle = 2 * np.pi * X[:, :N_TRUE]
    return (
        -3 * (2 * X[:, 0] - 1) ** 2
        + 2.5 * np.cos(angle[:, 1]) / (2 + np.sin(angle[:, 1]))
        - 2 * np.cos(angle[:, 2]) / (2 - np.cos(angle[:, 2]))
        + 1.5 * np.cos(angle[:, 3] - np.pi)
    )


def _example2(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.random((n, p))
    return with_normal_noise(rng, X, _example2_mean(X), noise)


def _example2_heterogeneous(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.random((n, p))
    variance = noise * 4 / np.sum(X[:, :N_TRUE] ** 2, axis=1)
    return with_normal_noise(rng, X, _example2_mean(X), variance)


def _example3(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    # The fourth feature is the factor that all the others share.
    factor = rng.standard_normal(n)
    X = (rng.standard_normal((n, p)) + factor[:, None]) / np.sqrt(2)
    X[:, 3] = factor
    mean = 2 * X[:, :3].sum(axis=1) - 3 * np.sqrt(2) * factor
    return with_normal_noise(rng, X, mean, noise)


def _example4(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.standard_normal((n, p))
    widths = np.array([0.8, 0.9, 1.0, 1.1])
    peak = np.exp(-0.5 * np.sum((X[:, :N_TRUE] / widths) ** 2, axis=1))
    first_moment = np.prod(widths / np.sqrt(1 + widths**2))
    second_moment = np.prod(widths / np.sqrt(2 + widths**2))
    mean = (peak - first_moment) / np.sqrt(second_moment - first_moment**2)
    return with_normal_noise(rng, X, mean, noise)


def _example5(rng: Generator, n: int, p: int, noise: float) -> Dataset:
    X = rng.standard_normal((n, p))
    index = rng.random(n)
    phases = np.pi * np.array([1 / 4, 0, 1 / 2, 3 / 4])
    coefficients = np.sin(2 * np.pi * index[:, None] + phases)
    return with_normal_noise(rng, X, np.sum(X[:, :N_TRUE] * coefficients, axis=1), noise, index)


PAPER_DESIGNS = {
    "example1": Design("additive, with one weak U-shaped effect", _example1, n=400, noise=1.74),
    "example2": Design("additive, no monotone effect", _example2, n=100, noise=1.0),
    "example2_heterogeneous": Design(
        "example2 with a noise variance that depends on the true features",
        _example2_heterogeneous,
        n=100,
        noise=1.0,
    ),
    "example3": Design(
        "linear, with a true feature that is marginally independent of y",
        _example3,
        n=300,
        noise=1.0,
    ),
    "example4": Design("a peak at the origin of four features", _example4, n=100, noise=0.25),
    "example5": Design("coefficients that vary with an index", _example5, n=100, noise=0.1),
}
