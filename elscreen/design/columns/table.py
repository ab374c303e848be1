"""A table with one row a sample, whose columns are read as numbers or as labels on demand."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import find_name, made_unique, trimmed
from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING, AmbiguousNumberError, NumberReader
from elscreen.families.base import Listener

# Doses, time points and batches come as a few values that each recur.
MOST_GROUPS, FEWEST_IN_A_GROUP = 12, 3


class Origin(Listener, Protocol):
    """Where a table came from. It puts that in front of each message."""

    def error(self, text: str) -> InputError: ...


@dataclass(frozen=True)
class Column:
    """Numbers if every cell is one or is missing. Otherwise text, with None where missing."""

    values: pd.Series
    # Why a column that is mostly numbers was left as text.
    flaw: str | None = None

    @property
    def is_numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.values)


@dataclass(frozen=True)
class ColumnTable:
    """Cells stay as they were given until they are asked for, so that ids keep their zeros."""

    source: Origin
    cells: pd.DataFrame
    numbers: NumberReader
    # What means missing among labels, in lower case. "null" is also a genotype.
    blanks: frozenset[str] = field(default=MISSING - {"null"}, kw_only=True)

    def find(self, wanted: str, role: str) -> str:
        names = list(self.cells)
        name = find_name(wanted, names)
        if name is None:
            raise self.source.error(
                f"there is no column {wanted!r} for the {role}. The columns are "
                f"{first_few(names, 12)}.{suggest(wanted, names)}"
            )
        return name

    def is_category(self, name: str) -> bool:
        return isinstance(self.cells[name].dtype, pd.CategoricalDtype)

    def texts(self, name: str) -> list[str]:
        column = self.cells[name]
        return [str(cell) for cell in column.astype(object).where(column.notna(), "").tolist()]

    def labels(self, name: str) -> pd.Series:
        labels = [None if text.casefold() in self.blanks else text for text in self.texts(name)]
        return pd.Series(labels, self.cells.index, dtype=object)

    def column(self, name: str) -> Column:
        cells = self.cells[name]
        if cells.dtype.kind in "iuf":
            return Column(cells)
        texts, as_text = self.texts(name), self.labels(name)
        try:
            # Each column proves its own decimal mark: a list such as "1,2" must not set it for all.
            numbers, is_text = replace(self.numbers).read(pa.array(texts, pa.string()))
        except AmbiguousNumberError as error:
            return Column(as_text, f"column {name!r}: {error}")
        # Words such as "none" and "-" are labels in a column that has no number.
        is_declared = len(self.blanks) == 1 and (np.isnan(numbers) & as_text.notna()).any()
        if is_declared or (np.isnan(numbers).all() and as_text.nunique() > 1):
            return Column(as_text)
        if not is_text.any():
            is_whole = bool(((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)).all())
            return Column(pd.Series(numbers.astype(np.int64 if is_whole else float), cells.index))
        if is_text.sum() > np.isfinite(numbers).sum():
            return Column(as_text)
        at = int(is_text.argmax())
        flaw = (
            f"column {name!r}, sample {cells.index[at]!r}: {first_few([texts[at]])} is not a "
            "number. Correct it, or write NA if it is missing."
        )
        return Column(as_text, flaw)

    def has_numerals(self, name: str) -> bool:
        """Whether one number has two spellings that both recur, as the clusters 1.1 and 1.10."""
        if self.cells[name].dtype.kind in "iuf":
            return False
        sizes = self.labels(name).str.replace(r"\.0+$", "", regex=True).value_counts()
        numbers = pd.to_numeric(pd.Series(sizes.index[sizes > 1], dtype=object), errors="coerce")
        return 2 * len(sizes) <= sizes.sum() and not numbers.dropna().is_unique


def are_groups(labels: pd.Series) -> bool:
    """Whether the values recur often enough to be groups of samples."""
    in_duplicate = min(labels.count() // 2, 4)  # as the smallest experiments are
    return bool(labels.nunique() <= max(labels.count() / FEWEST_IN_A_GROUP, in_duplicate, 2))


def as_texts(labels: Any) -> list[str]:
    """A pandas index or column as trimmed text, which is empty where a value is missing."""

    def text(label: Any) -> str:
        if isinstance(label, tuple):
            return "_".join(map(text, label))
        if isinstance(label, float):
            return "" if np.isnan(label) else str(label).removesuffix(".0")
        return "" if label is None or label is pd.NA else trimmed(str(label))

    return [text(label) for label in labels.tolist()]


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame with unique names, whose columns are NumPy numbers, text or categorical."""
    columns = (_as_cells(column) for _, column in table.items())
    names = made_unique(as_texts(table.columns))
    return pd.DataFrame(dict(zip(names, columns, strict=True)), pd.RangeIndex(len(table)))


def _as_cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        given, is_ordered = column.cat.categories, column.cat.ordered
        if given.dtype.kind in "iuf":
            return column.array
        merged, labels = pd.factorize(np.array(as_texts(given), dtype=object))
        codes = np.append(merged, -1)[column.cat.codes]
        return pd.Categorical.from_codes(codes, labels, is_ordered)
    column = column.infer_objects()
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(np.int64)
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    texts = np.array(as_texts(column.astype(object).where(column.notna(), None)), dtype=object)
    # In Python, a few recurring digits are kept as text in order to make them labels.
    levels = set(texts) - {""}
    is_text = pd.api.types.infer_dtype(column) == "string"
    if is_text and len(levels) <= MOST_GROUPS and all(map(str.isdecimal, levels)):
        return pd.Categorical(texts) if are_groups(column) else texts
    return texts
