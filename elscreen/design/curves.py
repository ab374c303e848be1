"""The smooth curves that stand for a dependence on time, or on a covariate that bends."""

import numpy as np

from elscreen.core.arrays import Floats


def distinct_times(time: Floats, period: float | None) -> Floats:
    """The times or, within a cycle, their phases from 0 to 1."""
    return time if period is None else (time / period).round(9) % 1.0


def time_curves(time: Floats, period: float | None, count: int, at: Floats | None = None) -> Floats:
    """Samples × up to `count` curves, the smoothest first, as far as the times allow.

    For a cycle they are its harmonics, a cosine and a sine each. Otherwise they are a line, a
    parabola and ever quicker cosines, all in the ranks of the times, so that doses 0, 1, 10 and 100
    are evenly spaced. `at` asks for the same curves at other times.
    """
    times, sizes = np.unique(distinct_times(time, period), return_counts=True)
    at = distinct_times(time if at is None else at, period)
    orders = np.arange(1, min(count, len(times) - 1) + 1)
    if period is not None:
        # An eighth of a turn, or the last curve of evenly spaced phases could be zero at all.
        turns = np.outer(at - times[0], (orders + 1) // 2) + np.where(orders % 2, 1, -1) / 8
        return np.cos(2 * np.pi * turns)
    u = np.interp(at, times, (np.cumsum(sizes) - sizes / 2) / len(time))
    curves = np.empty((len(at), len(orders)))
    for k, order in enumerate(orders.tolist()):
        curves[:, k] = (2 * u - 1) ** order if order <= 2 else np.cos(np.pi * order * u)
    return curves


def spline_bends(values: Floats, knots: Floats) -> Floats:
    """Samples × the columns that, beside the values themselves, make a natural cubic spline.

    There are two fewer than knots. Beyond the outer knots each goes on as a straight line.
    """
    at, knots = ((each - knots[0]) / (knots[-1] - knots[0]) for each in (values, knots))
    cubes = np.maximum(at[:, None] - knots, 0.0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return slopes[:, :-1] - slopes[:, -1:]
