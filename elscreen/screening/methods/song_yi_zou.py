"""The mean of β² over the range of the index, β being a spline fitted to y = X·β(Z)."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import index_of, rescale, standardise
from elscreen.screening.methods._splines import coefficient_basis

# Directions of β that a feature informs less than this, relatively, are left at zero.
_RANK_TOLERANCE = 1e-10
_MIDPOINTS = (np.arange(2000) + 0.5) / 2000


def _varying(target: Target) -> Scorer:
    index = rescale(index_of(target))
    basis = coefficient_basis(index, index)
    on_grid = coefficient_basis(index.min() + np.ptp(index) * _MIDPOINTS, index)
    mean_products = on_grid @ on_grid.T / len(_MIDPOINTS)
    y = standardise(target.y)

    def score(features: Floats) -> Scores:
        design = standardise(features)[:, None, :] * basis
        inverse = np.linalg.pinv(design @ design.mT, rtol=_RANK_TOLERANCE, hermitian=True)
        coefficients = inverse @ (design @ y[:, None])
        return Scores((coefficients.mT @ mean_products @ coefficients).ravel())

    return score


METHOD = Method(
    title="size of the varying coefficient",
    citation="Song, Yi and Zou (2014)",
    models={"varying": _varying},
)
