"""`elscreen.ELScreen`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from elscreen.api.inputs import as_study, warn_if_out_of_order
from elscreen.core import defaults
from elscreen.core.arrays import Mask
from elscreen.core.blocks import thread_count
from elscreen.design.refusals import FEWEST_SAMPLES
from elscreen.screening.choice import make_screener
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.table import ranking_table

_AS_IN_OLDER_PICKLES = {
    "shapes": "fixed",
    "positive": None,
    "moderated": False,
    "adjustment": "basic",
    "curves": "along_gene",
}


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
        model: str = defaults.MODEL,
        method: str = defaults.METHOD,
        bandwidth: float | str | Sequence[float] | None = None,
        permutations: int | str = defaults.PERMUTATIONS,
        response_transform: str = defaults.RESPONSE_TRANSFORM,
        period: float | None = None,
        shapes: str = defaults.SHAPES,
        positive: Any = None,
        seed: int = defaults.SEED,
        threads: int | None = None,
        moderated: bool = defaults.MODERATED,
        adjustment: str = defaults.ADJUSTMENT,
        curves: str = defaults.CURVES,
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
        self.shapes = shapes
        self.positive = positive
        self.seed = seed
        self.threads = threads
        self.moderated = moderated
        self.adjustment = adjustment
        self.curves = curves

    def fit(
        self,
        X: Any,
        y: Any,
        index: Any = None,
        covariates: Any = None,
        subject: Any = None,
        event: Any = None,
        group: Any = None,
    ) -> Self:
        options = ScreenOptions.from_settings(vars(self))
        cutoff = Cutoff(self.count, self.threshold, self.q_value)
        cutoff.check(options)
        checked, plain_y = validate_data(
            self, X, y, accept_sparse=("csr", "csc"), ensure_all_finite="allow-nan",
            ensure_min_samples=FEWEST_SAMPLES,
        )  # fmt: skip
        warn_if_out_of_order(X, y, index, covariates, subject, event, group)
        given = {"index": index, "covariates": covariates, "positive": self.positive}
        given |= {"subject": subject, "event": event, "group": group, "adjustment": self.adjustment}
        y = y if isinstance(y, pd.Series | pd.Categorical) else plain_y
        matrix, design = as_study(checked, y, options, given, warns_of_counts=False)
        columns = make_screener(matrix, design, options).run(thread_count(self.threads))

        labels = pd.Index(getattr(self, "feature_names_in_", matrix.features))
        self.ranking_ = ranking_table(columns, labels, design.response)
        self.scores_, self.pvalues_ = columns["statistic"], columns["p_value"]
        self.support_ = np.isin(np.arange(len(labels)), cutoff.apply(columns, matrix.n_samples))
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_AS_IN_OLDER_PICKLES | state)

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
