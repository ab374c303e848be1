"""Give a sheet one row a sample and a column of ids, where the matrix shows that it lacks them."""

from dataclasses import replace
from itertools import permutations

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.names import made_unique, plain, words
from elscreen.design.columns.table import as_cells
from elscreen.prepare.matching.ids import match_ids
from elscreen.readers.formats.memory import ROW_NUMBERS
from elscreen.readers.sample_sheet import SampleSheet

_MOST_COLUMNS_JOINED, _ROWS_TRIED = 40, 50


def arranged(sheet: SampleSheet, *sides: list[str]) -> SampleSheet:
    """`sides` are the matrix's ids, of its samples or of both its rows and its columns."""
    sheet, wanted = _without_row_numbers(sheet, sides), sheet.source.settings.id_column
    ids = {name for side in sides for name in side}
    if wanted in sheet.cells or any(
        2 * len(ids.intersection(sheet.texts(name))) > min(len(sheet.cells), *map(len, sides))
        for name in sheet.cells
    ):
        return sheet
    header = list(sheet.cells)[1:]
    is_sideways = wanted is None and any(_mostly_pair(side, header) for side in sides)
    # A sheet may also hold the genes, beside ids that are spelt otherwise.
    if is_sideways and not any(_mostly_pair(s, sheet.texts(sheet.id_column())) for s in sides):
        return _upright(sheet)
    return _with_joined_ids(sheet, ids)


def _mostly_pair(ids: list[str], others: list[str]) -> bool:
    return 2 * len(match_ids(ids, others).pairs) > max(2, min(len(ids), len(others)))


def _without_row_numbers(sheet: SampleSheet, sides: tuple[list[str], ...]) -> SampleSheet:
    """A DataFrame's row numbers are ids only for a matrix that is numbered in the same way.

    Against ids from 1 they would give each sample its neighbour's row.
    """
    if ROW_NUMBERS not in sheet.cells or sheet.source.data is None or sheet.cells.shape[1] == 1:
        return sheet
    if any(set(ids) == set(sheet.texts(ROW_NUMBERS)) for ids in sides):
        return sheet
    return replace(sheet, cells=sheet.cells.drop(columns=ROW_NUMBERS))


def _upright(sheet: SampleSheet) -> SampleSheet:
    Guess.SIDEWAYS.tell(sheet.source, "its samples are in columns, so it was read sideways.")
    corner, *samples = sheet.cells
    cells = as_cells(sheet.cells[samples].astype(object).T).astype(object)
    *cells.columns, id_column = made_unique([*sheet.texts(corner), "sample"])
    return replace(sheet, cells=cells.assign(**{id_column: samples}), own_id_column=id_column)


def _with_joined_ids(sheet: SampleSheet, ids: set[str]) -> SampleSheet:
    """Add a column A+B for any two that together make the ids, as an array's chip and position."""
    names = list(sheet.cells)[:_MOST_COLUMNS_JOINED]
    texts = {name: [text.removesuffix(".0") for text in sheet.texts(name)] for name in names}
    for key in (lambda text: " ".join(words(text)), plain):
        id_of, joined = {key(name): name for name in ids}, {}
        for first, second in permutations(texts, 2):
            pairs = zip(texts[first][:_ROWS_TRIED], texts[second], strict=False)
            found = {key(f"{a} {b}") for a, b in pairs if a and b} & id_of.keys()
            if 2 * len(found) > min(len(sheet.cells), _ROWS_TRIED):
                both = map("_".join, zip(texts[first], texts[second], strict=True))
                joined[f"{first}+{second}"] = [id_of.get(key(text), text) for text in both]
        if joined:
            added = pd.DataFrame(joined, sheet.cells.index, dtype=object)
            return replace(sheet, cells=sheet.cells.assign(**added))
    return sheet
