"""The response, the index and the covariates, from the sheet's cells to numbers or labels."""

import re

import numpy as np
import pandas as pd

from elscreen.core.errors import suggest
from elscreen.families.labels import in_one_spelling, label_of
from elscreen.readers.names import find_name
from elscreen.readers.sample_sheet import SampleSheet

_BATCH_NAME = re.compile(r"batch|plate|lane|run|site|cent(er|re)|chip|slide|donor|cluster|group")


def numbers_or_labels(sheet: SampleSheet, name: str, *, as_labels: bool = False) -> pd.Series:
    """One column as floats or as text, null where missing."""
    column = sheet.column(name)
    if as_labels and column.is_numeric:
        return column.values.map(label_of, na_action="ignore").astype(object)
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


def read_covariate(sheet: SampleSheet, name: str, categorical: list[str]) -> pd.Series:
    column = sheet.find(name, "covariate")
    as_labels = find_name(name, categorical) is not None or sheet.cells[column].dtype == "category"
    if not as_labels and (flaw := sheet.column(column).flaw):
        raise sheet.source.error(f"{flaw} If the column holds labels, list it in `categorical`.")
    return numbers_or_labels(sheet, column, as_labels=as_labels)


def read_covariates(sheet: SampleSheet, wanted: list[str], categorical: list[str]) -> pd.DataFrame:
    """The columns keep the names under which they were asked for."""
    for name in categorical:
        if find_name(name, wanted) is None:
            raise sheet.source.error(
                f"{name!r} is in `categorical` but not in `covariates`. Add it there."
                f"{suggest(name, wanted)}"
            )
    covariates = pd.DataFrame(index=sheet.cells.index)
    for name in wanted:
        covariates[name] = read_covariate(sheet, name, categorical)
        if _looks_like_codes(name, covariates[name].dropna()):
            sheet.source.warn(
                f"covariate {name!r} is taken as a quantity, but looks like codes. If its numbers "
                "only name batches or groups, list it in `categorical`."
            )
    return covariates


def _looks_like_codes(name: str, values: pd.Series) -> bool:
    if values.dtype == object or (values % 1 != 0).any():
        return False
    n_levels = values.nunique()
    if not 2 < n_levels <= len(values) / 2:
        return False
    counts_up = values.min() in (0, 1) and values.max() - values.min() + 1 == n_levels
    return bool(counts_up or _BATCH_NAME.search(name.casefold()))
