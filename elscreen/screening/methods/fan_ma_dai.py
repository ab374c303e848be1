"""The share of the variance of y that X·b(Z) adds to a(Z), both being splines in the index."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import kernel
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import index_of, rescale, standardise
from elscreen.screening.methods._splines import coefficient_basis, orthonormalise, share_explained


@kernel
def _gain(features: Floats, basis: Floats, y: Floats) -> Floats:
    size, n = basis.shape
    design = np.empty((2 * size, n))
    gain = np.empty(len(features))
    for row in range(len(features)):
        for k in range(size):
            for sample in range(n):
                design[k, sample] = basis[k, sample]
                design[size + k, sample] = basis[k, sample] * features[row, sample]
        gain[row] = share_explained(design[size : orthonormalise(design, size)], y)
    return gain


def _varying(target: Target) -> Scorer:
    index = rescale(index_of(target))
    splines = coefficient_basis(index, index)
    basis = splines[: orthonormalise(splines, 0)]
    y = standardise(target.y)
    return lambda features: Scores(_gain(standardise(features), basis, y))


METHOD = Method(
    title="varying-coefficient spline regression",
    citation="Fan, Ma and Dai (2014)",
    models={"varying": _varying},
)
