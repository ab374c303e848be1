"""What users pass to the library, as the arrays that the screen works on."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Floats, Mask, entries_of
from elscreen.core.errors import InputError, warn_caller
from elscreen.core.names import made_unique, trimmed
from elscreen.core.numbers import NumberReader
from elscreen.core.sources import MemorySource
from elscreen.design.building import build_design
from elscreen.design.columns.reading import Request, read_as_before, read_variables
from elscreen.design.columns.table import ColumnTable, as_cells, as_texts
from elscreen.design.comparisons import Comparison
from elscreen.design.design import Design
from elscreen.design.roles import ROLES, Variables
from elscreen.families.labels import label_of
from elscreen.prepare.whole_samples.examination import OPENING, examine, zeros_with_response
from elscreen.prepare.whole_samples.hidden_factors import Wanted
from elscreen.prepare.whole_samples.quality import about_suspects, weigh_samples
from elscreen.screening.options import ScreenOptions

_VALUES_LOOKED_AT = 100_000
_LARGEST_CODE = 10  # whole numbers up to here may be genotypes or scores
# Remedies that name a run's settings, and what does the same in the library.
_REMEDIES = {
    "list it in `categorical`": "give it as text or as a pandas Categorical",
    "list it in `missing_values`": "drop those samples",
    "set `missing_values` to NA": "rename or rescale it",
    "set `missing_values` to the column's name with = after it": "rename it",
    " (--positive)": "",
}


@dataclass(frozen=True)
class Matrix(MemorySource):
    """With the names that the user gave."""

    features: pd.Index
    samples: pd.Index | None
    is_labelled: bool
    # The units in which its samples' variables were read, by covariate or by role.
    units: Mapping[str, str] = field(default_factory=dict)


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
    variables = _read_arguments(matrix, given | {"response": y}, options)
    # A code such as −999 is not one that the caller's `dropna` could have removed.
    is_complete = ~np.any(list(variables.gaps().values()), axis=0)
    if not is_complete.all():
        variables, kept = variables.only(is_complete), np.flatnonzero(is_complete)
        matrix = replace(matrix, values=matrix.values[:, kept], samples=None)
    is_time = options.question.response_is_time
    asked = Comparison(*(label_of(given[n]) if n in given else None for n in Comparison._fields))
    design = build_design(
        variables,
        Warner(),
        is_time=is_time,
        period=options.period,
        adjustment=given.get("adjustment", defaults.ADJUSTMENT),
        keeps_numbers=True,
        asked=asked,
    )
    matrix = replace(matrix, units=variables.units)
    if warns_of_counts:
        _warn_of_raw_counts(matrix)
    if design.pooling is not None:
        matrix = replace(matrix, values=design.pooled_values(matrix.values), samples=None)
    design, faults = weigh_samples(matrix, design, are_bulk_counts=False)
    if faults:
        names = range(len(design)) if matrix.samples is None else matrix.samples
        warn_caller(about_suspects(faults, list(map(str, names)), "drop its row"))
    factors = _wanted_factors(given.get("hidden_factors", 0))
    design = examine(matrix, design, Warner(), removes=False, factors=factors)[0]
    if finding := zeros_with_response(matrix, design):
        warn_caller(
            f"{OPENING} {finding} The likely cause is sequencing depth. Give the raw counts to "
            "elscreen.analyse, which thins the deeper samples to the others' depth."
        )
    return matrix, asked.applied_to(design)


def _wanted_factors(given: Any) -> Wanted:
    if given == "auto":
        return "auto"
    if isinstance(given, Integral) and 0 <= int(given) <= defaults.MOST_FACTORS:
        return int(given)
    raise InputError(
        f"hidden_factors is {given!r}. Give 'auto', or a whole number from 0 to "
        f"{defaults.MOST_FACTORS}."
    )


class Warner:
    def info(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        warn_caller(_for_the_library(text))

    def error(self, text: str) -> InputError:
        return InputError(_for_the_library(text))


def _for_the_library(text: str) -> str:
    for setting, instead in _REMEDIES.items():
        text = text.replace(setting, instead)
    return text[:1].upper() + text[1:]


def _read_arguments(matrix: Matrix, given: Mapping[str, Any], options: ScreenOptions) -> Variables:
    covariates = as_table(matrix, given.get("covariates"))
    columns, names = {}, {}
    for role in (role for role in ROLES if role in given):
        argument = "y" if role == "response" else role
        columns[role] = _as_column(matrix, given[role], argument)
        own = getattr(given[role], "name", None)
        names[role] = trimmed(own) if isinstance(own, str) and trimmed(own) else argument
    # Covariates come first, so that they keep their names if a role's column has the same.
    everything = [column for _, column in covariates.items()] + list(columns.values())
    titles = made_unique([*as_texts(covariates.columns), *names.values()])
    table = _as_arguments(matrix, dict(zip(titles, everything, strict=True)))
    first_role = covariates.shape[1]
    for name in titles[:first_role]:
        if (gaps := _gaps(table, name)).any():
            raise InputError(
                f"Covariate {name!r} has no usable value for sample "
                f"{str(table.cells.index[gaps][0])!r}. Fill it in, or drop the sample."
            )
    for role, name in zip(columns, titles[first_role:], strict=True):
        _refuse_gaps(matrix, _gaps(table, name), "y" if role == "response" else role)
    request = Request(
        dict(zip(columns, titles[first_role:], strict=True)),
        covariates=titles[:first_role],
        categorical=[t for t, c in zip(titles, everything, strict=True) if _is_text_of_digits(c)],
        positive=str(given["positive"]) if "positive" in given else None,
        is_time=options.question.response_is_time,
        period=options.period,
    )
    variables = read_variables(table, request)
    read = variables.by_role()
    units = {role: variables.units.get(column.name, "") for role, column in read.items()}
    unnamed = {role: c.rename(None) for role, c in read.items() if names[role] in (role, "y")}
    return replace(variables, units=units | variables.units, **unnamed)


def _as_arguments(matrix: Matrix, columns: Mapping[str, pd.Series]) -> ColumnTable:
    frame = pd.DataFrame(index=pd.RangeIndex(matrix.n_samples))
    for name, column in columns.items():
        is_flag = pd.api.types.infer_dtype(column) == "boolean"
        frame[name] = (column.astype("Float64") if is_flag else column).array
    cells = as_cells(frame)
    if matrix.samples is not None and matrix.samples.is_unique:
        cells.index = pd.Index(as_texts(matrix.samples), dtype=object)
    return ColumnTable(Warner(), cells, NumberReader("."))


def _gaps(table: ColumnTable, name: str) -> Mask:
    cells = table.cells[name]
    return (
        ~np.isfinite(cells) if cells.dtype.kind in "iuf" else table.labels(name).isna()
    ).to_numpy()


def _is_text_of_digits(column: pd.Series) -> bool:
    """In the library, whole numbers that are given as text are labels, however many they are."""
    is_text = pd.api.types.infer_dtype(column) == "string"
    return is_text and bool(column.str.fullmatch(r"-?\d+").all())


def as_new_covariates(matrix: Matrix, covariates: Any, units: Mapping[str, str]) -> pd.DataFrame:
    """The covariates of new samples, with quantities in the units of the fitted study."""
    table = as_table(matrix, covariates)
    table = table.set_axis(as_texts(table.columns), axis=1)
    for name in (name for name in table if units.get(name)):
        arguments = _as_arguments(matrix, {name: table[name]})
        table[name] = read_as_before(arguments, name, Request({}, units=units)).to_numpy()
    return table


def _warn_of_raw_counts(matrix: Matrix) -> None:
    """Judged by evenly spaced features, since a pass over all would cost as much as a screen."""
    looked_at = matrix.values[:: max(matrix.n_features * matrix.n_samples // _VALUES_LOOKED_AT, 1)]
    values = entries_of(looked_at)
    if np.any(values[:1] > np.floor(values[:1])):  # which settles it for most matrices
        return
    values = values[np.isfinite(values)]
    is_counts = values.size and values.min() >= 0 and values.max() > _LARGEST_CODE
    if is_counts and np.all(values == np.rint(values)):
        warn_caller(
            "X looks like raw counts, and is screened as it is: sequencing depth can make every "
            "gene significant. Use elscreen.analyse, which filters and normalises them."
        )


def _as_column(matrix: Matrix, given: Any, name: str) -> pd.Series:
    """One argument as a column with one entry a sample."""
    given = _by_sample(matrix, given, name)
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if not isinstance(given, pd.Series | pd.Categorical | pd.Index):
        is_mixed = isinstance(given, list | tuple) and any(isinstance(each, str) for each in given)
        given = np.asanyarray(given, dtype=object if is_mixed else None)
        if given.dtype.kind not in "OUSmM":
            given = _numbers(given, name)
        given = given.astype(str) if given.dtype.kind == "S" else given
    if given.shape not in ((matrix.n_samples,), (matrix.n_samples, 1)):
        raise InputError(
            f"{name} has shape {given.shape}, but X has {matrix.n_samples} samples. "
            "Give one value a sample, and X as samples × features."
        )
    return pd.Series(given.ravel() if isinstance(given, np.ndarray) else given)


def as_vector(matrix: Matrix, given: Any, name: str) -> Floats:
    """One argument as numbers. Times may be typed with their unit."""
    table = _as_arguments(matrix, {name: _as_column(matrix, given, name)})
    _refuse_gaps(matrix, _gaps(table, name), name)
    numbers = read_as_before(table, name, Request({}, missing_values=["NA"], units=matrix.units))
    return _numbers(numbers, name).astype(float)


def _refuse_gaps(matrix: Matrix, is_missing: Mask, name: str) -> None:
    if len(gaps := np.flatnonzero(is_missing)):
        first = gaps[0] if matrix.samples is None else matrix.samples[gaps[0]]
        raise InputError(
            f"{name} is missing or infinite for {len(gaps)} samples, first for sample {first}. "
            "Drop those samples from X too."
        )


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
