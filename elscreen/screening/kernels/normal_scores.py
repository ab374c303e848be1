"""A feature's centred normal scores, with 0 for a missing value."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.ranks import Ranked


@lru_cache(maxsize=4)
def score_table(n: int) -> Floats:
    """The normal score of each half rank."""
    quantiles = np.clip(np.arange(2 * n + 1), 1, 2 * n - 1) / (2 * n)
    return np.fromiter(map(NormalDist().inv_cdf, quantiles.data), float, len(quantiles))


def unit_scores(ranked: Ranked, table: Floats, directions: Floats) -> Floats:
    """Features × samples: normal scores, of which `directions` leave a variance of 1."""
    v = np.empty((len(ranked.listed), directions.shape[1]))
    _spread_all(ranked, table, np.empty(v.shape[1]), v)
    left = np.einsum("fi,fi->f", v, v) - np.sum((v @ directions.T) ** 2, axis=1)
    v *= np.sqrt((v.shape[1] - 1 - len(directions)) / np.maximum(left, 1e-6))[:, None]
    return v


@tight_kernel
def listed_scores(ranked: Ranked, row: int, table: Floats, listed: Floats) -> float:
    """Write the scores of the listed samples, and return that of all the others."""
    count, zeros, steps = ranked.listed[row], ranked.zeros[row], len(table) - 1
    zero_score = table[int(ranked.zero_u[row] * steps + 0.5)]
    total = zeros * zero_score
    for i in range(count):
        listed[i] = table[np.uint32(ranked.u[row, i] * steps + 0.5)]
        total += listed[i]
    mean = total / max(count + zeros, 1)
    for i in range(count):
        centred = listed[i] - mean
        listed[i] = centred if abs(centred) > 1e-12 else 0.0
    return zero_score - mean if zeros else 0.0


@tight_kernel
def spread_scores(ranked: Ranked, row: int, listed: Floats, level: float, v: Floats) -> None:
    """What `listed_scores` gave, in sample order."""
    for i in range(len(v)):
        v[i] = level
    for i in range(ranked.listed[row]):
        v[np.uint32(ranked.sample[row, i])] = listed[i]


@tight_kernel
def _spread_all(ranked: Ranked, table: Floats, listed: Floats, v: Floats) -> None:
    for row in range(len(v)):
        spread_scores(ranked, row, listed, listed_scores(ranked, row, table, listed), v[row])
