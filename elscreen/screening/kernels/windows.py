"""Where the windows lie, and how much each scale of window counts."""

import math
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints


class Scale(NamedTuple):
    bandwidth: float  # half a window's width, on the [0, 1] scale of ranks; ∞ for the whole range
    weight: float
    centres: tuple[float, ...]
    shape: str = ""  # what it finds, as one of the report's words


def even_grid(steps: int) -> tuple[float, ...]:
    return tuple(np.linspace(0.0, 1.0, steps + 1).tolist())


def gridded(bandwidth: float, weight: float, shape: str = "") -> Scale:
    """Centres over [0, 1], at most a quarter of the bandwidth apart."""
    return Scale(bandwidth, weight, even_grid(math.ceil(4 / bandwidth - 1e-9)), shape)


def straight(weight: float) -> Scale:
    """One window over the whole range, whose weights are the ranks themselves."""
    return Scale(np.inf, weight, (1.0,), "monotone")


class Windows(NamedTuple):
    """All scales' windows in one list. Scale k has those from first[k] up to first[k + 1]."""

    centre: Floats
    bandwidth: Floats
    first: Ints


def lay_out(scales: tuple[Scale, ...]) -> Windows:
    grids = [scale.centres for scale in scales]
    sizes = [len(grid) for grid in grids]
    return Windows(
        centre=np.concatenate(grids),
        bandwidth=np.repeat([float(scale.bandwidth) for scale in scales], sizes),
        first=np.cumsum([0, *sizes]),
    )


def epanechnikov(distance: Floats) -> Floats:
    """The kernel, less its constant factor, which ℓ does not see."""
    return np.maximum(1.0 - distance**2, 0.0)
