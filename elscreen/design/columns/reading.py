"""Read the response, the covariates and the other roles from a table, as numbers or labels.

The library and the workflow both start here, so they make the same design of the same columns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess
from elscreen.core.names import find_name
from elscreen.core.notes import first_few
from elscreen.design.columns.follow_up import with_censoring_times, without_negative_times
from elscreen.design.columns.missing import without_codes, without_listed_values
from elscreen.design.columns.names import names_an_amount, names_batches, names_subjects
from elscreen.design.columns.quantities import (
    are_quantities,
    are_stamps,
    present_texts,
    read_quantities,
    unit_of_stamps,
)
from elscreen.design.columns.table import MOST_GROUPS, ColumnTable, are_groups
from elscreen.design.roles import ROLES, Variables
from elscreen.families.labels import in_one_spelling, label_of, warn_of_misspellings


@dataclass(frozen=True)
class Request:
    """Which columns to read, and what the user has said about them."""

    columns: Mapping[str, str]  # the name of each role's column
    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    # If any are listed, no other value is inferred to mean missing.
    missing_values: Sequence[str] = ()
    positive: str | None = None
    is_time: bool = False  # the response is the time of a trend
    period: float | None = None
    # The units of an earlier study, in which its columns must be read again.
    units: Mapping[str, str] = field(default_factory=dict)

    def lists_as_labels(self, name: str) -> bool:
        return find_name(name, self.categorical) is not None


def read_variables(table: ColumnTable, request: Request) -> Variables:
    """Each column is named as it was asked for, and is null where a sample has no value."""
    roles, units = {}, {}
    for role, wanted in request.columns.items():
        name = table.find(wanted, role)
        values, units[wanted] = _read_role(
            _cleaned(table, name, request, role), name, request, role
        )
        roles[role] = values.rename(wanted)
    if "event" in roles and "response" in roles and roles["response"].dtype.kind == "f":
        times = with_censoring_times(table, roles["response"], roles["event"], request.positive)
        roles["response"] = without_negative_times(table, times)
    covariates = pd.DataFrame(index=table.cells.index)
    for wanted in request.covariates:
        name = table.find(wanted, "covariate")
        cleaned = _cleaned(table, name, request, "covariate")
        covariates[wanted], units[wanted] = _read_covariate(cleaned, name, request)
    units = {name: unit for name, unit in units.items() if unit}
    # A response that is a gene is not in the table. The caller fills it in.
    roles.setdefault("response", pd.Series(np.nan, table.cells.index))
    return Variables(covariates, **roles, positive=request.positive, units=units)


def read_as_before(table: ColumnTable, wanted: str, request: Request) -> pd.Series:
    """Read a column of new samples as the study's was, since they may be too few to judge by."""
    name = table.find(wanted, "covariate")
    if request.lists_as_labels(wanted):
        return numbers_or_labels(table, name, as_labels=True)
    table = _cleaned(table, name, request, "covariate")
    return _read_numbers(table, name, request.units.get(wanted, ""))[0]


def read_with_limit(
    table: ColumnTable, name: str, limit: str, request: Request
) -> tuple[pd.Series, float]:
    """A column as numbers, and a limit that was typed for it, in the same unit."""
    numbers, unit = _read_numbers(_cleaned(table, name, request, "covariate"), name)
    typed = replace(table, cells=pd.DataFrame({name: [limit]}, dtype=object))
    read = typed.column(name).values
    if not typed.column(name).is_numeric and unit:
        read = read_quantities(typed, name, unit)[0]
    if numbers.dtype.kind != "f" or read.dtype.kind not in "if" or read.isna().any():
        raise InputError(f"{limit!r} cannot be compared with column {name!r}.")
    return numbers, float(read.iloc[0])


def numbers_or_labels(table: ColumnTable, name: str, *, as_labels: bool = False) -> pd.Series:
    """One column as floats or as text, null where missing."""
    column = table.column(name)
    if as_labels and column.is_numeric:
        return _number_labels(table, name, column.values)
    # Two labels may be a number and a word, such as 0 and "high".
    if column.flaw and not as_labels and column.values.nunique() > 2:
        raise table.source.error(f"{column.flaw} {Guess.QUANTITY.remedy}")
    if not column.is_numeric:
        return in_one_spelling(column.values, f"column {name!r}", table.source)
    numbers = column.values.astype(float)
    if np.isinf(numbers).any():
        raise table.source.error(
            f"column {name!r}, sample {np.isinf(numbers).idxmax()!r}: the value is infinite. "
            "Correct it, or write NA if it is missing."
        )
    return numbers


