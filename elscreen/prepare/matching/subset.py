"""Which rows of a sheet meet the conditions of `subset`. Nothing that was typed is evaluated."""

import operator
import re
from dataclasses import replace

import pandas as pd

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import find_name, plain, trimmed
from elscreen.core.notes import first_few
from elscreen.design.columns.reading import Request, read_with_limit
from elscreen.families.labels import are_alleles, spelling_key
from elscreen.prepare.conditions import FORMS, operator_and_value
from elscreen.prepare.prepared import Dropped
from elscreen.readers.sample_sheet import SampleSheet

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OTHER_OPERATORS = re.compile(r"^[-!~^]+|[-!~^$*|&%+/<>:?]+$")


def in_subset(sheet: SampleSheet, subset: dict[str, list[str]], dropped: Dropped) -> SampleSheet:
    """A sample must meet the conditions of every column."""
    keep = pd.Series(True, sheet.cells.index)
    for wanted, values in subset.items():
        # The word "sample" stands for the ids, whatever their column is called.
        is_ids = plain(wanted) == "sample" and find_name(wanted, list(sheet.cells)) is None
        name = (sheet.own_id_column or "") if is_ids else _column(sheet, wanted)
        matches = has_one_of(sheet, name, values, must_occur=name not in sheet.chosen_by)
        typed = (f"{wanted}{op}{','.join(texts)}" for op, texts in _by_operator(values).items())
        dropped.add("sample", keep.index[keep & ~matches], f"outside the subset {' '.join(typed)}")
        keep &= matches
    if not keep.any():
        raise sheet.source.error(
            f"no sample is in the subsets of {first_few(list(subset), 12)} at once. Widen one of "
            "them."
        )
    return replace(sheet, cells=sheet.cells[keep])


def with_chosen_rows(sheet: SampleSheet, id_column: str) -> SampleSheet:
    """Of a sample's several rows, as CDISC has one for each endpoint, keep those in the subset."""
    ids = pd.Series(sheet.texts(id_column))
    for wanted, values in getattr(sheet.source.settings, "subset", {}).items():
        name = find_name(wanted, list(sheet.cells))
        if name is None or pd.Series(sheet.texts(name)).groupby(ids).nunique().max() < 2:
            continue
        meets = pd.Series(has_one_of(sheet, _column(sheet, wanted), values).to_numpy())
        # A sample without such a row keeps one, and is left out for it in its turn.
        keep = meets | ~(meets.groupby(ids).transform("any") | ids.duplicated())
        cells, ids = sheet.cells[keep.to_numpy()], ids[keep].reset_index(drop=True)
        sheet = replace(sheet, cells=cells, chosen_by=(*sheet.chosen_by, name))
    return sheet


def has_one_of(
    sheet: SampleSheet, name: str, values: list[str], *, must_occur: bool = True
) -> pd.Series:
    """Which rows have one of the values listed, none of those excluded, and meet each limit."""
    labels = set(map(_key, set(sheet.texts(name))))
    # Where the column has the label ">50", that is what is meant.
    values = [f"={value}" if _key(value) in labels else value for value in values]
    meets = pd.Series(True, sheet.cells.index)
    for sign, texts in _by_operator(values).items():
        if sign in ("=", "!="):
            meets &= _has_label(sheet, name, texts, must_occur) == (sign == "=")
            continue
        listed = getattr(sheet.source.settings, "missing_values", [])
        for text in texts:
            try:
                numbers, limit = read_with_limit(sheet, name, text, Request({}, [], [], listed))
            except InputError:
                raise sheet.source.error(
                    f"`subset` compares column {name!r} with {text!r}, which needs numbers or "
                    f"dates on both sides. For labels, write {name}=A,B or {name}!=A,B."
                ) from None
            meets &= _COMPARISONS[sign](numbers, limit)
    return meets


def _column(sheet: SampleSheet, wanted: str) -> str:
    """Names are found whatever their punctuation, which must not swallow the ~ of `qc~=fail`."""
    name = sheet.find(wanted, "subset")
    for signs in (signs for signs in _OTHER_OPERATORS.findall(wanted) if signs not in name):
        raise sheet.source.error(f"`subset` has no operator with {signs!r}. Write {FORMS}.")
    return name


def _by_operator(values: list[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for sign, text in map(operator_and_value, values):
        grouped.setdefault(sign, []).append(text)
    return grouped


def _has_label(sheet: SampleSheet, name: str, values: list[str], must_occur: bool) -> pd.Series:
    texts = pd.Series(sheet.texts(name), sheet.cells.index, dtype=object)
    keys = texts.map({text: _key(text) for text in texts.unique()})
    numbers = sheet.column(name).values
    if not pd.api.types.is_numeric_dtype(numbers):
        numbers = pd.to_numeric(texts, errors="coerce")
    # Among labels, 1.1 and 1.10 are two clusters.
    by_number = not (sheet.is_category(name) or texts.is_unique or sheet.has_numerals(name))
    is_literal = texts.is_unique or plain(name) == "sample" or are_alleles(sheet.labels(name))
    known, matches, at = set(keys), pd.Series(False, texts.index), 0
    while at < len(values):
        # A label may have commas of its own, as in "T cell, CD4".
        stops = range(min(len(values), at + 20), at, -1)
        stop = next((s for s in stops if _key(",".join(values[at:s])) in known), at + 1)
        value, at = ",".join(values[at:stop]), stop
        found = keys == _key(value)
        if is_literal:
            # It is taken as it is written. An id may be the sheet's or the matrix's.
            exact = (pd.Series(ids == value, texts.index) for ids in (texts, texts.index))
            found = next((each for each in exact if each.any()), found)
        if by_number or not found.any():
            found |= numbers == pd.to_numeric(value, errors="coerce")
        if must_occur and not found.any():
            listed = texts[texts != ""].value_counts().index.tolist()
            hint = f" To compare, write {FORMS}." * bool(re.search(r"[<>=!&|]", value))
            raise sheet.source.error(
                f"`subset` asks for {value!r} in column {name!r}, which no sample has. The values "
                f"are {first_few(listed, 30) or 'all missing'}."
                f"{hint or suggest(value, listed[:1000])}"
            )
        matches |= found
    return matches


def _key(text: str) -> str:
    return ",".join(map(spelling_key, trimmed(text).split(",")))
