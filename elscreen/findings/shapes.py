"""A word for the form of each effect, for many genes at once. docs/report.md gives the rules."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from elscreen.core.arrays import Floats, Mask
from elscreen.core.linear import centred
from elscreen.findings.smoothing import fit_smooths

ALONG_THE_RESPONSE = (
    *("lowest midway", "highest midway"),
    *("rising unevenly", "falling unevenly", "up and down"),
)
SPREAD_WORDS = ("more variable in", "high in some of", "low in some of")

BINS = 50
_PLACES = (np.arange(BINS) + 0.5) / BINS
_QUANTILES = np.linspace(0.02, 0.98, BINS - 1)  # the edges between the bins
_LEAST_SWING = 0.3  # of the smooth's range
_LOCAL_SHARE = 0.8
# A local effect spans at most this many quantiles. At an end, a longer one is a rise or a fall.
_INNER_POINTS, _END_POINTS = 13, 7
_CLEAR_TREND = 3.0  # standard errors
_LEAST_GAIN = 3.0
_LEAST_SPREAD_RATIO = 1.5
_ONE_SIDED = 0.8  # nine samples in ten on one side of the others' median
_FAR, _NEAR = 2.0, 1.0  # standard deviations of the steadier class


def shapes_of(x: Floats, y: Floats, carrier: Floats | None = None) -> np.ndarray:
    """The form of y along x or, given a carrier, that of y's slope on the carrier.

    Each argument is genes × samples, or one vector for all genes. NaN marks a missing value.
    """
    x, y = np.broadcast_arrays(np.atleast_2d(x), y if carrier is None else _slopes(y, carrier))
    x = np.where(np.isnan(y), np.nan, x)
    y = centred(np.where(np.isnan(x), np.nan, y))
    counts, squares = np.sum(~np.isnan(x), axis=1), np.sum(y**2, axis=1)
    bins = bin_means(x, y, counts)
    smooths = fit_smooths(_PLACES, bins, counts=counts, squares=squares)
    curves, spread = smooths.at(_QUANTILES), np.sqrt(squares / np.maximum(counts, 1))

    shapes = _by_swings(curves)
    shapes[_are_local(curves, bins, counts, spread)] = "local"
    shapes[np.ptp(curves, axis=1) <= 1e-9 * spread] = "constant"
    if carrier is not None:
        shapes[smooths.gain < _LEAST_GAIN] = "constant"
    return shapes


def _slopes(y: Floats, carrier: Floats) -> Floats:
    """Each sample's part in how the local slope departs from the overall one."""
    level = centred(np.atleast_2d(carrier))
    y = centred(np.where(np.isnan(carrier), np.nan, np.broadcast_to(y, level.shape)))
    overall = np.sum(level * y, axis=1) / np.maximum(np.sum(level**2, axis=1), 1e-300)
    return np.where(np.isnan(carrier), np.nan, level * (y - overall[:, None] * level))


def bin_means(x: Floats, y: Floats, counts: np.ndarray) -> Floats:
    """The mean of y in equal bins of x's ranks. Tied samples all count at their mean."""
    order, n = np.argsort(x, axis=1), x.shape[1]
    x, running = np.take_along_axis(x, order, axis=1), np.zeros((len(x), n + 1))
    np.cumsum(np.take_along_axis(y, order, axis=1), axis=1, out=running[:, 1:])
    # The running sum is known where a run of ties ends. All genes are laid along one axis.
    is_known = np.ones(running.shape, bool)
    is_known[:, 1:-1] = x[:, 1:] != x[:, :-1]
    edges = (n + 1) * np.arange(len(x))[:, None] + counts[:, None] * np.arange(BINS + 1) / BINS
    totals = np.interp(edges, np.flatnonzero(is_known), running[is_known])
    return np.diff(totals, axis=1) * BINS / np.maximum(counts, 1)[:, None]


