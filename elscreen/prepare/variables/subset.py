"""Keep the samples that have one of some values in a column of the sheet."""

from dataclasses import replace

import pandas as pd

from elscreen.core.errors import suggest
from elscreen.core.notes import some
from elscreen.families.labels import label_of, spelling_key
from elscreen.prepare.normalisation.filtering import Dropped
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.spaces import trimmed


def in_subset(sheet: SampleSheet, subset: dict[str, list[str]], dropped: Dropped) -> SampleSheet:
    """A sample must match in every column. Values are compared as text, and never evaluated."""
    keep = pd.Series(True, sheet.cells.index)
    for name, values in subset.items():
        matches = matching(sheet, sheet.find(name, "subset"), values)
        reason = f"outside the subset {name}={','.join(values)}"
        dropped.add("sample", keep.index[keep & ~matches], reason)
        keep &= matches
    if not keep.any():
        raise sheet.source.error(
            f"no sample is in the subsets of {some(list(subset), 12)} at once. Widen one of them."
        )
    return replace(sheet, cells=sheet.cells[keep])


def matching(
    sheet: SampleSheet, name: str, values: list[str], *, must_occur: bool = True
) -> pd.Series:
    texts = pd.Series(sheet.texts(name), sheet.cells.index, dtype=object)
    keys = texts.map({text: _key(text) for text in texts.unique()})
    column = sheet.column(name)
    numbers = column.values if column.is_numeric else pd.to_numeric(texts, errors="coerce")
    # Among labels, 1.1 and 1.10 may be two clusters.
    by_number = column.is_numeric and sheet.cells[name].dtype != "category"
    known, matches, at = set(keys), pd.Series(False, texts.index), 0
    while at < len(values):
        # A label may have commas of its own, as in "T cell, CD4".
        stops = range(len(values), at, -1)
        stop = next((s for s in stops if _key(",".join(values[at:s])) in known), at + 1)
        value, at = ",".join(values[at:stop]), stop
        found = keys == _key(value)
        if by_number or not found.any():
            found |= numbers == pd.to_numeric(value, errors="coerce")
        if must_occur and not found.any():
            present = column.values.dropna().map(label_of) if by_number else texts[texts != ""]
            listed = present.value_counts().index.tolist()
            raise sheet.source.error(
                f"`subset` asks for {value!r} in column {name!r}, which no sample has. The values "
                f"are {some(listed, 30) or 'all missing'}.{suggest(value, listed[:1000])}"
            )
        matches |= found
    return matches


def _key(text: str) -> str:
    return ",".join(map(spelling_key, trimmed(text).split(",")))
