"""`elscreen.Cosso` and `elscreen.CossoClassifier`."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from elscreen.api.inputs import Warner, warn_if_out_of_order
from elscreen.core.arrays import Floats, to_dense
from elscreen.core.blas import one_blas_thread
from elscreen.core.errors import InputError, check_choice, check_positive
from elscreen.design.building import with_ordered_levels
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import Family, Gaussian, RawResponse, code_response, of_classes
from elscreen.families.labels import in_one_spelling, label_of, spelling_key
from elscreen.models.cosso.fitting import fit_cosso

_MOST_COLUMNS = 500


class _CossoBase(BaseEstimator):
    n_screened: int | None
    max_features: int | None

    def _checked(self, X: Any, y: Any = "no_validation", **checks: Any) -> Any:
        return validate_data(
            self, X, y, accept_sparse=("csr", "csc"), dtype=np.float64,
            ensure_all_finite="allow-nan", **checks,
        )  # fmt: skip

    def _checked_pair(self, X: Any, y: Any) -> tuple[Floats, np.ndarray]:
        for name in ("n_screened", "max_features"):
            if (value := getattr(self, name)) is not None and value != 0:
                check_positive(name, value)
        warn_if_out_of_order(X, y)
        # A screen before this step may have kept no feature, and the mean is then the model.
        X, y = self._checked(
            X, y, ensure_min_samples=2, ensure_min_features=int(self.n_screened is None)
        )
        if X.shape[1] > _MOST_COLUMNS:
            raise InputError(
                f"X has {X.shape[1]} features, and {type(self).__name__} takes up to "
                f"{_MOST_COLUMNS}. Screen them first, with ELScreen or elscreen.select."
            )
        return to_dense(X), y

    def _fit(self, X: Floats, response: Family) -> Self:
        with one_blas_thread():
            self._model = fit_cosso(
                X,
                Design(response, None, np.empty((len(X), 0)), Coding({})),
                n_screened=self.n_screened or X.shape[1],
                most_features=X.shape[1] if self.max_features is None else self.max_features,
            )
        self.support_ = np.isin(np.arange(X.shape[1]), self._model.features)
        self.feature_importances_ = np.zeros(X.shape[1])
        self.feature_importances_[self.support_] = self._model.shares
        return self

    def _mean(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = to_dense(self._checked(X, reset=False, ensure_min_features=min(self.n_features_in_, 1)))
        return self._model.predict(X[:, self.support_], None, np.empty((len(X), 0)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


class Cosso(RegressorMixin, _CossoBase):
    """A sparse additive model (Lin and Zhang 2006) that tunes itself, and may select nothing.

    Args:
        n_screened: If the columns were picked for this response, from how many. A feature must
            then explain more to be kept, and there may be no column at all.
        max_features: Keep at most this many.
        loss: "squared", "logistic", or "auto" for logistic when y is 0 or 1, or two labels. The
            logistic fit predicts the probability of 1, which is the label that reads as a case.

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
        X, y = self._checked_pair(X, y)
        values = pd.Series(y)
        self._labels: tuple[str, ...] = ()
        try:
            values = values.astype(float)
        except ValueError:
            values = with_ordered_levels(in_one_spelling(values.map(label_of), "y", Warner()))
        response = code_response(RawResponse(values, "y", Warner(), keeps_numbers=True))
        if len(response.shape) > 1:
            raise InputError(f"y has the labels {list(response.labels)}. Use CossoClassifier.")
        if values.dtype != float:
            self._labels = response.labels
        if self.loss == "squared":
            response = Gaussian(response.y)
        elif self.loss == "logistic" and response.is_least_squares:
            raise InputError("The logistic loss needs a response of 0s and 1s.")
        return self._fit(X, response)

    def predict(self, X: Any) -> Floats:
        return self._mean(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R². Two labels count as 0 and 1."""
        if labels := getattr(self, "_labels", ()):
            y = [spelling_key(str(label)) == spelling_key(labels[1]) for label in np.asarray(y)]
        return super().score(X, y, sample_weight)


class CossoClassifier(ClassifierMixin, _CossoBase):
    """`Cosso` for two or more classes, by the logistic or multinomial loss.

    Attributes:
        classes_: The labels, in the order of `predict_proba`'s columns.
        support_: A mask of the features kept.
        feature_importances_: Each feature's share of the fit.
    """

    def __init__(self, *, n_screened: int | None = None, max_features: int | None = None) -> None:
        self.n_screened = n_screened
        self.max_features = max_features

    def fit(self, X: Any, y: Any) -> Self:
        X, y = self._checked_pair(X, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("y has only one class. Give at least two.")
        return self._fit(X, of_classes(codes.astype(float), tuple(map(str, self.classes_))))

    def predict_proba(self, X: Any) -> Floats:
        chances = self._mean(X)
        return chances if chances.ndim > 1 else np.column_stack([1 - chances, chances])

    def predict(self, X: Any) -> np.ndarray:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
