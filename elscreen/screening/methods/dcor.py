"""Distance correlation, in n log n steps a feature.

With a_ik = |x_i − x_k|, b_ik = |y_i − y_k| and row sums a_i, b_i, the squared distance
covariance is Σ a_ik b_ik / n² − 2 Σ a_i b_i / n³ + Σ a_i Σ b_i / n⁴. Only the first sum is hard.
"""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import kernel
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import standardise


def _distance_sums(ordered: Floats) -> Floats:
    """Σ_k |x_i − x_k| for each i, from sorted rows."""
    n = ordered.shape[-1]
    running = np.cumsum(ordered, axis=-1)
    return (2 * np.arange(1, n + 1) - n) * ordered + running[..., -1:] - 2 * running


def _covariance(products: Floats | float, a: Floats, b: Floats) -> Floats:
    n = a.shape[-1]
    return products / n**2 - 2 * (a * b).sum(-1) / n**3 + a.sum(-1) * b.sum(-1) / n**4


@kernel
def _distance_products(ordered: Floats, y_ranks: Ints, y: Floats, b: Floats) -> Floats:
    """Σ a_ik b_ik for each sorted row. `y_ranks` places its samples in the sorted `y` and `b`.

    x_i enters with a plus for each sample before it and a minus for each after, so only its
    distance in y to those before is needed. A Fenwick tree over the ranks of y gives that.
    """
    n_rows, n = ordered.shape
    products = np.zeros(n_rows)
    for row in range(n_rows):
        counts, sums = np.zeros(n + 1), np.zeros(n + 1)
        sum_before = 0.0
        for i in range(n):
            rank = y_ranks[row, i]
            n_lower, sum_lower = 0.0, 0.0
            node = rank
            while node > 0:
                n_lower += counts[node]
                sum_lower += sums[node]
                node -= node & -node
            distance_before = (2 * n_lower - i) * y[rank] + sum_before - 2 * sum_lower
            products[row] += 2 * ordered[row, i] * (2 * distance_before - b[rank])
            sum_before += y[rank]
            node = rank + 1
            while node <= n:
                counts[node] += 1
                sums[node] += y[rank]
                node += node & -node
    return products


def _marginal(target: Target) -> Scorer:
    by_response = np.argsort(target.y, kind="stable")
    y = standardise(target.y)[by_response]
    b = _distance_sums(y)
    # Σ a_ik² for any standardised variable.
    squared_distances = 2.0 * len(y) ** 2
    y_variance = _covariance(squared_distances, b, b)

    def score(features: Floats) -> Scores:
        x = standardise(features).take(by_response, axis=1)
        y_ranks = np.argsort(x, axis=1)
        ordered = np.take_along_axis(x, y_ranks, axis=1)
        a = _distance_sums(ordered)
        covariance = _covariance(_distance_products(ordered, y_ranks, y, b), a, b[y_ranks])
        squared = covariance / np.sqrt(_covariance(squared_distances, a, a) * y_variance)
        return Scores(np.sqrt(np.clip(squared, 0, 1)))

    return score


METHOD = Method(
    title="distance correlation (DC-SIS)",
    citation="Li, Zhong and Zhu (2012)",
    models={"marginal": _marginal},
)
