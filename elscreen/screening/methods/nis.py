"""Nonparametric independence screening: the R² of a cubic regression spline in the feature."""

import numpy as np
from scipy.special import betainc

from elscreen.core.arrays import Floats
from elscreen.core.compiled import kernel
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import rescale, standardise
from elscreen.screening.methods._splines import orthonormalise, share_explained, spline_basis


def spline_df(n: int) -> int:
    """Degrees of freedom beside the intercept: five from 98 to 525 samples."""
    return max(1, min(round(n**0.2) + 2, n // 3))


@kernel
def _fit(features: Floats, ordered: Floats, y: Floats, size: int) -> tuple[Floats, Floats]:
    r_squared, ranks = np.empty(len(features)), np.empty(len(features))
    for row in range(len(features)):
        basis = spline_basis(features[row], ordered[row], size)
        rank = orthonormalise(basis, 0)
        r_squared[row], ranks[row] = share_explained(basis[:rank], y), rank
    return r_squared, ranks


def _marginal(target: Target) -> Scorer:
    y = standardise(target.y)
    n = len(y)

    def score(features: Floats) -> Scores:
        features = rescale(features)
        r_squared, rank = _fit(features, np.sort(features, axis=1), y, spline_df(n) + 1)
        # The F test. A feature with few distinct values spends fewer degrees of freedom.
        testable = (rank > 1) & (rank < n)
        p_value = betainc((n - rank) / 2, (rank - 1) / 2, 1 - r_squared)
        return Scores(r_squared, np.where(testable, p_value, 1.0))

    return score


METHOD = Method(
    title="spline regression (NIS)",
    citation="Fan, Feng and Song (2011)",
    models={"marginal": _marginal},
    has_p_values=True,
)
