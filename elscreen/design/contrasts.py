"""The question as a linear model would ask it: which columns a gene is regressed on."""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import as_columns, mid_ranks, orthonormal_basis
from elscreen.design.curves import time_curves
from elscreen.design.design import Design

# For each test, how many curves it fits, and the share of the genes that it is expected to suit.
_CYCLE = {2: 0.85, 4: 0.15}
_COURSE = {1: 0.2, 2: 0.2, 3: 0.25, 4: 0.15, 8: 0.2}
_CHANGING_SLOPE = {1: 0.4, 2: 0.3, 4: 0.3}
# A second harmonic must leave this many degrees of freedom among the phases. A curve that passes
# through nearly all of them would take what the samples of one harvest share for a rhythm.
_UNFITTED = 3


class Contrasts(NamedTuple):
    """Nested tests. The kth regresses a gene on the first `sizes[k]` columns."""

    columns: Floats  # samples × columns, not yet adjusted for anything
    sizes: tuple[int, ...]
    weights: tuple[float, ...]

    def of_test(self, number: int) -> Floats:
        return self.columns[:, : self.sizes[number]]

    @property
    def usual(self) -> Floats:
        """The columns of the smallest test that suits most genes."""
        return self.of_test(int(np.searchsorted(np.cumsum(self.weights), 0.6)))


def contrasts_of(design: Design, response: Floats | None = None) -> Contrasts:
    """`response` replaces the design's own, as when its extreme values are clipped."""
    ones = np.ones((len(design), 1))
    if design.is_time:
        tests = _COURSE if design.period is None else _CYCLE
        curves = time_curves(design.response.y, design.period, max(tests) + _UNFITTED)
        if design.period is not None and curves.shape[1] < max(tests) + _UNFITTED:
            curves = curves[:, : min(tests)]
        curves = curves[:, : max(tests)]
        groups = ones if design.group is None else orthonormal_basis(design.group_indicators)
        return _products(curves, groups, tests)
    if response is None:
        response = design.response.screened(design.adjusters)
    columns = orthonormal_basis(as_columns(response))
    if design.index is None:
        return _products(ones, columns, {1: 1.0})
    curves = time_curves(mid_ranks(design.index), None, max(_CHANGING_SLOPE) - 1)
    return _products(np.column_stack([ones, curves]), columns, _CHANGING_SLOPE)


def _products(curves: Floats, columns: Floats, tests: dict[int, float]) -> Contrasts:
    """Each curve times each column. Tests that want more curves than there are become one."""
    weights: dict[int, float] = {}
    for count, weight in tests.items():
        size = min(count, curves.shape[1]) * columns.shape[1]
        weights[size] = weights.get(size, 0.0) + weight
    products = (curves[:, :, None] * columns[:, None, :]).reshape(len(curves), -1)
    return Contrasts(products, tuple(weights), tuple(weights.values()))
