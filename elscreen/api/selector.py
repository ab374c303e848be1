"""`elscreen.ELScreen`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from elscreen.api.inputs import as_matrix, as_outcome
from elscreen.api.screen import ranking_table
from elscreen.core.arrays import Mask
from elscreen.core.blocks import thread_count
from elscreen.design.design import FEWEST_SAMPLES
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.screener import make_screener


class ELScreen(SelectorMixin, BaseEstimator):
    """A scikit-learn feature selector: the arguments of `screen`, and the cutoffs of `select`.

    Attributes:
        ranking_: The table that `elscreen.screen` returns.
        scores_: Its statistics.
        pvalues_: Its p-values.
        support_: A mask of the features kept.
    """

    def __init__(
        self,
        count: int | None = None,
        *,
        threshold: float | None = None,
        q_value: float | None = None,
        model: str = "marginal",
        method: str = "el",
        bandwidth: float | str | Sequence[float] | None = None,
        permutations: int | str = "auto",
        response_transform: str = "clip",
        period: float | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.count = count
        self.threshold = threshold
        self.q_value = q_value
        self.model = model
        self.method = method
        self.bandwidth = bandwidth
        self.permutations = permutations
        self.response_transform = response_transform
        self.period = period
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any, index: Any = None, covariates: Any = None) -> Self:
        options = ScreenOptions.taken_from(self)
        cutoff = Cutoff(self.count, self.threshold, self.q_value)
        cutoff.check(options)
        X, y = validate_data(
            self, X, y, accept_sparse=("csr", "csc"), ensure_all_finite="allow-nan",
            ensure_min_samples=FEWEST_SAMPLES,
        )  # fmt: skip
        matrix = as_matrix(X)
        outcome, _ = as_outcome(matrix, y, index, covariates)
        outcome.check(self.model)
        columns = make_screener(outcome, options).run(matrix, thread_count(self.threads))

        labels = pd.Index(getattr(self, "feature_names_in_", matrix.features))
        self.ranking_ = ranking_table(columns, labels)
        self.scores_, self.pvalues_ = columns["statistic"], columns["p_value"]
        self.support_ = np.isin(np.arange(len(labels)), cutoff.apply(columns, matrix.n_samples))
        return self

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
