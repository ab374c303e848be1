"""Sure independence screening: the absolute Pearson correlation."""

import numpy as np
from scipy.special import betainc

from elscreen.core.arrays import Floats
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import standardise


def _marginal(target: Target) -> Scorer:
    y = standardise(target.y)
    residual_df = len(y) - 2

    def score(features: Floats) -> Scores:
        r = np.clip(np.mean(standardise(features) * y, axis=1), -1, 1)
        # The two-sided t test, written so that |r| = 1 divides nothing by zero.
        p_value = betainc(residual_df / 2, 0.5, 1 - r**2) if residual_df > 0 else np.ones_like(r)
        return Scores(np.abs(r), p_value, sign=np.sign(r))

    return score


METHOD = Method(
    title="Pearson correlation (SIS)",
    citation="Fan and Lv (2008)",
    models={"marginal": _marginal},
    has_p_values=True,
)
