"""A ranking as the table that users see."""

import numpy as np
import pandas as pd

from elscreen.core.blocks import Columns
from elscreen.families import Family
from elscreen.screening.reasons import REASONS


def directions(signs: np.ndarray) -> np.ndarray:
    return np.array(["", "higher", "lower"], dtype=object)[signs]


def ranking_table(columns: Columns, features: pd.Index, response: Family) -> pd.DataFrame:
    table = {name: columns[name] for name in ("statistic", "rank", "p_value", "q_value")}
    table["location"], table["bandwidth"] = columns["location"], columns["bandwidth"]
    table["direction"] = directions(columns["sign"])
    table["spearman"] = columns["spearman"]
    table["reason"] = np.array(REASONS, dtype=object)[columns["reason"]]
    if len(response.shape) > 1:
        named = np.array(response.labels, dtype=object)[columns["column"]]
        table["class"] = np.where(table["reason"] == "", named, "")
    return pd.DataFrame(table, index=features.rename("feature"), copy=False)
