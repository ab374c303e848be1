"""`elscreen.screen`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from elscreen.api.inputs import as_matrix, as_outcome
from elscreen.core.blocks import Columns, thread_count
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import REASONS
from elscreen.screening.screener import make_screener


def screen(
    X: Any,
    y: Any,
    *,
    model: str = "marginal",
    index: Any = None,
    covariates: Any = None,
    method: str = "el",
    bandwidth: float | str | Sequence[float] | None = None,
    permutations: int | str = "auto",
    response_transform: str = "clip",
    period: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> pd.DataFrame:
    """Rank features by the evidence that they matter for `y`, in a straight line or not.

    Args:
        X: Samples × features: an array, DataFrame, SciPy sparse matrix or AnnData. NaN is missing.
        y: The response: numbers or two classes. For `model="trend"`, the time.
        model: "marginal" (does E(Y|X) vary?), "varying" (is cov(X, Y | index) anywhere
            non-zero?) or "trend" (does E(X | time) vary?).
        index: Z, for `model="varying"`.
        covariates: Samples × covariates to adjust for. Text and categories are categorical.
        method: "el", "el_literal" or a comparison screener of docs/screeners.md.
        bandwidth: For "el", window half-widths as shares of the samples, in place of the default
            scales. For "el_literal", "cv", "reference" or a share of the feature's range.
        permutations: Null draws for each pattern of ties: "auto", a number, or 0 for no p-values.
        response_transform: "clip", "rank" or "none". A binary response is never changed.
        period: For `model="trend"`, the length of a cycle, in the units of `y`.
        seed: Seeds the null draws.
        threads: By default, all cores that the process may use.

    Returns:
        One row a feature, in input order, with the columns of docs/outputs.md.

    Raises:
        InputError: With the cause and the remedy.
    """
    options = ScreenOptions(
        model, method, bandwidth, permutations, response_transform, period, seed
    )
    matrix = as_matrix(X)
    outcome, _ = as_outcome(matrix, y, index, covariates)
    outcome.check(model)
    columns = make_screener(outcome, options).run(matrix, thread_count(threads))
    return ranking_table(columns, matrix.features)


def ranking_table(columns: Columns, features: pd.Index) -> pd.DataFrame:
    table = {name: columns[name] for name in ("statistic", "rank", "p_value", "q_value")}
    table["location"], table["bandwidth"] = columns["location"], columns["bandwidth"]
    table["direction"] = np.array(["", "higher", "lower"], dtype=object)[columns["sign"]]
    table["spearman"] = columns["spearman"]
    table["reason"] = np.array(REASONS, dtype=object)[columns["reason"]]
    return pd.DataFrame(table, index=features.rename("feature"), copy=False)