def _cleaned(table: ColumnTable, name: str, request: Request, role: str) -> ColumnTable:
    """The table without this column's codes for missing."""
    if request.missing_values:
        return without_listed_values(table, name, request.missing_values)
    is_covariate = role == "covariate"
    only_names = request.lists_as_labels(name) or names_batches(name) or names_subjects(name)
    is_id = ROLES.get(role) == "id" or (is_covariate and only_names)
    return without_codes(table, name, is_covariate=is_covariate, is_id=is_id)


def _read_role(table: ColumnTable, name: str, request: Request, role: str) -> tuple[pd.Series, str]:
    reading, unit = ROLES[role], request.units.get(request.columns[role], "")
    is_time = request.is_time or "event" in request.columns
    if reading == "numbers" or (reading == "response" and is_time):
        if not unit and reading == "response" and are_stamps(present_texts(table, name)):
            unit = unit_of_stamps(table, name, request.period)
        return _read_numbers(table, name, unit)
    if reading == "id":
        return numbers_or_labels(table, name, as_labels=True), ""
    if reading == "response" and not request.lists_as_labels(name):
        if unit or _has_many_quantities(table, name):
            return _read_numbers(table, name, unit, is_guessed=not unit)
        values = _read_response(table, name)
    else:
        values = numbers_or_labels(table, name, as_labels=reading != "status")
    if values.dtype.kind == "f":
        return values, ""
    warn_of_misspellings(values, f"column {name!r}", table.source)
    return _in_chosen_order(values, table.cells[name]), ""


def _read_response(table: ColumnTable, name: str) -> pd.Series:
    if not table.is_category(name):
        return _numbers_unless_labels(table, name)
    kind = table.cells[name].dtype
    # Categories of numbers are only names, unless they have an order or are just two.
    if kind.categories.dtype.kind in "iuf" and (kind.ordered or len(kind.categories) == 2):
        return numbers_or_labels(table, name)
    labels = numbers_or_labels(table, name, as_labels=True)
    if table.column(name).is_numeric and not are_groups(labels):
        # AnnData makes categories of any text that repeats.
        Guess.QUANTITY.tell(
            table.source,
            f"the response {name!r} is stored as categories, but has {labels.nunique():,} "
            "different numbers, and is taken as a quantity.",
            is_doubtful=True,
        )
        return numbers_or_labels(table, name)
    return labels


def _numbers_unless_labels(table: ColumnTable, name: str) -> pd.Series:
    """A column that nothing has declared to be either."""
    if table.column(name).is_numeric and table.has_numerals(name):
        labels = numbers_or_labels(table, name, as_labels=True)
        Guess.NUMERALS.tell(
            table.source,
            f"column {name!r} writes one number in two ways, so its values are taken as labels: "
            f"{first_few(sorted(labels.dropna().unique()), 8)}.",
        )
        return labels
    values = numbers_or_labels(table, name)
    # A file cannot say that its 1, 2 and 3 are classes, as a DataFrame can.
    is_text = table.cells[name].dtype.kind not in "iuf"
    if is_text and values.dtype.kind == "f" and are_groups(values):
        _note_merged_numbers(table, name, values)
        is_named = names_an_amount(name) or _numbers_are_names(name, values.dropna())
        if 2 < values.nunique() <= MOST_GROUPS and not is_named:
            _doubt_the_quantity(table, name)
    return values


def _doubt_the_quantity(table: ColumnTable, name: str) -> None:
    doubt = f"column {name!r} is taken as a quantity, but looks like codes for a few groups."
    Guess.QUANTITY.tell(table.source, doubt, is_doubtful=True)


def _note_merged_numbers(table: ColumnTable, name: str, values: pd.Series) -> None:
    for _, texts in table.labels(name).groupby(values):
        if (sizes := texts.value_counts()).size > 1 and sizes.iloc[1] > 1:
            merged = f"in column {name!r}, {sizes.index[1]!r} is taken to be {sizes.index[0]!r}."
            Guess.SPELLING.tell(table.source, merged)


