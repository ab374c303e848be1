"""The response, the index and the covariates, from cells of the sample sheet to arrays."""

import re

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import suggest
from elscreen.readers.names import find_name
from elscreen.readers.notes import some
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.source import Source

_NEGATIVE = re.compile(
    r"\b(control|ctrl|ctl|normal|healthy|no|not|n|false|neg|negative|wt|wild ?type|mock|placebo"
    r"|vehicle|baseline|untreated|unaffected|benign|absent|alive|living|low|none|non\w*)\b|-$"
)
_POSITIVE = re.compile(
    r"\b(case|yes|y|true|pos|positive|tumou?r|cancer|disease|diseased|patient|treated|affected"
    r"|mutant|mut|ko|dead|deceased|present|high|responder|relapse)\b|\+$"
)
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
        return _in_one_spelling(sheet.source, name, column.values)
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


def require_numbers(source: Source, values: pd.Series, role: str) -> Floats:
    if values.dtype == object:
        raise source.error(
            f"the {role} {values.name!r} must be numbers, but has "
            f"{some(values.unique().tolist())}. Give a numeric column."
        )
    return values.to_numpy(dtype=float)


def require_variation(source: Source, values: pd.Series, role: str) -> None:
    if values.nunique() < 2:
        raise source.error(
            f"the {role} {values.name!r} is constant: it is {label_of(values.iloc[0])} in all "
            f"{len(values):,} samples. Choose one that varies."
        )


def coded_response(
    source: Source, values: pd.Series, positive: str | None
) -> tuple[Floats, tuple[str, str] | None]:
    """Code a response of two values as 0 and 1, and return their labels in that order."""
    is_text = values.dtype == object
    levels = sorted(values.unique().tolist(), key=_caseness if is_text else None)
    labels = [label_of(level) for level in levels]
    if len(levels) > 2 and is_text:
        raise source.error(
            f"the response {values.name!r} has {len(levels):,} classes ({some(labels, 6)}), and "
            "elscreen takes two. Make a column that compares two of them and is NA elsewhere or, "
            "if they have an order, number them."
        )
    if len(levels) > 2:
        if positive is not None:
            raise source.error(
                f"`positive` is set, but the response {values.name!r} has {len(levels):,} "
                "different numbers, not two. Remove `positive`."
            )
        return values.to_numpy(dtype=float), None
    if positive is not None and _position_of(source, positive, labels) == 0:
        levels, labels = levels[::-1], labels[::-1]
    response = (values == levels[1]).to_numpy(dtype=float)
    source.notes.info(
        f"The response {values.name!r} has two levels: {labels[1]!r} is positive (1; "
        f"{response.sum():,.0f} samples) and {labels[0]!r} is negative (0; "
        f"{len(response) - response.sum():,.0f} samples)."
    )
    return response, (labels[0], labels[1])


def label_of(value: float | str) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def _caseness(label: str) -> tuple[int, str]:
    words = label.casefold().replace("_", " ")
    return (-1 if _NEGATIVE.search(words) else int(bool(_POSITIVE.search(words))), words)


def _position_of(source: Source, positive: str, labels: list[str]) -> int:
    # YAML reads an unquoted yes or no as a boolean.
    as_typed = {"True": ["yes", "on", "1"], "False": ["no", "off", "0"]}.get(positive, [])
    for spelling in (positive, positive.removesuffix(".0"), *as_typed):
        for at, label in enumerate(labels):
            if label.casefold() == spelling.casefold():
                return at
    raise source.error(
        f"`positive` is {positive!r}, but the response's levels are {labels[0]!r} and "
        f"{labels[1]!r}. Set it to one of them."
    )


def _in_one_spelling(source: Source, name: str, labels: pd.Series) -> pd.Series:
    spellings: dict[str, str] = {}
    for label in labels.value_counts().index:
        usual = spellings.setdefault(label.casefold(), label)
        if usual != label:
            source.warn(f"in column {name!r}, {label!r} is taken to be {usual!r}.")
    return labels.map(lambda label: spellings[label.casefold()], na_action="ignore").astype(object)


def _looks_like_codes(name: str, values: pd.Series) -> bool:
    if values.dtype == object or (values % 1 != 0).any():
        return False
    n_levels = values.nunique()
    if not 2 < n_levels <= len(values) / 2:
        return False
    counts_up = values.min() in (0, 1) and values.max() - values.min() + 1 == n_levels
    return bool(counts_up or _BATCH_NAME.search(name.casefold()))
