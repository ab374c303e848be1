"""From p-values to q-values."""

import numpy as np

from elscreen.core.arrays import Floats


def q_values(p: Floats) -> Floats:
    """Benjamini and Hochberg's adjustment; quickest if `p` is in order. NaN is not a test."""
    order = np.argsort(p, kind="stable")[: np.count_nonzero(~np.isnan(p))]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q