def _in_chosen_order(labels: pd.Series, cells: pd.Series) -> pd.Series:
    """An ordered categorical declares which of two classes is the case.

    The order of any other only decides between labels that say nothing, unless it is the alphabet.
    """
    kind = cells.dtype
    if not isinstance(kind, pd.CategoricalDtype):
        return labels
    # pandas sorts categories by their letters, and AnnData puts g2 before g10.
    padded = kind.categories.astype(str).str.replace(r"\d+", lambda n: n[0].zfill(20), regex=True)
    is_sorted = kind.categories.is_monotonic_increasing or padded.is_monotonic_increasing
    if is_sorted and not kind.ordered:
        return labels
    order = labels.iloc[cells.cat.codes.to_numpy().argsort(kind="stable")].dropna().unique()
    return labels.astype(pd.CategoricalDtype(order, ordered=kind.ordered))


def _read_covariate(table: ColumnTable, name: str, request: Request) -> tuple[pd.Series, str]:
    is_listed = request.lists_as_labels(name)
    unit = request.units.get(find_name(name, list(request.units)) or name, "")
    if not is_listed and (unit or _has_many_quantities(table, name)):
        return _read_numbers(table, name, unit, is_guessed=not unit)
    if is_listed or table.is_category(name):
        values = numbers_or_labels(table, name, as_labels=True)
    elif flaw := table.column(name).flaw:
        raise table.source.error(f"{flaw} {Guess.QUANTITY.remedy}")
    else:
        values = _numbers_unless_labels(table, name)
    if values.dtype.kind != "f":
        warn_of_misspellings(values, f"column {name!r}", table.source)
    elif _numbers_are_names(name, values.dropna()):
        Guess.NAMES.tell(table.source, f"the numbers of covariate {name!r} are taken as names.")
        values = numbers_or_labels(table, name, as_labels=True)
    elif _looks_like_codes(name, values.dropna()):
        _doubt_the_quantity(table, name)
    return values, ""


def _read_numbers(
    table: ColumnTable, name: str, unit: str = "", *, is_guessed: bool = False
) -> tuple[pd.Series, str]:
    """A column that should be numbers, and its unit if it has one. Words are left as labels."""
    if table.column(name).is_numeric or not are_quantities(present_texts(table, name), needed=True):
        return numbers_or_labels(table, name), ""
    numbers, unit = read_quantities(table, name, unit)
    text = f"column {name!r} is read as numbers{f', in {unit}' * bool(unit)}."
    if is_guessed:
        Guess.QUANTITY.tell(table.source, text, is_doubtful=are_groups(numbers))
    else:
        table.source.info(text)
    return numbers, unit


def _number_labels(table: ColumnTable, name: str, numbers: pd.Series) -> pd.Series:
    """Whole numbers lose their zeros, as 01 and 1.0, unless that would make two labels one."""
    if table.cells[name].dtype.kind in "iuf":
        exact = numbers.astype(str) if numbers.dtype.kind in "iu" else numbers
        return exact.map(label_of, na_action="ignore").astype(object)
    texts = table.labels(name).where(numbers.notna()).str.replace(r"\.0+$", "", regex=True)
    _note_merged_numbers(table, name, texts)
    if texts.nunique() == numbers.nunique():
        is_whole = (numbers % 1 == 0) & (numbers.abs() < 2**53)
        texts = texts.str.replace(",", ".").mask(is_whole, numbers.map(label_of))
    return texts.astype(object)


def _has_many_quantities(table: ColumnTable, name: str) -> bool:
    """A few values that recur, such as 0 h, 6 h and 24 h, are groups instead."""
    column = table.column(name)
    if column.is_numeric or names_batches(name) or names_subjects(name):
        return False
    texts = present_texts(table, name)
    is_many = texts.nunique() > MOST_GROUPS or not are_groups(texts) or column.flaw is not None
    return is_many and are_quantities(texts)


def _are_whole(values: pd.Series) -> bool:
    return bool((values % 1 == 0).all())


def _numbers_are_names(name: str, values: pd.Series) -> bool:
    """Two values give the same fit either way, and so stay numbers."""
    is_named = names_subjects(name) or names_batches(name)
    return is_named and _are_whole(values) and 2 < values.nunique() < len(values)


def _looks_like_codes(name: str, values: pd.Series) -> bool:
    n_levels = values.nunique()
    if not _are_whole(values) or n_levels <= 2:
        return False
    if n_levels > len(values) / 2:
        return names_subjects(name)
    return bool(values.min() in (0, 1) and values.max() - values.min() + 1 == n_levels)
