"""One word for the form of an effect. docs/report.md gives the rules."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import mid_ranks
from elscreen.findings.smoothing import fit_smooth

_QUANTILES = np.linspace(0.02, 0.98, 49)
_LEAST_SWING = 0.3  # of the smooth's range
_LOCAL_SHARE = 0.8
# A local effect spans at most this many quantiles. At an end, a longer one is a rise or a fall.
_INNER_POINTS, _END_POINTS = 13, 7
_CLEAR_TREND = 3.0  # standard errors
_LEAST_GAIN = 3.0
_BY_SWINGS = {(1,): "rising", (-1,): "falling", (-1, 1): "U", (1, -1): "peak"}


def shape_of(x: Floats, y: Floats, carrier: Floats | None = None) -> str:
    """The form of y along x or, given a carrier, that of y's slope on the carrier."""
    u = mid_ranks(x)
    smooth = fit_smooth(u, y, carrier=carrier)
    if carrier is not None and smooth.gain < _LEAST_GAIN:
        return "constant"
    places = np.quantile(u, _QUANTILES, method="nearest")
    curve = smooth.at(places)
    if np.ptp(curve) <= 1e-9 * y.std():
        return "constant"
    if _is_local(places, curve, u, y if carrier is None else y * carrier):
        return "local"
    return _BY_SWINGS.get(_swings(curve), "wavy")


def _is_local(places: Floats, curve: Floats, u: Floats, y: Floats) -> bool:
    """Whether one short stretch holds nearly all of the effect, with no trend outside it."""
    departure = (curve - np.median(curve)) ** 2
    at_an_end = departure[[0, -1]].max() > departure.max() / 4
    length = _END_POINTS if at_an_end else _INNER_POINTS
    held = np.convolve(departure, np.ones(length), mode="valid")
    start = int(held.argmax())
    if held[start] < _LOCAL_SHARE * departure.sum():
        return False
    low, high = np.r_[0.0, places[1:-1], 1.0][[start, start + length - 1]]
    outside = (u < low) | (u > high)
    if outside.sum() < len(u) / 2:
        return False
    a, b = u[outside] - u[outside].mean(), y[outside] - y[outside].mean()
    return bool(len(a) * (a @ b) ** 2 <= _CLEAR_TREND**2 * (a @ a) * (b @ b))


def _swings(curve: Floats) -> tuple[int, ...]:
    """The signs of the curve's large rises and falls, in order."""
    least = _LEAST_SWING * np.ptp(curve)
    swings: list[int] = []
    low = high = curve[0]
    for value in curve:
        low, high = min(low, value), max(high, value)
        if value - low > least and swings[-1:] != [1]:
            swings.append(1)
            high = value
        elif high - value > least and swings[-1:] != [-1]:
            swings.append(-1)
            low = value
    return tuple(swings)
