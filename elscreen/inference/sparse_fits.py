"""The fits of least_squares.py at the cost of a gene's nonzero values.

Sums of squares are found by subtraction here, so a nearly perfect fit loses its digits. Such a gene
is marked, to be fitted again with its zeros.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints, Mask
from elscreen.core.compiled import inline_kernel, prefetch, tight_kernel
from elscreen.inference.least_squares import (
    EXPLAINED,
    FREE,
    RESIDUAL,
    ROBUST,
    SPENT,
    Fitted,
    Layout,
)

_AHEAD = 12  # values
_LEAST_LEFT = 1e-5  # of a gene's sum of squares, for its residuals to keep enough digits


class Tables(NamedTuple):
    table: Floats  # samples × directions, to be multiplied with values that are not whitened
    # Of each two directions: over each subject's samples or, if none, with each fit's weights.
    products: Floats
    lost: Floats  # what whitening takes from a sum of squares, per squared sum of a subject


def make_tables(layout: Layout, fitted: Fitted) -> Tables:
    subjects, directions, shares = layout.subjects, fitted.directions, fitted.shares
    if layout.n_subjects == 0:
        weighted = np.einsum("fi,ji,ki->fjk", fitted.weights, directions, directions)
        return Tables(directions.T.copy(), np.ascontiguousarray(weighted), np.empty(0))
    table = [each - (np.bincount(subjects, each) * shares)[subjects] for each in directions]
    products = np.empty((layout.n_subjects, len(directions), len(directions)))
    for j, k in combinations_with_replacement(range(len(directions)), 2):
        products[:, j, k] = products[:, k, j] = np.bincount(subjects, directions[j] * directions[k])
    lost = 2 * shares - shares**2 * np.bincount(subjects)
    return Tables(np.transpose(table).copy(), products, lost)


@tight_kernel
def fit_sparse_genes(
    values: Floats,
    samples: Ints,
    starts: Ints,
    layout: Layout,
    fitted: Fitted,
    given: Tables,
    scratch: Floats,
    means: Floats,
    found: Floats,
    scores: Floats,
    is_inexact: Mask,
) -> None:
    """As `fit_genes`, for the three arrays of a CSR block without missing values or weights.

    `scratch` has two rows more than there are subjects, and a column more than there are
    directions.
    """
    (n, width), stops, free = given.table.shape, layout.stops, fitted.free
    along, whole, n_subjects = scratch[:-1], scratch[-1], layout.n_subjects
    for row in range(len(means)):
        for subject in range(len(scratch)):
            for j in range(width + 1):
                scratch[subject, j] = 0.0
        squares = explained = 0.0
        for entry in range(starts[row], starts[row + 1]):
            coming = np.uint32(samples[min(entry + _AHEAD, len(samples) - 1)])
            prefetch(given.table[coming], 0)
            prefetch(given.table[coming], width - 1)
            prefetch(layout.subjects, coming)
            value, sample = values[entry], np.uint32(samples[entry])
            own = along[np.uint32(layout.subjects[sample] if n_subjects else 0)]
            squares += value * value
            own[width] += value
            for j in range(width):
                own[j] += value * given.table[sample, j]
        for subject in range(len(along)):
            for j in range(width + 1):
                whole[j] += along[subject, j]
        least = _LEAST_LEFT * squares
        for subject in range(n_subjects):
            squares -= given.lost[subject] * along[subject, width] ** 2
        means[row] = whole[width] / n
        for j in range(layout.n_given, width):
            scores[row, j - layout.n_given] = whole[j]
        for j in range(stops[0]):
            squares -= whole[j] ** 2
        for fit in range(len(stops) - 1):
            start, stop, out = stops[fit], stops[fit + 1], found[row, fit]
            for j in range(start, stop):
                explained += whole[j] ** 2
            out[EXPLAINED], out[SPENT] = explained, free[0] - free[fit + 1]
            out[RESIDUAL], out[FREE] = max(squares - explained, 0.0), free[fit + 1]
            if n_subjects:
                out[ROBUST] = _spread_of_subjects(along, whole, given.products, start, stop)
            else:
                own_values = values[starts[row] : starts[row + 1]]
                out[ROBUST] = _weighted_squares(
                    own_values, samples[starts[row] :], whole[:stop],
                    fitted.weights[fit], given.table, given.products[fit],
                )  # fmt: skip
        is_inexact[row] = squares - explained < least


@inline_kernel
def _spread_of_subjects(
    along: Floats, whole: Floats, products: Floats, start: int, stop: int
) -> float:
    total = 0.0
    for j in range(start, stop):
        for subject in range(len(products)):
            score = along[subject, j]
            for k in range(stop):
                score -= products[subject, j, k] * whole[k]
            total += score * score
    return total


@inline_kernel
def _weighted_squares(
    values: Floats, samples: Ints, amounts: Floats, weights: Floats, table: Floats, products: Floats
) -> float:
    """Σ weight × residual²: what it would be if all values were 0, and what the others change."""
    total = 0.0
    for j in range(len(amounts)):
        for k in range(len(amounts)):
            total += amounts[j] * products[j, k] * amounts[k]
    for i in range(len(values)):
        sample, expected = np.uint32(samples[i]), 0.0
        for j in range(len(amounts)):
            expected += amounts[j] * table[sample, j]
        total += weights[sample] * values[i] * (values[i] - 2 * expected)
    return total
