"""Each gene's nested least-squares fits, one at a time so that a block's size cannot matter."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import inline_kernel, kernel

# What is recorded of each fit. RESIDUAL is a sum of squares with FREE degrees of freedom, and
# EXPLAINED one with SPENT. ROBUST is the sandwich estimate of the variance that EXPLAINED/SPENT has
# if there is no effect. With subjects it is the sum of their squared scores, in those directions
# that this fit adds to the one before.
EXPLAINED, SPENT, RESIDUAL, FREE, ROBUST = range(5)
N_RECORDED = 5

_DEPENDENT = 1e-14  # of a column's sum of squares: less is left only by rounding
_MOST_LEVERAGE = 0.99


class Layout(NamedTuple):
    columns: Floats  # columns × samples: the intercept, the covariates, then the hypothesis's
    n_given: int  # where the covariates end
    stops: Ints  # where the untested columns end, and where each fit's do
    subjects: Ints  # of each sample; empty if there are none
    n_subjects: int
    correlation: float  # within subjects, as in `Nuisance`


class Fitted(NamedTuple):
    """A layout made ready for the weights that the samples have in a gene."""

    directions: Floats  # its columns, whitened and orthonormal, or zero if the earlier span them
    free: Ints  # the degrees of freedom that are left at each stop
    shares: Floats  # of each subject's sum, to subtract from its samples
    weights: Floats  # fits × samples: what each squared residual adds to the sandwich estimate
    factor: Floats  # triangular: how much of each direction each of the hypothesis's columns has


def blank_fit(layout: Layout) -> Fitted:
    n_stops, n = len(layout.stops), layout.columns.shape[1]
    return Fitted(
        np.zeros(layout.columns.shape),
        np.zeros(n_stops, np.int64),
        np.zeros(layout.n_subjects),
        np.zeros((n_stops - 1, n)),
        np.zeros((len(layout.columns) - layout.n_given,) * 2),
    )


@kernel
def make_ready(layout: Layout, roots: Floats, fitted: Fitted) -> None:
    """Fill in `fitted` by Gram and Schmidt's method.

    `roots` are those of the samples' weights, and 0 where the gene was not measured.
    """
    n, free, apart, first = len(roots), 0, 1.0 - layout.correlation, layout.n_given
    sizes, sums = np.zeros(layout.n_subjects), np.empty(layout.n_subjects)
    for i in range(n):
        free += roots[i] > 0.0
    for i in range(len(layout.subjects)):
        sizes[layout.subjects[i]] += roots[i] ** 2
    for subject in range(len(sizes)):
        size = sizes[subject] if sizes[subject] > 0.0 else 1.0
        fitted.shares[subject] = (1 - np.sqrt(apart / (apart + size * layout.correlation))) / size
        free -= apart == 0.0 and sizes[subject] > 0.0
    leverage, tested, column = np.zeros(n), np.zeros(n), 0
    for stop in range(len(layout.stops)):
        while column < layout.stops[stop]:
            direction = fitted.directions[column]
            for i in range(n):
                direction[i] = layout.columns[column, i] * roots[i]
            whole = _dot(direction, direction)
            _whiten(direction, roots, layout.subjects, fitted.shares, sums)
            for earlier in range(column):
                amount = _take_out(fitted.directions[earlier], direction)
                if earlier >= first:
                    fitted.factor[earlier - first, column - first] = amount
            left = _dot(direction, direction)
            scale = 1.0 / np.sqrt(left) if left > _DEPENDENT * whole else 0.0
            if column >= first:
                fitted.factor[column - first, column - first] = left * scale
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
    values: Floats,
    means: Floats,
    roots: Floats,
    layout: Layout,
    fitted: Fitted,
    found: Floats,
    scores: Floats,
    factors: Floats,
    left: Floats,
) -> None:
    """Fill in `found` (genes × fits × the fields above) and the genes' `scores` on the directions.

    If `roots` has a row for each gene, `fitted` is room to work in and `factors` is filled in. If
    it has one row and `factors` none, `fitted` is ready for that row. `left` gets the residuals of
    each gene, or has one row to work in.
    """
    sums = np.empty(layout.n_subjects)
    for row in range(len(values)):
        own, x = roots[min(row, len(roots) - 1)], left[min(row, len(left) - 1)]
        if len(factors):
            make_ready(layout, own, fitted)
            for j in range(len(fitted.factor)):
                for k in range(len(fitted.factor)):
                    factors[row, j, k] = fitted.factor[j, k]
        for i in range(len(x)):
            x[i] = (values[row, i] - means[row]) * own[i]
        _fit_gene(x, own, layout, fitted, sums, found[row], scores[row])


@inline_kernel
def _fit_gene(
    x: Floats,
    roots: Floats,
    layout: Layout,
    fitted: Fitted,
    sums: Floats,
    found: Floats,
    scores: Floats,
) -> None:
    _whiten(x, roots, layout.subjects, fitted.shares, sums)
    first, explained = layout.n_given, 0.0
    for column in range(layout.stops[0]):
        amount = _take_out(fitted.directions[column], x)
        if column >= first:
            scores[column - first] = amount
    for fit in range(len(found)):
        for column in range(layout.stops[fit], layout.stops[fit + 1]):
            scores[column - first] = amount = _take_out(fitted.directions[column], x)
            explained += amount**2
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


@inline_kernel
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


@inline_kernel
def _whiten(x: Floats, roots: Floats, subjects: Ints, shares: Floats, sums: Floats) -> None:
    for subject in range(len(sums)):
        sums[subject] = 0.0
    for i in range(len(subjects)):
        sums[np.uint32(subjects[i])] += x[i] * roots[i]
    for subject in range(len(sums)):
        sums[subject] *= shares[subject]
    for i in range(len(subjects)):
        x[i] -= sums[np.uint32(subjects[i])] * roots[i]


@inline_kernel
def _take_out(direction: Floats, x: Floats) -> float:
    """Remove a unit direction from x, and return how much of it there was."""
    amount = _dot(direction, x)
    for i in range(len(x)):
        x[i] -= amount * direction[i]
    return amount


@inline_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
