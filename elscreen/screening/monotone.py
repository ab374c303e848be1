"""The usual rank test beside the screen's: Spearman's, or Kruskal and Wallis's."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, Floats, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.linear import as_columns, centred, mid_ranks, of_length_one
from elscreen.design.design import Design
from elscreen.inference.combine import deflated
from elscreen.inference.design_effects import DesignEffects


class RankCorrelations:
    """Partial correlations of ranks, for the designs in which the windows' own will not do."""

    def __init__(self, design: Design) -> None:
        self._nuisance, columns = design.nuisance, design.differences
        self._is_compared = design.is_compared
        if design.group is None:
            columns = as_columns(design.response.screened(design.adjusters))
            columns = np.column_stack([mid_ranks(column) for column in columns.T])
        self._directions = self._nuisance.directions(columns)
        self._each = of_length_one(self._nuisance.remove(columns.T))

    def scan(self, block: Block) -> Columns:
        ranks = (
            pd.DataFrame(np.where(self._is_compared, to_dense(block), np.nan))
            .rank(axis=1)
            .to_numpy()
        )
        ranks = of_length_one(self._nuisance.remove(centred(ranks)))
        whole = np.sum((ranks @ self._directions) ** 2, axis=1)
        return {"correlations": (ranks @ self._each.T).round(12), "monotone": whole.round(12)}


def monotone_p(explained: Floats, design: Design, subjects: DesignEffects) -> Floats:
    """The F test of each gene's squared rank correlation."""
    from scipy.special import betainc

    spent = max(design.nuisance.directions(design.differences).shape[1], 1)
    free = max(min(design.freedom, design.is_compared.sum() - 1) - spent, 1)
    p = betainc(free / 2, spent / 2, np.clip(1 - np.nan_to_num(explained), 1e-15, 1))
    return deflated(p, subjects)
