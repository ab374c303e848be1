"""How far each numeric covariate is allowed to bend.

If both a gene and the response bend with age, a straight line leaves that bend in both, and the
gene looks significant. It is enough to take the bend out of the response, so the response decides.
"""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.design.covariates import Knots
from elscreen.design.curves import spline_bends
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance
from elscreen.design.questions import hypothesis_of

_KNOTS = (3, 4, 5, 7, 10)
_SAMPLES_FOR_A_KNOT = 6
# In deviance, for each further column. Akaike's 2 would cost a straight covariate too much power.
_CHARGE = 3.5


def choose_knots(design: Design) -> Knots:
    """The knots of a natural spline for each covariate whose bend the response shows."""
    nuisance, owners, chosen = design.nuisance, np.array(design.coding.owners), []
    numeric = [name for name, levels in design.coding.levels.items() if levels is None]
    if not numeric:
        return ()
    if design.is_partly_paired:
        nuisance = Nuisance(nuisance.columns)
    hypothesis = hypothesis_of(design)
    target = hypothesis.tested(hypothesis.usual_test).T
    for name in numeric:
        values = design.covariates[:, owners == name][:, 0]
        before = np.sum(nuisance.remove(target) ** 2, axis=1) + 1e-300
        best, best_gain = None, 0.0
        for knots in _layouts(values, nuisance.freedom):
            bent = nuisance.plus(spline_bends(values, knots))
            after = np.sum(bent.remove(target) ** 2, axis=1)
            # A bend that leaves nothing of the response would make the two confounded.
            if np.any(after <= 1e-9 * before):
                continue
            gain = bent.freedom * np.log(before / after).max() - _CHARGE * (len(knots) - 2)
            if gain > best_gain:
                best, best_gain = (knots, bent), gain
        if best is not None:
            chosen.append((name, tuple(best[0].tolist())))
            nuisance = best[1]
    return tuple(chosen)


def _layouts(values: Floats, freedom: int) -> list[Floats]:
    """Ever more knots, at evenly spaced quantiles, as far as the samples allow."""
    most = max(freedom // _SAMPLES_FOR_A_KNOT, _KNOTS[0] if freedom >= 10 else 0)
    layouts = (np.unique(np.quantile(values, np.linspace(0, 1, count))) for count in _KNOTS)
    return [knots for knots in layouts if 3 <= len(knots) <= most]
