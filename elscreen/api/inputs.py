"""What users pass to the library, as the arrays that the screen works on."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError, warn_caller
from elscreen.core.sources import MemorySource
from elscreen.design.building import Variables, build_design
from elscreen.design.design import Design
from elscreen.design.subjects import pooled
from elscreen.screening.options import ScreenOptions

_VALUES_LOOKED_AT = 100_000
_LARGEST_CODE = 10  # whole numbers up to here may be genotypes or scores
_BLANKS = ("", "na", "n/a", "nan", "null")


@dataclass(frozen=True)
class Matrix(MemorySource):
    """With the names that the user gave."""

    features: pd.Index
    samples: pd.Index | None
    is_labelled: bool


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


def as_study(
    X: Any,
    y: Any,
    options: ScreenOptions,
    given: Mapping[str, Any] | None = None,
    *,
    warns_of_counts: bool = True,
) -> tuple[Matrix, Design]:
    """`given` has the caller's other arguments. Where subjects are pooled, so is the matrix."""
    matrix, given = as_matrix(X), {k: v for k, v in (given or {}).items() if v is not None}
    options.question.check_index(given="index" in given)
    columns = {
        name: as_column(matrix, given[name], name).rename(getattr(given[name], "name", None))
        for name in ("event", "subject")
        if name in given
    }
    variables = Variables(
        response=as_column(matrix, y, "y"),
        covariates=as_table(matrix, given.get("covariates")),
        index=pd.Series(as_vector(matrix, given["index"], "index")) if "index" in given else None,
        positive=str(given["positive"]) if "positive" in given else None,
        **columns,
    )
    is_time = options.question.response_is_time
    design = build_design(variables, Warner(), is_time=is_time, keeps_numbers=True)
    if warns_of_counts:
        _warn_of_raw_counts(matrix)
    if design.pooling is not None:
        matrix = replace(matrix, values=pooled(matrix.values, design.pooling), samples=None)
    return matrix, design


class Warner:
    def info(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        warn_caller(text)


def _warn_of_raw_counts(matrix: Matrix) -> None:
    """Judged by evenly spaced features, since a pass over all would cost as much as a screen."""
    looked_at = matrix.values[:: max(matrix.n_features * matrix.n_samples // _VALUES_LOOKED_AT, 1)]
    values = looked_at if isinstance(looked_at, np.ndarray) else looked_at.data
    values = values[np.isfinite(values)]
    is_counts = values.size and values.min() >= 0 and values.max() > _LARGEST_CODE
    if is_counts and np.all(values == np.rint(values)):
        warn_caller(
            "X looks like raw counts, and is screened as it is: sequencing depth can make every "
            "gene significant. Use elscreen.analyse, which filters and normalises them."
        )


def as_column(matrix: Matrix, given: Any, name: str) -> pd.Series:
    """Numbers or labels, one a sample."""
    given = _by_sample(matrix, given, name)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if not _is_labels(given):
        return pd.Series(as_vector(matrix, np.asanyarray(given), name))
    labels = pd.Series(given).rename(None).reset_index(drop=True)
    distinct = labels.dropna().unique()
    # Among several classes, these would pass for one more.
    blanks = [each for each in distinct if str(each).strip().casefold() in _BLANKS]
    is_missing = labels.isna() | labels.isin(blanks if len(distinct) > 2 else [])
    as_vector(matrix, np.where(is_missing, np.nan, 0.0), name)
    return labels


def _is_labels(given: Any) -> bool:
    if np.ndim(given) != 1:
        return False
    if isinstance(kind := getattr(given, "dtype", None), pd.CategoricalDtype):
        # Categories of numbers are only names, unless they have an order or are just two.
        is_named = not kind.ordered and len(kind.categories) > 2
        return is_named or not pd.api.types.is_numeric_dtype(kind.categories)
    return np.asarray(given).dtype.kind in "OUS" and any(isinstance(each, str) for each in given)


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


def warn_if_out_of_order(X: Any, *others: Any) -> None:
    """scikit-learn pairs by position, and so must every step of its pipelines."""
    for other in others if isinstance(X, pd.DataFrame) else ():
        is_labelled = isinstance(other, pd.Series | pd.DataFrame) and not other.index.equals(
            X.index
        )
        if is_labelled and set(other.index) == set(X.index):
            warn_caller(
                "X and the other arguments name the same samples in different orders, and are "
                "paired by position. Reorder them first, as with y.loc[X.index]."
            )
            return
