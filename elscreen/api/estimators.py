"""`elscreen.Cosso`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from elscreen.api.inputs import Warner
from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError, check_choice
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import Gaussian, RawResponse, code_response
from elscreen.models.cosso.fitting import fit_cosso

_MOST_COLUMNS = 500


class Cosso(RegressorMixin, BaseEstimator):
    """A sparse additive model (Lin and Zhang 2006) that tunes itself, and may select nothing.

    Args:
        n_screened: If the columns were picked for this response, from how many. A feature must
            then explain more to be kept.
        max_features: Keep at most this many.
        loss: "squared", "logistic", or "auto" for logistic when y is 0 or 1. The logistic fit
            predicts the probability of 1.

    Attributes:
        support_: A mask of the features kept.
        feature_importances_: Each feature's share of the fit.
    """

    def __init__(
        self, *, n_screened: int | None = None, max_features: int | None = None, loss: str = "auto"
    ) -> None:
        self.n_screened = n_screened
        self.max_features = max_features
        self.loss = loss

    def fit(self, X: Any, y: Any) -> Self:
        check_choice("loss", self.loss, ("auto", "squared", "logistic"))
        X, y = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_all_finite="allow-nan",
            ensure_min_samples=2,
        )  # fmt: skip
        response = code_response(
            RawResponse(pd.Series(y, dtype=float), "y", Warner(), keeps_numbers=True)
        )
        if self.loss == "squared":
            response = Gaussian(response.y)
        elif self.loss == "logistic" and response.is_least_squares:
            raise InputError("The logistic loss needs a response of 0s and 1s.")
        if X.shape[1] > _MOST_COLUMNS:
            raise InputError(
                f"X has {X.shape[1]} features, and Cosso takes up to {_MOST_COLUMNS}. "
                "Screen them first, with ELScreen or elscreen.select."
            )
        with threadpool_limits(1):
            self._model = fit_cosso(
                X,
                Design(response, None, np.empty((len(y), 0)), Coding({})),
                n_screened=self.n_screened or X.shape[1],
                most_features=X.shape[1] if self.max_features is None else self.max_features,
            )
        self.support_ = np.isin(np.arange(X.shape[1]), self._model.features)
        self.feature_importances_ = np.zeros(X.shape[1])
        self.feature_importances_[self.support_] = self._model.shares
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False)
        return self._model.predict(X[:, self.support_], None, np.empty((len(X), 0)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
