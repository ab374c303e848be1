"""The weights of windows that lie on an index, and their sums with a feature's scores."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints, aligned_zeros
from elscreen.core.compiled import inline_kernel, prefetch, tight_kernel
from elscreen.core.linear import mid_ranks
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.likelihood import SERIES_TERMS, power_totals
from elscreen.screening.kernels.search import inflation_of
from elscreen.screening.kernels.windows import Windows, epanechnikov

_VALUES_AT_ONCE = 1 << 20
_LINE = 16  # values of the table in a line of the processor's cache
_AHEAD = 12  # samples
_ROUNDING, _LARGEST_SCORE = 2.0**-24, 12.0


class Weights(NamedTuple):
    # Samples × windows, padded with zeros, so that one sample's weights are fetched together.
    # Fetching them is most of the work, so they are in single precision, and serve only for bounds.
    table: np.ndarray
    by_window: Floats  # the same turned, since a solve reads one window of many samples
    moments: Floats  # windows × SERIES_TERMS: Σa, Σa², ...
    extent: Floats  # max |a|
    basis: Floats  # samples × covariates
    first: Ints


def window_places(
    index: Floats, windows: Windows, period: float | None, *, of_levels: bool
) -> Floats:
    """In the index's units. A slope over the whole range has none."""
    if period is None:
        rising = np.sort(index)
        places = np.interp(windows.centre, mid_ranks(rising), rising)
    else:
        places = windows.centre % 1.0 * period
    return places if of_levels else np.where(np.isinf(windows.bandwidth), np.nan, places)


def centred_kernels(
    u: Floats, phase: Floats | None, centre: Floats, bandwidth: Floats, *, of_levels: bool
) -> Floats:
    """Windows × samples, on the phase if there is one.

    Over the whole range, a level is tested for a rise or a fall, and a slope for being non-zero.
    """
    distance = u - centre[:, None] if phase is None else (phase - centre[:, None] + 0.5) % 1.0 - 0.5
    weights, everywhere = epanechnikov(distance / bandwidth[:, None]), np.isinf(bandwidth)
    weights -= np.where(everywhere, 0.0, weights.mean(axis=1))[:, None]
    if of_levels:
        weights[everywhere] = u - 0.5
    return weights


def make_weights(
    index: Floats, r: Floats | None, nuisance: Nuisance, windows: Windows, period: float | None
) -> Weights:
    """The weights are adjusted too, since a gene with many ties is not."""
    u, phase = mid_ranks(index), None if period is None else index / period
    n_windows, step = len(windows.centre), max(_VALUES_AT_ONCE // len(u), 1)
    table = aligned_zeros((len(u), -(-n_windows // _LINE) * _LINE), np.float32)
    by_window = np.empty((n_windows, len(u)))
    moments, extent = np.empty((n_windows, SERIES_TERMS)), np.empty(n_windows)
    for start in range(0, n_windows, step):
        some = slice(start, min(start + step, n_windows))
        kernels = centred_kernels(
            u, phase, windows.centre[some], windows.bandwidth[some], of_levels=r is None
        )
        weights = nuisance.remove(kernels if r is None else kernels * r)
        weights[np.abs(weights) < 1e-9] = 0.0
        table[:, some], by_window[some] = weights.T, weights
        moments[some] = [power_totals(window) for window in weights]
        extent[some] = np.abs(weights).max(axis=1)
    basis = np.ascontiguousarray(nuisance.basis)
    return Weights(table, by_window, moments, extent, basis, windows.first)


@tight_kernel
def sum_windows(weights: Weights, sample: Ints, v: Floats, level: float, sums: Floats) -> None:
    """Each window's Σg, Σg² and Σg³, where `sample` have the scores `v` and all others `level`."""
    table, s, q, t = weights.table, sums[0], sums[1], sums[2]
    level2, level3, last = level * level, level * level * level, len(sample) - 1
    for w in range(len(s)):
        s[w] = q[w] = t[w] = 0.0
    # Two samples a turn, which halves the stores.
    for i in range(0, len(sample), 2):
        for ahead in range(i + _AHEAD, min(i + _AHEAD + 2, len(sample))):
            coming = table[np.uint32(sample[ahead])]
            for w in range(0, len(coming), _LINE):
                prefetch(coming, w)
        a, b = table[np.uint32(sample[i])], table[np.uint32(sample[min(i + 1, last)])]
        x, y = v[i], v[i + 1] if i < last else level
        x1, x2, x3 = x - level, x * x - level2, x * x * x - level3
        y1, y2, y3 = y - level, y * y - level2, y * y * y - level3
        for w in range(len(s)):
            aw, bw = np.float64(a[w]), np.float64(b[w])
            s[w] += aw * x1 + bw * y1
            q[w] += aw * aw * x2 + bw * bw * y2
            t[w] += aw * aw * aw * x3 + bw * bw * bw * y3
    for w in range(len(weights.moments)):
        s[w] += level * weights.moments[w, 0]
        q[w] += level2 * weights.moments[w, 1]
        t[w] += level3 * weights.moments[w, 2]


@inline_kernel
def sum_errors(weights: Weights, window: int, q: float, level: float) -> tuple[float, float, float]:
    """How far off `sum_windows` may be, for the table's precision. `q` is the Σg² that it gave."""
    size = abs(q) + level * level * weights.moments[window, 1]
    third = 4 * _ROUNDING * size * weights.extent[window] * _LARGEST_SCORE
    return 2 * _ROUNDING * np.sqrt(len(weights.table) * size), 3 * _ROUNDING * size, third


@tight_kernel
def spread_and_inflation(
    basis: Floats, sample: Ints, v: Floats, level: float, parts: Floats
) -> tuple[float, float]:
    """Σv² of all samples, and 1/(1 − R²) of the scores on the basis."""
    spread, explained = (len(basis) - len(sample)) * level * level, 0.0
    for i in range(len(sample)):
        spread += v[i] * v[i]
    for k in range(len(parts)):
        parts[k] = 0.0
    # The basis sums to 0, so `level` may be taken from every sample.
    for i in range(len(sample) if len(parts) else 0):
        prefetch(basis[np.uint32(sample[min(i + _AHEAD, len(sample) - 1)])], 0)
        row, excess = basis[np.uint32(sample[i])], v[i] - level
        for k in range(len(parts)):
            parts[k] += row[k] * excess
    for k in range(len(parts)):
        explained += parts[k] * parts[k]
    return spread, inflation_of(spread, explained)
