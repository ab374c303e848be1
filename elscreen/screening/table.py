"""A ranking as the table that users see."""

import numpy as np
import pandas as pd

from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.families import Family
from elscreen.screening.reasons import REASONS


def specific_columns(design: Design, first: Columns, second: Columns | None) -> Columns:
    """From the screen given the hidden factors. If the data show none, the first one stands."""
    if second is None and design.factors is None:
        return {name: np.full(len(first["rank"]), np.nan) for name in ("specific_p", "specific_q")}
    found = first if second is None else second
    return {"specific_p": found["p_value"].copy(), "specific_q": found["q_value"].copy()}


def ranking_table(columns: Columns, features: pd.Index, response: Family) -> pd.DataFrame:
    table = {name: columns[name] for name in ("statistic", "rank", "p_value", "q_value")}
    table["location"], table["bandwidth"] = columns["location"], columns["bandwidth"]
    table["direction"] = np.array(["", "higher", "lower"], dtype=object)[columns["sign"]]
    table["spearman"] = columns["spearman"]
    table["reason"] = np.array(REASONS, dtype=object)[columns["reason"]]
    if len(response.shape) > 1:
        named = np.array(response.labels, dtype=object)[columns["column"]]
        table["class"] = np.where(table["reason"] == "", named, "")
    return pd.DataFrame(table, index=features.rename("feature"), copy=False)
