"""What a clinical paper shows of a score: its ROC curve, or the survival of its risk groups.

A table of curves has the columns `curve`, `x`, `y` and, for survival, `at_risk`.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from elscreen.core.arrays import Floats, Ints, Mask
from elscreen.core.linear import as_columns
from elscreen.families import Family
from elscreen.families.cox import kaplan_meier
from elscreen.findings.performance import NORMAL_975, variance_factor

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 401)


def score_curves(
    response: Family, score: Floats, fold: Ints
) -> tuple[pd.DataFrame | None, dict[str, Any] | None]:
    """The curves, and for survival the comparison of the groups. A number has neither."""
    if response.event is not None:
        return _risk_groups(response, score > 0, variance_factor(fold))
    chances, curves = as_columns(response.mean(score)), []
    for code, chance in zip(range(len(response.labels))[::-1], chances.T[::-1], strict=False):
        is_case = response.y == code
        each = [_roc(is_case[fold == k], chance[fold == k]) for k in np.unique(fold)]
        if found := [curve for curve in each if curve is not None]:
            points = {
                "x": np.append(0, _FALSE_POSITIVE_RATES),
                "y": np.append(0, np.mean(found, 0)),
            }
            curves.append(pd.DataFrame({"curve": response.labels[code], **points}))
    return pd.concat(curves[::-1], ignore_index=True) if curves else None, None


def _roc(is_case: Mask, score: Floats) -> Floats | None:
    """The sensitivity at each false positive rate. Its mean over folds has their mean AUC."""
    if is_case.all() or not is_case.any():
        return None
    level = np.unique(-score, return_inverse=True)[1]
    false, true = (np.append(0, np.cumsum(np.bincount(level, of))) for of in (~is_case, is_case))
    return np.interp(_FALSE_POSITIVE_RATES, false / false[-1], true / true[-1])


def _risk_groups(
    response: Family, is_high: Mask, inflation: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    assert response.event is not None
    time, event, curves = response.y, response.event, []
    summary: dict[str, Any] = dict.fromkeys(("log_rank_p", "hazard_ratio"))
    for name, rows in (("low", ~is_high), ("high", is_high)):
        x, y = kaplan_meier(time[rows], event[rows])
        at_risk = _at_risk(time[rows], x)
        curves.append(pd.DataFrame({"curve": f"{name} risk", "x": x, "y": y, "at_risk": at_risk}))
        summary[name] = {"n_samples": int(rows.sum()), "n_events": int(event[rows].sum())}
    times, events = np.unique(time[event == 1], return_counts=True)
    everyone = _at_risk(time, times)
    share = _at_risk(time[is_high], times) / everyone
    variance = events * share * (1 - share) @ ((everyone - events) / np.maximum(everyone - 1, 1))
    if variance > 0:
        excess = event[is_high].sum() - events @ share
        summary["log_rank_p"] = float(chdtrc(1, excess**2 / variance / inflation))
    column = is_high[:, None].astype(float)
    slope = response.fit(column, np.full(1, 1e-8))
    information = float(np.sum(column * response.curvature(column @ slope)(column)))
    if information > 0.01:  # Otherwise one group has no events, and the ratio no finite estimate.
        ends = slope + NORMAL_975 * np.sqrt(inflation / information) * np.array([0, -1, 1])
        summary["hazard_ratio"] = dict(zip(("value", "low", "high"), np.exp(ends), strict=True))
    return pd.concat(curves, ignore_index=True), summary


def _at_risk(time: Floats, when: Floats) -> Ints:
    return len(time) - np.searchsorted(np.sort(time), when)
