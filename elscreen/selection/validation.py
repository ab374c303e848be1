"""Scores of the cross-validated predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.blocks import Columns
from elscreen.design.design import Outcome
from elscreen.screening.kernels.ranks import mid_ranks


def auc(y: Floats, predicted: Floats) -> float:
    u = mid_ranks(predicted)
    return float(0.5 + u[y == 1].mean() - u[y == 0].mean())


def score_folds(outcome: Outcome, folds: Sequence[Columns]) -> dict[str, Any]:
    """summary.json's `validation`.

    AUC is taken fold by fold. Pooled, it would fall below ½ for a model that selects nothing,
    since a fold rich in positives is predicted from folds that are poor in them.
    """
    y = outcome.y
    if outcome.is_zero_one:
        folds = [fold for fold in folds if np.ptp(y[fold["sample"]]) > 0]
    if len(folds) < 2:
        return not_validated("A class has too few samples to appear in two folds.")

    def score(predictor: str) -> dict[str, Any]:
        pairs = [(y[fold["sample"]], fold[predictor]) for fold in folds]
        if outcome.is_zero_one:
            values = [auc(*pair) for pair in pairs]
        else:
            values = [float(1 - np.mean((seen - made) ** 2) / y.var()) for seen, made in pairs]
        spread = float(np.std(values, ddof=1))
        return {"value": float(np.mean(values)), "sd": spread, "folds": values}

    return {
        "metric": "auc" if outcome.is_zero_one else "r2",
        **score("elscreen"),
        "linear_baseline": score("linear"),
        "covariates_only": score("covariates"),
    }


def not_validated(reason: str) -> dict[str, Any]:
    return {"metric": None, "value": None, "skipped": reason}
