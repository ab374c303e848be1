"""The rounds as tables that name the features."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elscreen.core.arrays import Ints
from elscreen.selection.rounds import Round


def rounds_table(rounds: Sequence[Round], labels: pd.Index) -> pd.DataFrame:
    rows = []
    before: Ints = np.arange(0)
    for number, round_ in enumerate(rounds, start=1):
        rows.append(
            {
                "round": number,
                "recruited": labels[round_.recruited].tolist(),
                "entered": labels[round_.selected[~np.isin(round_.selected, before)]].tolist(),
                "left": labels[np.setdiff1d(before, round_.selected)].tolist(),
                "selected": labels[round_.selected].tolist(),
            }
        )
        before = round_.selected
    return pd.DataFrame(rows)


def final_features(rounds: Sequence[Round]) -> pd.DataFrame:
    """Each selected feature's position, the round it last entered and its share, largest first."""
    last = rounds[-1]
    entered = np.ones(len(last.selected), np.int64)
    for number, round_ in enumerate(rounds, start=1):
        entered[~np.isin(last.selected, round_.selected)] = number + 1
    shares = np.full(len(entered), np.nan) if last.model is None else last.model.shares
    table = pd.DataFrame({"position": last.selected, "round": entered, "share": shares})
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)
