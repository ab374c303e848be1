"""The usual rank test beside the screen's, to show which findings only the screen has."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.blocks import Columns
from elscreen.screening.description import ScreenDescription
from elscreen.screening.moderated.combining import deflated
from elscreen.screening.null.calibration import q_values


def monotone_test(
    ranking: Columns, is_screened: pd.Series, screen: ScreenDescription
) -> dict[str, Floats]:
    """Spearman's t test or, for several columns, Kruskal and Wallis's in its F form.

    `ranking` has each feature's squared rank correlation as "monotone".
    """
    from scipy.special import betainc

    spent = max(int(np.linalg.matrix_rank(screen.response, tol=1e-6)), 1)
    free = max(screen.nuisance.freedom - spent, 1)
    p = betainc(free / 2, spent / 2, np.clip(1 - np.nan_to_num(ranking["monotone"]), 1e-15, 1))
    if "design_effect" in ranking:
        p = deflated(p, ranking["design_effect"], ranking["design_freedom"])
    p = np.where(is_screened, p, np.nan)
    return {"monotone_p": p, "monotone_q": q_values(p)}