def _are_local(curves: Floats, bins: Floats, counts: np.ndarray, spread: Floats) -> Mask:
    """Whether one short stretch holds nearly all of the effect, with no trend outside it."""
    departure = (curves - np.median(curves, axis=1, keepdims=True)) ** 2
    at_an_end = departure[:, [0, -1]].max(axis=1) > departure.max(axis=1) / 4
    are_local = np.zeros(len(curves), bool)
    for rows, length in ((at_an_end, _END_POINTS), (~at_an_end, _INNER_POINTS)):
        held = sliding_window_view(departure[rows], length, axis=1).sum(axis=2)
        start = held.argmax(axis=1)[:, None]
        outside = (np.arange(BINS) < start) | (np.arange(BINS) > start + length)
        along = centred(np.where(outside, _PLACES, np.nan))
        slope = np.sum(along * bins[rows], axis=1) / np.sqrt(np.sum(along**2, axis=1))
        has_no_trend = np.abs(slope) * np.sqrt(counts[rows] / BINS) <= _CLEAR_TREND * spread[rows]
        is_held = held.max(axis=1) >= _LOCAL_SHARE * departure[rows].sum(axis=1)
        are_local[rows] = is_held & has_no_trend
    return are_local


def _by_swings(curves: Floats) -> np.ndarray:
    """Name each curve by the number of its large rises and falls, and the sign of the last."""
    least, low, high = _LEAST_SWING * np.ptp(curves, axis=1), curves[:, 0], curves[:, 0]
    count, last = np.zeros((2, len(curves)), np.int64)
    for value in curves.T:
        low, high = np.minimum(low, value), np.maximum(high, value)
        rises = (value - low > least) & (last != 1)
        falls = (high - value > least) & (last != -1) & ~rises
        high, low = np.where(rises, value, high), np.where(falls, value, low)
        count, last = count + (rises | falls), np.select([rises, falls], [1, -1], last)
    names = np.array([["constant"] * 2, ["falling", "rising"], ["peak", "U"], ["wavy"] * 2], object)
    return names[np.minimum(count, 3), 1 * (last > 0)]


def shift_words(genes: Floats, is_member: Mask, otherwise: str) -> np.ndarray:
    """A small class that is shifted as a whole fills only one end, but is a plain rise or fall."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a gene may be missing in a whole class
        middle = np.nanmedian(genes[:, ~is_member], axis=1, keepdims=True)
        side = np.nanmean(np.sign(genes[:, is_member] - middle), axis=1)
    return np.select([side >= _ONE_SIDED, side <= -_ONE_SIDED], ["rising", "falling"], otherwise)


def spread_words(genes: Floats, is_member: Mask, label: str) -> np.ndarray:
    """The words for each gene that is more spread out in a class than outside it, else ""."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # a gene may be missing in a whole class
        others = genes[:, ~is_member]
        z = genes[:, is_member] - np.nanmedian(others, axis=1, keepdims=True)
        z /= np.maximum(np.nanstd(others, axis=1, keepdims=True), 1e-12)
        is_wider = np.nanstd(z, axis=1) >= _LEAST_SPREAD_RATIO
        is_level = np.abs(np.nanmedian(z, axis=1)) < _NEAR
        # What lies beyond the others' range is weighed, so that chance strays count for little.
        high, low = (np.nansum(np.maximum(side - _FAR, 0), axis=1) for side in (z, -z))
        sides = [high > 6 * low, low > 6 * high]
    both, *one_side = (f"{words} {label}" for words in SPREAD_WORDS)
    words = np.select(sides, one_side, both).astype(object)
    return np.where(is_wider & is_level, words, "")


def along_the_response(curves: Floats) -> np.ndarray:
    """The words for a gene that bends along the response. "U" and "peak" are for the converse."""
    shapes = _by_swings(curves)
    kinds = [shapes == kind for kind in ("U", "peak", "rising", "falling")]
    return np.select(kinds, ALONG_THE_RESPONSE[:-1], ALONG_THE_RESPONSE[-1])


def troughs(time: Floats, period: float, centred_genes: Floats) -> Floats:
    """The time at which the cosine that best matches each gene is lowest."""
    waves = np.column_stack([wave(2 * np.pi * time / period) for wave in (np.cos, np.sin)])
    cosine, sine = np.linalg.lstsq(waves, centred_genes.T, rcond=1e-6)[0]
    return np.arctan2(-sine, -cosine) * period / (2 * np.pi)
