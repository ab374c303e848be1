"""Regression splines, compiled because each feature has knots of its own."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import kernel

_CUBIC = 3
# A row with less than this share of its length outside the span of those before it is rounding.
_RANK_TOLERANCE = 1e-9


@kernel
def spline_basis(x: Floats, ordered: Floats, size: int) -> Floats:
    """`size` cubic B-splines at `x`, one a row. Fewer than four have a lower degree.

    The knots are quantiles of the distinct values in `ordered`, so ties cannot merge them.
    """
    degree = min(_CUBIC, size - 1)
    knots = _knots(ordered, size, degree)
    basis = np.zeros((size, len(x)))
    active = np.empty(degree + 1)
    for sample in range(len(x)):
        value = x[sample]
        span = degree
        while span < size - 1 and value > knots[span + 1]:
            span += 1
        # The Cox-de Boor recursion, on the splines that are not zero in this span.
        active[0] = 1.0
        for order in range(1, degree + 1):
            rising = 0.0
            for k in range(order):
                left, right = knots[span + k + 1 - order], knots[span + k + 1]
                share = (value - left) / (right - left) if right > left else 0.0
                active[k], rising = rising + (1 - share) * active[k], share * active[k]
            active[order] = rising
        for k in range(degree + 1):
            basis[span - degree + k, sample] = active[k]
    return basis


@kernel
def _knots(ordered: Floats, size: int, degree: int) -> Floats:
    distinct = np.empty(len(ordered))
    last = 0
    distinct[0] = ordered[0]
    for value in ordered:
        if value > distinct[last]:
            last += 1
            distinct[last] = value
    knots = np.empty(size + degree + 1)
    for k in range(len(knots)):
        position = last * min(max(k - degree, 0), size - degree) / (size - degree)
        below = int(position)
        gap = distinct[min(below + 1, last)] - distinct[below]
        knots[k] = distinct[below] + (position - below) * gap
    return knots


@kernel
def orthonormalise(rows: Floats, ready: int) -> int:
    """Overwrite `rows` with an orthonormal basis of their span, and return its size.

    The first `ready` rows are orthonormal already.
    """
    rank = ready
    for candidate in range(ready, len(rows)):
        row = rows[candidate]
        length = np.sqrt(dot(row, row))
        # The second pass of Gram-Schmidt removes what rounding left of the first.
        for _ in range(2):
            for earlier in range(rank):
                overlap = dot(rows[earlier], row)
                for sample in range(len(row)):
                    row[sample] -= overlap * rows[earlier, sample]
        remainder = np.sqrt(dot(row, row))
        if remainder > _RANK_TOLERANCE * length:
            for sample in range(len(row)):
                rows[rank, sample] = row[sample] / remainder
            rank += 1
    return rank


@kernel
def share_explained(orthonormal: Floats, y: Floats) -> float:
    """The share of the variance of a standardised `y` that lies in the span of the rows."""
    total = 0.0
    for k in range(len(orthonormal)):
        total += dot(orthonormal[k], y) ** 2
    return min(total / len(y), 1.0)


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


def coefficient_basis(at: Floats, index: Floats) -> Floats:
    """The splines in which a coefficient that varies with `index` is expanded."""
    n = len(index)
    # An intercept and a slope of this size leave at least half of the samples over.
    size = max(1, min(round(2 * n**0.2), n // 4))
    return spline_basis(at, np.sort(index), size)
