"""A worksheet of an xlsx, xls or ods workbook, as rows of text cells."""

import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from elscreen.core.errors import suggest
from elscreen.readers.cells import HEAD_ROWS, Rows, Table, as_cells, under_header
from elscreen.readers.decoding import open_bytes
from elscreen.readers.notes import some
from elscreen.readers.source import Source

_BATCH_CELLS = 2**18


def excel_table(source: Source) -> Table:
    try:
        with open_bytes(source) as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            sheet = _chosen_sheet(source, workbook)
    except CalamineError as error:
        raise source.damaged(error) from error
    return under_header(source, f"Excel worksheet {sheet.name!r}", _batches(sheet))


def _chosen_sheet(source: Source, workbook: CalamineWorkbook) -> CalamineSheet:
    names, wanted = workbook.sheet_names, source.settings.sheet
    if wanted is not None:
        if wanted not in names:
            raise source.error(
                f"there is no worksheet {wanted!r}, only {some(names, 10)}.{suggest(wanted, names)}"
            )
        return workbook.get_sheet_by_name(wanted)
    visible = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    # A cover sheet has its few words in one column.
    sheets = map(workbook.get_sheet_by_name, visible)
    sheet = next((s for s in sheets if s.width > 1 and s.height > 1), None)
    if sheet is None:
        raise source.error("no worksheet holds a table with a header and data rows.")
    if len(visible) > 1:
        source.warn(
            f"of the worksheets {some(visible, 10)}, {sheet.name!r} was read. Set `sheet` for the "
            "matrix or `samples_sheet` for the sample sheet to choose."
        )
    return sheet


def _batches(sheet: CalamineSheet) -> Iterator[Rows]:
    if sheet.start is None:
        return
    texts = ([_text(cell) for cell in row] for row in sheet.iter_rows())
    rows = (
        (number, row[-sheet.width :])
        for number, row in enumerate(texts, start=1)
        if any(cell.strip() for cell in row)
    )
    while batch := list(islice(rows, max(HEAD_ROWS, _BATCH_CELLS // sheet.width))):
        yield Rows([number for number, _ in batch], as_cells([row for _, row in batch]))


def _text(cell: Any) -> str:
    """Excel holds every number as a float, the id 1005 too. `repr` loses no digit."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", str(cell))
