"""What a design is, and what it draws."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from elscreen.core.arrays import Floats, Ints

N_TRUE = 4


@dataclass(frozen=True)
class Dataset:
    """`X` is samples × features, `mean` the noise-free E(y | X), `truth` the features in it."""

    X: Floats
    y: Floats
    mean: Floats
    index: Floats | None = None
    truth: Ints = field(default_factory=lambda: np.arange(N_TRUE))

    @property
    def model(self) -> str:
        return "marginal" if self.index is None else "varying"


@dataclass(frozen=True)
class Design:
    """`draw(rng, n, p, noise)` with its default sizes. `noise` is always a variance."""

    description: str
    draw: Callable[[np.random.Generator, int, int, float], Dataset]
    n: int
    noise: float
    p: int = 1000


def with_normal_noise(
    rng: np.random.Generator,
    X: Floats,
    mean: Floats,
    variance: float | Floats,
    index: Floats | None = None,
) -> Dataset:
    return Dataset(X, mean + np.sqrt(variance) * rng.standard_normal(len(mean)), mean, index)
