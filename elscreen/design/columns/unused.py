"""The sheet's columns that have no role, read quickly and in silence, since none was asked for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.names import find_name
from elscreen.core.numbers import MISSING, UNKNOWN
from elscreen.design.columns.names import names_batches, names_specimens, names_subjects
from elscreen.design.columns.quantities import are_quantities, read_quantities
from elscreen.design.columns.table import FEWEST_IN_A_GROUP, MOST_GROUPS, ColumnTable
from elscreen.families.labels import label_of, spelling_key

_MOST_LEVELS, _MOST_MISSING = 50, 0.3
_MOST_READ_SLOWLY = 200
_NAMES_AN_ID = re.compile(r"(^|[\W_])(id|no|nr|barcode|accession|unnamed)([\W_]|$)|^$", re.I)
_NAMES_AN_ORDER = re.compile(r"order|date|day|time|run|inject", re.I)


@dataclass(frozen=True)
class UnusedColumns:
    names: list[str]
    levels: list[list[str]]  # empty for a quantity
    values: Floats  # columns × samples: numbers, or places in `levels`; NaN if missing

    def table(self, chosen: Iterable[int]) -> pd.DataFrame:
        """Some of the columns, as numbers or as labels."""
        columns = {}
        for k in chosen:
            values = self.values[k]
            if self.levels[k]:
                codes = np.nan_to_num(values, nan=-1).astype(np.int64)
                values = np.array([*self.levels[k], ""], dtype=object)[codes]
            columns[self.names[k]] = values
        return pd.DataFrame(columns, pd.RangeIndex(self.values.shape[1]))


class _Silence:
    def info(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def error(self, text: str) -> InputError:
        return InputError(text)


def read_unused(
    table: ColumnTable, used: list[str], pooling: Ints | None, samples: Ints
) -> UnusedColumns:
    """The columns that could be covariates: not ids, free text, constants or mostly missing.

    `table` has the analysis's samples before `pooling`. Only the `samples` after it are kept.
    """
    names = list(table.cells)
    cells = table.cells.drop(columns=[*filter(None, (find_name(name, names) for name in used))])
    cells = cells.iloc[samples] if pooling is None else cells
    table, slow_reads = replace(table, source=_Silence(), cells=cells), 0
    found: list[tuple[str, list[str], Floats]] = []
    for name, column in cells.items():
        codes, distinct = pd.factorize(column.to_numpy())
        if len(distinct) < 2 or _NAMES_AN_ID.search(name) or names_specimens(name):
            continue
        numbers = _as_numbers(distinct)
        if numbers is None and len(distinct) > MOST_GROUPS and slow_reads < _MOST_READ_SLOWLY:
            values, slow_reads = _read_slowly(table, name), slow_reads + 1
        else:
            values = None if numbers is None else np.append(numbers, np.nan)[codes]
        levels: list[str] = []
        if values is None:
            levels, values = _coded(distinct, codes)
        elif _are_serial_numbers(name, values):
            continue
        elif table.is_category(name) or _are_codes(name, values):
            codes, distinct = pd.factorize(values, sort=True)
            levels, values = list(map(label_of, distinct)), np.where(codes < 0, np.nan, codes)
        if pooling is not None:
            values = _pooled(values, pooling, are_labels=bool(levels))[samples]
        seen = values[~np.isnan(values)]
        most_levels = min(max(len(seen) / FEWEST_IN_A_GROUP, 2), _MOST_LEVELS)
        if len(seen) >= (1 - _MOST_MISSING) * len(values) and len(levels) <= most_levels:
            found += [(name, levels, values)] if np.ptp(seen) > 0 else []
    values = np.reshape([each[2] for each in found], (len(found), len(samples)))
    return UnusedColumns([each[0] for each in found], [each[1] for each in found], values)


def _as_numbers(distinct: np.ndarray) -> Floats | None:
    """None unless each value is a plain number or a word for missing."""
    try:
        numbers = distinct.astype(float)
    except ValueError:
        is_word = np.array([str(text).casefold() in MISSING | UNKNOWN for text in distinct])
        try:
            numbers = np.where(is_word, np.nan, distinct).astype(float)
        except ValueError:
            return None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _read_slowly(table: ColumnTable, name: str) -> Floats | None:
    """Numbers with a decimal comma or a unit, and dates. None for labels."""
    if (column := table.column(name)).is_numeric:
        return column.values.replace([np.inf, -np.inf], np.nan).to_numpy(float)
    if names_batches(name) or names_subjects(name) or not are_quantities(column.values.dropna()):
        return None
    try:
        return read_quantities(table, name, "")[0].to_numpy(float)
    except InputError:
        return None


def _coded(distinct: np.ndarray, codes: Ints) -> tuple[list[str], Floats]:
    present = [text for text in map(str, distinct) if text.casefold() not in MISSING]
    spellings = {spelling_key(text): text for text in reversed(present)}
    places = {key: place for place, key in enumerate(sorted(spellings))}
    recoded = np.array(
        [*(places.get(spelling_key(str(text)), np.nan) for text in distinct), np.nan]
    )
    return [spellings[key] for key in places], recoded[codes]


def _are_serial_numbers(name: str, values: Floats) -> bool:
    """Whole numbers that never recur and leave few gaps only count the samples."""
    seen = values[~np.isnan(values)]
    if len(seen) == 0 or np.any(seen % 1) or len(np.unique(seen)) < len(seen):
        return False
    counts_up = bool(np.ptp(seen) < 1.5 * len(seen)) and not _NAMES_AN_ORDER.search(name)
    return counts_up or names_subjects(name)


def _are_codes(name: str, values: Floats) -> bool:
    """Whether whole numbers only name groups, as batches 1 to 4 do."""
    if np.any(values % 1 > 0):
        return False
    distinct = np.unique(values[~np.isnan(values)])
    counts_up = 0 < len(distinct) <= MOST_GROUPS and np.ptp(distinct) + 1 == len(distinct)
    return (counts_up and distinct[0] in (0, 1)) or names_batches(name) or names_subjects(name)


def _pooled(values: Floats, pooling: Ints, *, are_labels: bool) -> Floats:
    """Each pool's mean. A label counts only where all of the pool's samples have the same."""
    pools = pd.Series(values).groupby(pooling)
    means = pools.mean()
    return (means.where(pools.min() == pools.max()) if are_labels else means).to_numpy(float)
