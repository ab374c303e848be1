"""Sure independent ranking and screening: the mean over k of E²{X · 1(Y < y_k)}."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import standardise


def _marginal(target: Target) -> Scorer:
    n = len(target.y)
    order = np.argsort(target.y, kind="stable")
    n_below = np.searchsorted(target.y[order], target.y)
    last_below = n_below[n_below > 0] - 1

    def score(features: Floats) -> Scores:
        running = np.cumsum(standardise(features).take(order, axis=1), axis=1) / n
        return Scores(np.sum(running.take(last_below, axis=1) ** 2, axis=1) / n)

    return score


METHOD = Method(
    title="sure independent ranking and screening (SIRS)",
    citation="Zhu, Li, Li and Zhu (2011)",
    models={"marginal": _marginal},
)
