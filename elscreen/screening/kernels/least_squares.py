"""Each gene's nested least-squares fits, one at a time so that a block's size cannot matter."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import kernel, tight_kernel

# What is recorded of each fit. RESIDUAL is a sum of squares with FREE degrees of freedom, and
# EXPLAINED one with SPENT. ROBUST is the sandwich estimate of the variance that EXPLAINED/SPENT has
# if there is no effect. With subjects it is the sum of their squared scores, in those directions
# that this fit adds to the one before.
EXPLAINED, SPENT, RESIDUAL, FREE, ROBUST = range(5)
N_RECORDED = 5

_DEPENDENT = 1e-14  # of a column's sum of squares: less is left only by rounding
_MOST_LEVERAGE = 0.99


class Layout(NamedTuple):
    columns: Floats  # columns × samples: the intercept, the covariates, then those that are tested
    stops: Ints  # where the covariates end, and where each fit's columns do
    subjects: Ints  # of each sample; empty if there are none
    n_subjects: int
    correlation: float  # within subjects, as in `Nuisance`


class Fitted(NamedTuple):
    """A layout made ready for the samples in which a gene was measured."""

    directions: Floats  # its columns, whitened and orthonormal, or zero if the earlier span them
    free: Ints  # the degrees of freedom that are left at each stop
    shares: Floats  # of each subject's sum, to subtract from its samples
    weights: Floats  # fits × samples: what each squared residual adds to the sandwich estimate


def blank_fit(layout: Layout) -> Fitted:
    n_stops, n = len(layout.stops), layout.columns.shape[1]
    return Fitted(
        np.zeros(layout.columns.shape),
        np.zeros(n_stops, np.int64),
        np.zeros(layout.n_subjects),
        np.zeros((n_stops - 1, n)),
    )


@kernel
def make_ready(layout: Layout, seen: Floats, fitted: Fitted) -> None:
    """Fill in `fitted` by Gram and Schmidt's method. `seen` is 1 or 0 for each sample."""
    n, free, apart = len(seen), int(seen.sum()), 1.0 - layout.correlation
    sizes, sums = np.zeros(layout.n_subjects), np.empty(layout.n_subjects)
    for i in range(len(layout.subjects)):
        sizes[layout.subjects[i]] += seen[i]
    for subject in range(len(sizes)):
        size = max(sizes[subject], 1.0)
        fitted.shares[subject] = (1 - np.sqrt(apart / (apart + size * layout.correlation))) / size
        free -= apart == 0.0 and sizes[subject] > 0.0
    leverage, tested, column = np.zeros(n), np.zeros(n), 0
    for stop in range(len(layout.stops)):
        while column < layout.stops[stop]:
            direction = fitted.directions[column]
            for i in range(n):
                direction[i] = layout.columns[column, i] * seen[i]
            whole = _dot(direction, direction)
            _whiten(direction, seen, layout.subjects, fitted.shares, sums)
            for earlier in range(column):
                _take_out(fitted.directions[earlier], direction)
            left = _dot(direction, direction)
            scale = 1.0 / np.sqrt(left) if left > _DEPENDENT * whole else 0.0
            for i in range(n):
                direction[i] *= scale
                leverage[i] += direction[i] ** 2
                tested[i] += direction[i] ** 2 if stop else 0.0
            free, column = free - (scale > 0.0), column + 1
        fitted.free[stop] = free
        for i in range(n if stop else 0):
            share = tested[i] / max(fitted.free[0] - free, 1)
            fitted.weights[stop - 1, i] = share / (1.0 - min(leverage[i], _MOST_LEVERAGE))


@kernel
def fit_genes(
    values: Floats, layout: Layout, complete: Fitted, spare: Fitted, means: Floats, found: Floats
) -> None:
    """Fill in `found`, genes × fits × the fields above."""
    n = values.shape[1]
    everyone, seen, x, sums = np.ones(n), np.empty(n), np.empty(n), np.empty(layout.n_subjects)
    for row in range(len(values)):
        total = 0.0
        for i in range(n):
            x[i] = values[row, i]
            total += x[i]
        if not np.isnan(total):
            means[row] = total / n
            _fit_gene(x, means[row], everyone, layout, complete, sums, found[row])
            continue
        for i in range(n):
            seen[i] = not np.isnan(x[i])
            x[i] = x[i] if seen[i] else 0.0
        make_ready(layout, seen, spare)
        means[row] = _plain_sum(x) / max(_plain_sum(seen), 1.0)
        _fit_gene(x, means[row], seen, layout, spare, sums, found[row])


@kernel
def _plain_sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@tight_kernel
def _fit_gene(
    x: Floats,
    mean: float,
    seen: Floats,
    layout: Layout,
    fitted: Fitted,
    sums: Floats,
    found: Floats,
) -> None:
    for i in range(len(x)):
        x[i] = (x[i] - mean) * seen[i]
    _whiten(x, seen, layout.subjects, fitted.shares, sums)
    first, explained = layout.stops[0], 0.0
    for column in range(1 if layout.correlation == 1.0 else 0, first):
        _take_out(fitted.directions[column], x)
    for fit in range(len(found)):
        for column in range(layout.stops[fit], layout.stops[fit + 1]):
            explained += _take_out(fitted.directions[column], x) ** 2
        squares = robust = 0.0
        for i in range(len(x)):
            squares += x[i] * x[i]
            robust += x[i] * x[i] * fitted.weights[fit, i]
        found[fit, EXPLAINED], found[fit, SPENT] = explained, fitted.free[0] - fitted.free[fit + 1]
        found[fit, RESIDUAL], found[fit, FREE] = squares, fitted.free[fit + 1]
        if layout.n_subjects:
            added = fitted.directions[layout.stops[fit] : layout.stops[fit + 1]]
            robust = _spread_of_subjects(x, added, layout.subjects, sums)
        found[fit, ROBUST] = robust


@tight_kernel
def _spread_of_subjects(
    residuals: Floats, directions: Floats, subjects: Ints, scores: Floats
) -> float:
    total = 0.0
    for j in range(len(directions)):
        for subject in range(len(scores)):
            scores[subject] = 0.0
        for i in range(len(residuals)):
            scores[np.uint32(subjects[i])] += directions[j, i] * residuals[i]
        total += _dot(scores, scores)
    return total


@tight_kernel
def _whiten(x: Floats, seen: Floats, subjects: Ints, shares: Floats, sums: Floats) -> None:
    for subject in range(len(sums)):
        sums[subject] = 0.0
    for i in range(len(subjects)):
        sums[np.uint32(subjects[i])] += x[i]
    for subject in range(len(sums)):
        sums[subject] *= shares[subject]
    for i in range(len(subjects)):
        x[i] -= sums[np.uint32(subjects[i])] * seen[i]


@tight_kernel
def _take_out(direction: Floats, x: Floats) -> float:
    """Remove a unit direction from x, and return how much of it there was."""
    amount = _dot(direction, x)
    for i in range(len(x)):
        x[i] -= amount * direction[i]
    return amount


@tight_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
