"""What users pass to the library, as the arrays that the screen works on."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, Floats, Ints
from elscreen.core.errors import InputError
from elscreen.design.covariates import Coding
from elscreen.design.design import Outcome
from elscreen.screening.adjustment import to_dense


@dataclass(frozen=True)
class Matrix:
    """A FeatureSource in memory."""

    values: Block  # features × samples
    features: pd.Index
    samples: pd.Index | None
    is_labelled: bool

    @property
    def n_samples(self) -> int:
        return self.values.shape[1]

    @property
    def n_features(self) -> int:
        return self.values.shape[0]

    @property
    def n_stored(self) -> int:
        return self.values.size

    def read(self, start: int, stop: int) -> Block:
        return self.values[start:stop]

    def take(self, positions: Ints) -> Floats:
        return to_dense(self.values[positions])


def as_matrix(X: Any) -> Matrix:
    """From an array, DataFrame, SciPy sparse matrix or AnnData, each samples × features."""
    features = samples = None
    if hasattr(X, "obs_names") and hasattr(X, "var_names"):
        features, samples, X = X.var_names, X.obs_names, X.X
        X = X.to_memory() if hasattr(X, "to_memory") else X
    elif isinstance(X, pd.DataFrame):
        features, samples, X = X.columns, X.index, _frame_values(X)

    sparse = sys.modules.get("scipy.sparse")
    if sparse is not None and sparse.issparse(X):
        values = sparse.csr_array(X.T)
        if not values.has_canonical_format:
            values = values.copy()
            values.sum_duplicates()
    else:
        values = _numbers(X, "X").T
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"X has shape {values.shape[::-1]}. Give samples × features.")
    labels = pd.RangeIndex(values.shape[0]) if features is None else features
    return Matrix(values, labels, samples, is_labelled=features is not None)


def _frame_values(frame: pd.DataFrame) -> Any:
    kinds = set(frame.dtypes.to_numpy())
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds) and kinds:
        return frame.sparse.to_coo()
    if all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in kinds):
        return frame.to_numpy()
    for name, kind in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            _numbers(frame[name], f"Column {name!r} of X")
    return frame.to_numpy(dtype=float, na_value=np.nan)


def _numbers(given: Any, name: str) -> np.ndarray:
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(float), np.nan)
    values = np.asarray(given)
    if values.dtype.kind in "fiub":
        return values
    try:
        if values.dtype.kind in "cmM":
            raise TypeError(f"its type is {values.dtype}")
        return np.where(pd.isna(values), np.nan, values.astype(object)).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None


def as_outcome(matrix: Matrix, y: Any, index: Any, covariates: Any) -> tuple[Outcome, Coding]:
    table = as_table(matrix, covariates)
    coding = Coding.learn(table)
    z = None if index is None else as_vector(matrix, index, "index")
    response = as_vector(matrix, _code_labels(y), "y")
    return Outcome(response, z, coding.encode(table), coding.owners), coding


def _code_labels(y: Any) -> Any:
    """Two text labels become 0 and 1, in the order of their categories or else the alphabet."""
    if np.ndim(y) != 1 or np.asarray(y).dtype.kind in "fiub":
        return y
    labels = y if isinstance(y, pd.Series) else pd.Series(y)
    if not any(isinstance(label, str) for label in labels):
        return y
    categories = labels.astype("category").cat.remove_unused_categories().cat
    if len(categories.categories) > 2:
        raise InputError(
            f"y has {len(categories.categories)} classes, and elscreen takes numbers or two "
            "classes. Compare two at a time, or code ordered classes as numbers."
        )
    return categories.codes.where(categories.codes >= 0)


def as_vector(matrix: Matrix, given: Any, name: str) -> Floats:
    values = _numbers(_by_sample(matrix, given, name), name).astype(float)
    if values.shape not in ((matrix.n_samples,), (matrix.n_samples, 1)):
        raise InputError(
            f"{name} has shape {values.shape}, but X has {matrix.n_samples} samples. "
            "Give one value a sample, and X as samples × features."
        )
    if len(gaps := np.flatnonzero(~np.isfinite(values.ravel()))):
        first = gaps[0] if matrix.samples is None else matrix.samples[gaps[0]]
        raise InputError(
            f"{name} is missing or infinite for {len(gaps)} samples, first for sample {first}. "
            "Drop those samples from X too."
        )
    return values.ravel()


def as_table(matrix: Matrix, covariates: Any) -> pd.DataFrame:
    if covariates is None:
        return pd.DataFrame(index=range(matrix.n_samples))
    table = pd.DataFrame(_by_sample(matrix, covariates, "covariates"))
    if len(table) != matrix.n_samples:
        raise InputError(
            f"covariates has {len(table)} rows, but X has {matrix.n_samples} samples. "
            "Give one row a sample."
        )
    return table


def _by_sample(matrix: Matrix, given: Any, name: str) -> Any:
    """Where both sides name their samples, match by name and not by position."""
    if not isinstance(given, pd.Series | pd.DataFrame) or matrix.samples is None:
        return given
    ours, theirs = matrix.samples, given.index
    if ours.equals(theirs):
        return given
    if theirs.is_unique and ours.isin(theirs).all():
        return given.loc[ours]
    if any(ids.equals(pd.RangeIndex(len(ids))) for ids in (ours, theirs)):
        return given
    raise InputError(
        f"X and {name} name different samples: X has {list(ours[:3])}, and {name} has "
        f"{list(theirs[:3])}. Give each sample of X one entry, or pass a plain array."
    )
