"""Values that stand for "missing" without looking it: codes such as −9 or 999, and `Unknown`.

The words that always mean missing, such as NA, are listed in `core/numbers.py`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.names import find_name
from elscreen.core.notes import counted, first_few
from elscreen.core.numbers import MISSING_AMONG_NUMBERS, UNKNOWN
from elscreen.design.columns.table import MOST_GROUPS, ColumnTable, are_groups
from elscreen.families.labels import label_of, spelling_key

Table = TypeVar("Table", bound=ColumnTable)

_NINES = re.compile(r"-9|-?99+(\.9+)?")
# Surveys tell "refused" from "not asked" by such codes. One alone could be a real value.
_OTHER_CODES = re.compile(r"-?(9+[678]|77+|88+|666+)")
# In multiples of the range of the column's other values.
_FAR = 1.5


def without_listed_values(table: Table, name: str, listed: Sequence[str]) -> Table:
    """Blank the values of the `missing_values` setting, which are VALUE or COLUMN=VALUE.

    COLUMN= says that only its empty cells are missing, so that NA can be a label.
    """
    parts = (entry.rpartition("=") for entry in listed)
    values = [
        value.strip() for column, _, value in parts if not column or find_name(column, [name])
    ]
    if "" in values:
        table = replace(table, blanks=frozenset([""]))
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
        codes, doubtful = _worded_codes(values.value_counts(), is_covariate, is_id)
    for value in doubtful:
        why = "is unlike the other values" if column.is_numeric else "is kept as a label"
        Guess.KEPT.tell(table.source, f"in column {name!r}, {_shown(value, values)} {why}.")
    left_out = "is taken to mean missing, and those samples are left out."
    for value in codes:
        Guess.MISSING_CODE.tell(
            table.source, f"in column {name!r}, {_shown(value, values)} {left_out}"
        )
    texts = pd.Series(table.texts(name), table.cells.index, dtype=object)
    words = texts[column.values.isna() & (texts != "")].value_counts()
    # A word that is as common as a class may be one: NA is also North America.
    for word in words.index[words >= max(2, len(values) / max(values.nunique(), 1) / 2)]:
        if word.casefold() in MISSING_AMONG_NUMBERS and are_groups(values):
            Guess.MISSING_WORD.tell(
                table.source, f"in column {name!r}, {_shown(word, texts)} {left_out}"
            )
    return _blanked(table, name, column.values.isin(codes))


def _worded_codes(times: pd.Series, is_covariate: bool, is_id: bool) -> tuple[list[Any], list[Any]]:
    """From how often each label occurs: those that mean missing, and those that may."""
    found = [label for label in times.index if _means_unknown(label, is_id)]
    # A covariate can have a level for the unknown, and "known" against "unknown" is a response.
    stays = is_covariate or len(times) - len(found) < 2
    codes, doubtful = ([], found) if stays else (found, [])
    # A database's null is a gap here and there, and a genotype's is a class like the others.
    for label in (label for label in times.index if label.casefold() == "null"):
        is_class = not is_id and times[label] >= max(2, times.drop(label).median() / 2)
        (doubtful if is_class else codes).append(label)
    return codes, doubtful


def _means_unknown(label: str, is_id: bool) -> bool:
    text = " ".join(label.casefold().replace("_", " ").strip("[]").split())
    # Two letters may be a label of their own: ND is also a normal diet.
    return (text in UNKNOWN and text != "nd") or (
        not is_id and text in ("-9", "-99", "-999", "999")
    )


def _numeric_codes(times: pd.Series) -> tuple[list[Any], list[Any]]:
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
        for value in times.index[(times >= 2) | times.index.isin(patterned)]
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
    # Among a few values, 96 is a time and 99 a dose, unless they are rare or among grades.
    is_rare = 2 * count <= others.median()
    if has_nines:
        return is_far and (is_rare or abs(value) > 99 or _are_grades(others))
    return is_far and is_rare and (_are_grades(others) or abs(value) > 99)


def _are_grades(times: pd.Series) -> bool:
    return sorted(times.index) in ([*range(n, n + len(times))] for n in (0, 1))


def _stands_out(value: float, count: int, others: pd.Series) -> bool:
    """Whether a repeated value is unlike all others. This needs no list of codes."""
    if len(others) < 2:
        return False
    has_nines = _NINES.fullmatch(label_of(value)) is not None
    is_only_negative = value < 0 <= others.index.min()
    if len(others) > MOST_GROUPS:
        is_heaped = has_nines and count > 2 * others.max()
        return _distance(value, others) > 1 or is_only_negative or is_heaped
    is_rare = _are_grades(others) and 2 * count <= others.median()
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
