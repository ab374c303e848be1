"""Marginal empirical likelihood for a linear effect: the ratio ℓ for E(X·Y) = 0."""

import numpy as np
from scipy.special import chdtrc

from elscreen.core.arrays import Floats
from elscreen.core.compiled import kernel
from elscreen.screening.kernels.likelihood import likelihood_ratio
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import standardise


@kernel
def _ratios(g: Floats) -> Floats:
    ratios = np.empty(len(g))
    for row in range(len(g)):
        ratios[row] = likelihood_ratio(g[row])
    return ratios


def _marginal(target: Target) -> Scorer:
    y = standardise(target.y)

    def score(features: Floats) -> Scores:
        g = standardise(features) * y
        ratio, total, squares = _ratios(g), g.sum(axis=1), np.sum(g**2, axis=1)
        score_statistic = total**2 / np.where(squares > 0, squares, 1.0)
        # ℓ = ∞ can be chance in a small sample, so the score test stands in for p = 0.
        p_value = chdtrc(1, np.where(np.isinf(ratio), score_statistic, np.maximum(ratio, 0)))
        return Scores(ratio, p_value, tiebreak=score_statistic, sign=np.sign(total))

    return score


METHOD = Method(
    title="parametric marginal empirical likelihood",
    citation="Chang, Tang and Wu (2013)",
    models={"marginal": _marginal},
    has_p_values=True,
)
