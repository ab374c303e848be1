"""The response, the index and the covariates, from the sheet's cells to numbers or labels."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from elscreen.core.errors import suggest
from elscreen.core.names import find_name
from elscreen.design.columns.names import names_batches, names_subjects
from elscreen.design.columns.quantities import are_quantities, present_texts, read_quantities
from elscreen.families.labels import in_one_spelling, label_of
from elscreen.readers.sample_sheet import SampleSheet

_BATCH_NAME = re.compile(r"batch|plate|lane|run|site|cent(er|re)|chip|slide|donor|cluster|group")
# Doses, time points and days of processing come as a few values that each recur.
_MOST_GROUPS, _FEWEST_IN_A_GROUP = 12, 3


def numbers_or_labels(sheet: SampleSheet, name: str, *, as_labels: bool = False) -> pd.Series:
    """One column as floats or as text, null where missing."""
    column = sheet.column(name)
    if as_labels and column.is_numeric:
        return _number_labels(sheet, name, column.values)
    # Two labels may be a number and a word, such as 0 and "high".
    if column.flaw and not as_labels and column.values.nunique() > 2:
        raise sheet.source.error(column.flaw)
    if not column.is_numeric:
        return in_one_spelling(column.values, f"column {name!r}", sheet.source)
    numbers = column.values.astype(float)
    if np.isinf(numbers).any():
        raise sheet.source.error(
            f"column {name!r}, sample {np.isinf(numbers).idxmax()!r}: the value is infinite. "
            "Correct it, or write NA if it is missing."
        )
    return numbers


def _number_labels(sheet: SampleSheet, name: str, numbers: pd.Series) -> pd.Series:
    texts = sheet.labels(name).where(numbers.notna())
    # As categories, 1.1 and 1.10 are two, and so are long ids that one float stands for.
    if sheet.cells[name].dtype == "category" and texts.nunique() > numbers.nunique():
        return texts
    return numbers.map(label_of, na_action="ignore").astype(object)


def read_numbers(sheet: SampleSheet, name: str, unit: str = "") -> tuple[pd.Series, str]:
    """A column that must be numbers, with its unit if it has one. Words are left as labels."""
    if sheet.column(name).is_numeric or not are_quantities(present_texts(sheet, name)):
        return numbers_or_labels(sheet, name), ""
    numbers, unit = read_quantities(sheet, name, unit)
    sheet.source.info(f"column {name!r} is read as numbers{f', in {unit}' * bool(unit)}.")
    return numbers, unit


def read_response(
    sheet: SampleSheet, wanted: str, categorical: list[str], is_time: bool
) -> pd.Series:
    name = sheet.find(wanted, "response")
    if is_time:
        return read_numbers(sheet, name)[0]
    if find_name(wanted, categorical) is not None:
        return numbers_or_labels(sheet, name, as_labels=True)
    if _has_many_quantities(sheet, name):
        return read_numbers(sheet, name)[0]
    values = numbers_or_labels(sheet, name, as_labels=_is_category(sheet, name))
    if sheet.column(name).is_numeric and values.dtype == object and _are_too_many(values):
        # AnnData makes categories of any text that repeats.
        sheet.source.warn(
            f"the response {name!r} is stored as categories, but has {values.nunique():,} "
            "different numbers, and is taken as a quantity. For classes, list it in `categorical`."
        )
        return numbers_or_labels(sheet, name)
    return values


def read_covariates(
    sheet: SampleSheet, wanted: list[str], categorical: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns, under the names by which they were asked for, and the units that they have."""
    covariates, units = pd.DataFrame(index=sheet.cells.index), {}
    for name in wanted:
        column, is_listed = sheet.find(name, "covariate"), find_name(name, categorical) is not None
        if not is_listed and _has_many_quantities(sheet, column):
            covariates[name], units[name] = read_numbers(sheet, column)
            continue
        values = _plain_covariate(sheet, column, is_listed or _is_category(sheet, column))
        if _only_name(name, values.dropna()):
            sheet.source.info(
                f"the numbers of covariate {name!r} are taken as names, not as a quantity. Rename "
                "the column if they are one."
            )
            values = numbers_or_labels(sheet, column, as_labels=True)
        elif _looks_like_codes(name, values.dropna()):
            sheet.source.warn(
                f"covariate {name!r} is taken as a quantity, but looks like codes. If its numbers "
                "only name batches or groups, list it in `categorical`."
            )
        covariates[name] = values
    return covariates, units


def read_as_before(
    sheet: SampleSheet, name: str, categorical: list[str], units: Mapping[str, str]
) -> pd.Series:
    """A column of new samples, which are too few to show what it is."""
    column = sheet.find(name, "covariate")
    if find_name(name, categorical) is not None:
        return numbers_or_labels(sheet, column, as_labels=True)
    return read_numbers(sheet, column, units.get(name, ""))[0]


def check_categorical(sheet: SampleSheet, categorical: list[str], used: list[str]) -> None:
    for name in categorical:
        if find_name(name, used) is None:
            raise sheet.source.error(
                f"{name!r} is in `categorical`, but is not the response and not in `covariates`. "
                f"Add it there.{suggest(name, used)}"
            )


def _plain_covariate(sheet: SampleSheet, name: str, as_labels: bool) -> pd.Series:
    if not as_labels and (flaw := sheet.column(name).flaw):
        raise sheet.source.error(f"{flaw} If the column holds labels, list it in `categorical`.")
    return numbers_or_labels(sheet, name, as_labels=as_labels)


def _is_category(sheet: SampleSheet, name: str) -> bool:
    return bool(sheet.cells[name].dtype == "category")


def _are_too_many(labels: pd.Series) -> bool:
    return bool(labels.nunique() > max(labels.count() / _FEWEST_IN_A_GROUP, 2))


def _has_many_quantities(sheet: SampleSheet, name: str) -> bool:
    """A few that recur, such as 0 h, 6 h and 24 h, are groups."""
    column = sheet.column(name)
    if column.is_numeric:
        return False
    texts = present_texts(sheet, name)
    is_many = texts.nunique() > _MOST_GROUPS or _are_too_many(texts) or column.flaw is not None
    return is_many and not (names_batches(name) or names_subjects(name)) and are_quantities(texts)


def _are_whole(values: pd.Series) -> bool:
    return values.dtype != object and bool((values % 1 == 0).all())


def _only_name(name: str, values: pd.Series) -> bool:
    """Two values give the same fit either way."""
    is_named = names_subjects(name) or names_batches(name)
    return is_named and _are_whole(values) and 2 < values.nunique() < len(values)


def _looks_like_codes(name: str, values: pd.Series) -> bool:
    n_levels = values.nunique()
    if not _are_whole(values) or n_levels <= 2:
        return False
    if n_levels > len(values) / 2:
        return names_subjects(name)
    counts_up = values.min() in (0, 1) and values.max() - values.min() + 1 == n_levels
    return bool(counts_up or _BATCH_NAME.search(name.casefold()))
