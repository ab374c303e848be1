"""The fits of least_squares.py for cells within donors, at the cost of a gene's nonzero values."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import prefetch, tight_kernel
from elscreen.screening.kernels.least_squares import (
    EXPLAINED,
    FREE,
    RESIDUAL,
    ROBUST,
    SPENT,
    Fitted,
    Layout,
)

_AHEAD = 12  # values


class BySubject(NamedTuple):
    table: Floats  # samples × directions, to be multiplied with values that are not whitened
    products: Floats  # subjects × directions × directions, over each subject's samples
    lost: Floats  # what whitening takes from a sum of squares, per squared sum of a subject


def by_subject(layout: Layout, fitted: Fitted) -> BySubject:
    subjects, directions, shares = layout.subjects, fitted.directions, fitted.shares
    table = [each - (np.bincount(subjects, each) * shares)[subjects] for each in directions]
    products = [[np.bincount(subjects, one * other) for one in directions] for other in directions]
    lost = 2 * shares - shares**2 * np.bincount(subjects)
    return BySubject(np.transpose(table).copy(), np.transpose(products).copy(), lost)


@tight_kernel
def fit_sparse_genes(
    values: Floats,
    samples: Ints,
    starts: Ints,
    layout: Layout,
    free: Ints,
    given: BySubject,
    scratch: Floats,
    means: Floats,
    found: Floats,
) -> None:
    """As `fit_genes`, for the three arrays of a CSR block without missing values.

    `scratch` has a row more than there are subjects, and a column more than there are directions.
    """
    (n, width), stops = given.table.shape, layout.stops
    sums, along, whole = scratch[:-1, width], scratch[:-1], scratch[-1]
    for row in range(len(means)):
        for subject in range(len(scratch)):
            for j in range(width + 1):
                scratch[subject, j] = 0.0
        squares = total = explained = 0.0
        for entry in range(starts[row], starts[row + 1]):
            coming = given.table[np.uint32(samples[min(entry + _AHEAD, len(samples) - 1)])]
            prefetch(coming, 0)
            prefetch(coming, width - 1)
            value, sample = values[entry], np.uint32(samples[entry])
            own, directions = along[np.uint32(layout.subjects[sample])], given.table[sample]
            squares += value * value
            own[width] += value
            for j in range(width):
                own[j] += value * directions[j]
        for subject in range(len(sums)):
            total += sums[subject]
            squares -= given.lost[subject] * sums[subject] ** 2
            for j in range(width):
                whole[j] += along[subject, j]
        means[row] = total / n
        for j in range(stops[0]):
            squares -= whole[j] ** 2
        for fit in range(len(stops) - 1):
            robust = 0.0
            for j in range(stops[fit], stops[fit + 1]):
                explained += whole[j] ** 2
                for subject in range(len(sums)):
                    score = along[subject, j]
                    for k in range(stops[fit + 1]):
                        score -= given.products[subject, j, k] * whole[k]
                    robust += score * score
            out = found[row, fit]
            out[EXPLAINED], out[SPENT], out[ROBUST] = explained, free[0] - free[fit + 1], robust
            out[RESIDUAL], out[FREE] = max(squares - explained, 0.0), free[fit + 1]
