"""The usual rank test beside the screen's, to show which findings only the screen has."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.screening.description import ScreenDescription
from elscreen.screening.null.calibration import q_values


def monotone_test(
    r_squared: Floats, is_screened: pd.Series, screen: ScreenDescription
) -> dict[str, Floats]:
    """Spearman's t test or, for several columns, Kruskal and Wallis's in its F form."""
    from scipy.special import betainc

    spent = max(int(np.linalg.matrix_rank(screen.response, tol=1e-6)), 1)
    free = max(len(screen.response) - 1 - spent - screen.basis.shape[1], 1)
    p = betainc(free / 2, spent / 2, np.clip(1 - np.nan_to_num(r_squared), 1e-15, 1))
    p = np.where(is_screened, p, np.nan)
    return {"monotone_p": p, "monotone_q": q_values(p)}


def missed_by_monotone(ranking: pd.DataFrame) -> pd.DataFrame:
    """The significant features that it misses, those that it is blindest to first."""
    missed = ranking[(ranking["q_value"] < LEVEL) & (ranking["monotone_q"] >= LEVEL)]
    return missed.iloc[
        np.argsort((missed["p_value"] / missed["monotone_p"]).to_numpy(), kind="stable")
    ]
