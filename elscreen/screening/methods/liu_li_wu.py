"""The squared correlation of X and y in a window of the index, averaged over the samples."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.compiled import kernel
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import index_of, rescale, standardise
from elscreen.screening.methods._smoothing import epanechnikov, reference_bandwidth, window_limits

# A standardised variable with less variance than this in a window is constant there.
_NO_VARIANCE = 1e-10


@kernel
def _mean_squared_correlation(
    features: Floats, y: Floats, index: Floats, bandwidth: float
) -> Floats:
    n = len(index)
    starts, stops = window_limits(index, bandwidth)
    mean_square = np.zeros(len(features))
    for centre in range(n):
        start, stop = starts[centre], stops[centre]
        weights = np.array([epanechnikov(z - index[centre], bandwidth) for z in index[start:stop]])
        weights /= weights.sum()
        local_y = y[start:stop] - np.sum(weights * y[start:stop])
        y_variance = np.sum(weights * local_y * local_y)
        if y_variance < _NO_VARIANCE:
            continue
        for row in range(len(features)):
            x = features[row, start:stop]
            mean = square = covariance = 0.0
            for k in range(len(x)):
                weighted = weights[k] * x[k]
                mean += weighted
                square += weighted * x[k]
                covariance += weighted * local_y[k]
            x_variance = square - mean**2
            if x_variance >= _NO_VARIANCE:
                mean_square[row] += covariance**2 / (x_variance * y_variance * n)
    return mean_square


def _varying(target: Target) -> Scorer:
    order = np.argsort(index_of(target), kind="stable")
    index, y = rescale(index_of(target))[order], standardise(target.y)[order]
    bandwidth = float(reference_bandwidth(index))

    def score(features: Floats) -> Scores:
        x = standardise(features).take(order, axis=1)
        return Scores(_mean_squared_correlation(x, y, index, bandwidth))

    return score


METHOD = Method(
    title="conditional correlation (CC-SIS)",
    citation="Liu, Li and Wu (2014)",
    models={"varying": _varying},
)
