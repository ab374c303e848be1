"""Scores of the cross-validated predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elscreen.core.blocks import Columns
from elscreen.design.design import Design


def score_folds(design: Design, folds: Sequence[Columns]) -> dict[str, Any]:
    """summary.json's `validation`, from folds that have the final predictor's values as "elscreen".

    The metric is taken fold by fold. Pooled, AUC would fall below ½ for an empty model,
    since a fold rich in positives is predicted from folds that are poor in them.
    """
    response = design.response
    folds = [
        fold for fold in folds if not np.isnan(response.score(fold["sample"], fold["elscreen"]))
    ]
    if len(folds) < 2:
        return not_validated("Too few folds can be scored: a class, or events, are too rare.")

    def score(predictor: str) -> dict[str, Any]:
        values = [response.score(fold["sample"], fold[predictor]) for fold in folds]
        spread = float(np.std(values, ddof=1))
        return {"value": float(np.mean(values)), "sd": spread, "folds": values}

    return {
        "metric": response.metric,
        "title": response.metric_title,
        **score("elscreen"),
        "additive": score("additive"),
        "linear_baseline": score("linear"),
        "covariates_only": score("covariates"),
    }


def not_validated(reason: str) -> dict[str, Any]:
    return {"metric": None, "value": None, "skipped": reason}
