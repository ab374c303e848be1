"""Values that stand for "missing" without looking it: codes such as −9 or 999, and `Unknown`.

The words that always mean missing, such as NA, are listed in `core/numbers.py`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from elscreen.core.names import find_name
from elscreen.core.notes import counted, first_few
from elscreen.core.numbers import UNKNOWN
from elscreen.design.columns.table import MOST_GROUPS, ColumnTable
from elscreen.families.labels import label_of, spelling_key

Table = TypeVar("Table", bound=ColumnTable)

_NINES = re.compile(r"-9|-?99+(\.9+)?")
# Surveys tell "refused" from "not asked" by such codes. One alone could be a real value.
_OTHER_CODES = re.compile(r"-?(9+[678]|77+|88+|666+)")
# In multiples of the range of the column's other values.
_FAR = 1.5


def without_listed_values(table: Table, name: str, listed: Sequence[str]) -> Table:
    """Blank the values of the `missing_values` setting, which are VALUE or COLUMN=VALUE."""
    parts = (entry.rpartition("=") for entry in listed)
    values = [
        value.strip() for column, _, value in parts if not column or find_name(column, [name])
    ]
    numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").dropna()
    texts = pd.Series(table.texts(name), table.cells.index, dtype=object)
    is_listed = texts.map(spelling_key).isin([spelling_key(value) for value in values])
    is_listed |= pd.to_numeric(texts.str.replace(",", "."), errors="coerce").isin(numbers)
    return _blanked(table, name, is_listed)


def without_codes(table: Table, name: str, *, is_covariate: bool, is_id: bool = False) -> Table:
    """Blank the values that can only mean missing, and warn of those that may."""
    column = table.column(name)
    values = column.values.dropna()
    if column.is_numeric:
        codes, doubtful = ([], []) if is_id else _numeric_codes(values.value_counts())
    else:
        found = [label for label in values.unique() if _means_unknown(label, is_id)]
        # A covariate can have a level for the unknown, and "known" against "unknown" is a response.
        stays = is_covariate or values.nunique() - len(found) < 2
        codes, doubtful = ([], found) if stays else (found, [])
    for value in doubtful:
        why = (
            "repeats and is unlike the other values" if column.is_numeric else "is kept as a label"
        )
        table.source.warn(
            f"in column {name!r}, {_shown(value, values)} {why}. If it means missing, "
            f"{table.to_make_missing}."
        )
    for value in codes:
        table.source.warn(
            f"in column {name!r}, {_shown(value, values)} is taken to mean missing, and those "
            f"samples are left out. If it is a real value, {table.to_keep_value}."
        )
    return _blanked(table, name, column.values.isin(codes))


def _means_unknown(label: str, is_id: bool) -> bool:
    text = " ".join(label.casefold().replace("_", " ").strip("[]").split())
    # Two letters may be a label of their own: ND is also a normal diet.
    return (text in UNKNOWN and text != "nd") or (
        not is_id and text in ("-9", "-99", "-999", "999")
    )


def _numeric_codes(times: pd.Series) -> tuple[list[float], list[float]]:
    """From how often each value occurs: the codes for missing, and the values that may be one."""
    extremes = sorted(times.index)
    suspects = times.index[times >= 2].union(extremes[:3] + extremes[-3:])
    patterned = [
        v for v in suspects if any(p.fullmatch(label_of(v)) for p in (_NINES, _OTHER_CODES))
    ]
    ordinary = times.drop(patterned)
    codes = [value for value in patterned if _is_code(value, times[value], ordinary)]
    times = times.drop(codes)
    doubtful = [
        value
        for value in times.index[times >= 2]
        if value in patterned or value in (times.index.min(), times.index.max())
        if _stands_out(value, times[value], times.drop(value))
    ]
    # Among 0 and 1, or 1 and 2, a rare 9 is the usual code.
    if sorted(times.index) in ([0, 1, 9], [1, 2, 9]) and times[9] < times.drop(9).min():
        return [*codes, 9], []
    return codes, doubtful


def _distance(value: float, others: pd.Series) -> float:
    """How far a value lies outside the range of the others, in multiples of that range."""
    low, high = others.index.min(), others.index.max()
    return max(low - value, value - high, 0) / (high - low)


def _is_code(value: float, count: int, others: pd.Series) -> bool:
    has_nines = _NINES.fullmatch(label_of(value)) is not None
    if len(others) < 2 or not (has_nines or count > 1):
        return False
    is_far = _distance(value, others) > _FAR
    if len(others) > MOST_GROUPS:
        return is_far or (has_nines and value < 0 <= others.index.min() and count > 1)
    # A dose of 99 or a day −9 that is as common as the others belongs to the design.
    return is_far and (len(others) == 2 or abs(value) > 99 or count < others.median())


def _stands_out(value: float, count: int, others: pd.Series) -> bool:
    """Whether a repeated value is unlike all others. This needs no list of codes."""
    if len(others) < 2:
        return False
    has_nines = _NINES.fullmatch(label_of(value)) is not None
    is_only_negative = value < 0 <= others.index.min()
    if len(others) > MOST_GROUPS:
        is_heaped = has_nines and count > 2 * others.max()
        return _distance(value, others) > 1 or is_only_negative or is_heaped
    are_grades = sorted(others.index) in ([*range(n, n + len(others))] for n in (0, 1))
    is_rare = are_grades and 2 * count <= others.median()
    is_far = _distance(value, others) > _FAR
    return (is_far and has_nines) or (is_rare and (is_far or is_only_negative))


def _shown(value: float | str, values: pd.Series) -> str:
    samples = [str(sample) for sample in values.index[values == value]]
    text = repr(value) if isinstance(value, str) else label_of(value)
    return f"{text} ({counted(len(samples), 'sample')}: {first_few(samples, 3)})"


def _blanked(table: Table, name: str, is_missing: pd.Series) -> Table:
    if not is_missing.any():
        return table
    cells = table.cells.copy(deep=False)
    cells[name] = cells[name].mask(is_missing.to_numpy())
    return replace(table, cells=cells)
