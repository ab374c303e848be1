"""Nadaraya-Watson smoothing with the Epanechnikov kernel, and the choice of its bandwidth.

`points` are sorted and `values` follow their order. A bandwidth is half a window's width.
"""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import kernel

# What cross-validation tries, as fractions of the range: 1 down to 1/32.
CV_FRACTIONS = 2 ** (-np.arange(11) / 2)

_NORMAL_REFERENCE = 2.34
# Differences of running sums are not accurate below this.
_ROUNDING = 1e-9


def reference_bandwidth(points: Floats) -> Floats:
    return _NORMAL_REFERENCE * points.std(axis=-1, ddof=1) * points.shape[-1] ** -0.2


@kernel
def window_limits(points: Floats, bandwidth: float) -> tuple[Ints, Ints]:
    """For each point, the start and stop of the run of points that have weight in its window."""
    n = len(points)
    # Unsigned, so that indexing with them needs no check for a negative position.
    starts, stops = np.empty(n, np.uint32), np.empty(n, np.uint32)
    start = stop = 0
    for centre in range(n):
        while start < centre and points[centre] - points[start] >= bandwidth:
            start += 1
        stop = max(stop, centre + 1)
        while stop < n and points[stop] - points[centre] < bandwidth:
            stop += 1
        starts[centre], stops[centre] = start, stop
    return starts, stops


@kernel
def epanechnikov(distance: float, bandwidth: float) -> float:
    """The weight inside a window, without the constant factor that every use cancels."""
    return 1 - (distance / bandwidth) ** 2


@kernel
def smoothing_residuals(points: Floats, values: Floats, bandwidth: float) -> Floats:
    starts, stops = window_limits(points, bandwidth)
    residuals = np.empty(len(points))
    for centre in range(len(points)):
        total = excess = 0.0
        for k in range(starts[centre], stops[centre]):
            weight = epanechnikov(points[k] - points[centre], bandwidth)
            total += weight
            # Differences first: a window of equal values must leave exactly 0, with no sign.
            excess += weight * (values[centre] - values[k])
        residuals[centre] = excess / total
    return residuals


def cross_validated_bandwidth(points: Floats, values: Floats) -> Floats:
    """For each row, the bandwidth of least leave-one-out error, and the widest among equals."""
    extent = points[:, -1:] - points[:, :1]
    unit = (points - points[:, :1]) / extent - 0.5
    errors = _leave_one_out_errors(unit, values - values.mean(axis=1, keepdims=True), CV_FRACTIONS)
    best = np.argmax(errors <= errors.min(axis=1, keepdims=True) * (1 + _ROUNDING), axis=1)
    return CV_FRACTIONS[best] * extent[:, 0]


@kernel
def _leave_one_out_errors(points: Floats, values: Floats, bandwidths: Floats) -> Floats:
    """The kernel is a quadratic, so running sums give a window's fit in a few steps."""
    n_rows, n = points.shape
    errors = np.empty((n_rows, len(bandwidths)))
    running = np.zeros((n + 1, 6))
    for row in range(n_rows):
        x, v = points[row], values[row]
        for k in range(n):
            for power, term in enumerate((1.0, x[k], x[k] * x[k])):
                running[k + 1, power] = running[k, power] + term
                running[k + 1, 3 + power] = running[k, 3 + power] + term * v[k]
        for column in range(len(bandwidths)):
            starts, stops = window_limits(x, bandwidths[column])
            curvature = 1 / bandwidths[column] ** 2
            error = 0.0
            for k in range(n):
                # A point's own weight is 1.
                total, weighted = -1.0, -v[k]
                polynomial = (1 - curvature * x[k] * x[k], 2 * curvature * x[k], -curvature)
                for power, factor in enumerate(polynomial):
                    total += factor * (running[stops[k], power] - running[starts[k], power])
                    weighted += factor * (
                        running[stops[k], 3 + power] - running[starts[k], 3 + power]
                    )
                # A point with no neighbour is predicted by the mean of the others.
                fit = weighted / total if total > _ROUNDING * n else -v[k] / (n - 1)
                error += (v[k] - fit) ** 2
            errors[row, column] = error
    return errors
