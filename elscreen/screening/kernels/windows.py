"""Where the windows lie, and how much each scale of window counts."""

import math
from typing import Any, NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints


class Scale(NamedTuple):
    bandwidth: float  # half a window's width, on the [0, 1] scale of ranks
    weight: float
    centres: tuple[float, ...]


def even_grid(steps: int) -> tuple[float, ...]:
    return tuple(np.linspace(0.0, 1.0, steps + 1).tolist())


def gridded(bandwidth: float, weight: float) -> Scale:
    """Centres over [0, 1], at most a quarter of the bandwidth apart."""
    return Scale(bandwidth, weight, even_grid(math.ceil(4 / bandwidth - 1e-9)))


def scales_for(model: str, bandwidth: Any, n_samples: int) -> tuple[Scale, ...]:
    """The user's bandwidths with equal weights, or the scales tuned as in docs/accuracy.md."""
    everywhere = (Scale(np.inf, 0.3, (0.5,)),) if model == "varying" else ()
    if bandwidth is not None:
        widths = sorted({float(h) for h in np.atleast_1d(bandwidth)}, reverse=True)
        return (*everywhere, *(gridded(h, 0.7 / len(widths)) for h in widths))
    if model == "varying":
        return (*everywhere, gridded(0.4, 0.7))
    if model == "trend":
        return gridded(0.5, 0.8), gridded(0.2, 0.2)
    return (
        Scale(1.0, 0.27, (0.0, 1.0)),  # rising or falling
        Scale(0.5, 0.45, (0.42, 0.5, 0.58)),  # a U or a peak
        Scale(0.35, 0.12, even_grid(10)),  # any other broad shape
        # Bumps and oscillations. Centres fewer than five samples apart would add only cost.
        Scale(0.1, 0.11, even_grid(40 if n_samples >= 200 else 20)),
        Scale(0.05, 0.05, (0.0, 1.0)),  # the last few per cent
    )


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
