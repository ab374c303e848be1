"""A worksheet of an xlsx, xls or ods workbook, as rows of text cells."""

import re
import unicodedata
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree

import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import trimmed
from elscreen.core.notes import first_few
from elscreen.core.numbers import NumberReader, mark_proofs
from elscreen.readers.decoding import open_bytes
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import HEAD_ROWS, Rows, Table, as_cells, under_header

_BATCH_CELLS = 2**18


def excel_table(source: Source) -> Table:
    try:
        with open_bytes(source) as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            sheet = _chosen_sheet(source, workbook)
    except CalamineError as error:
        raise source.damaged(error) from error
    with open_bytes(source) as stream:
        if uncomputed := uncomputed_cells(stream, sheet.name):
            source.warn(
                f"the formulas in {first_few(uncomputed)} were never computed, and read as empty "
                "or 0. Open the workbook in a spreadsheet program and save it."
            )
    mark = _decimal_mark(source, sheet)
    table = under_header(source, f"Excel worksheet {sheet.name!r}", _batches(source, sheet, mark))
    return replace(table, numbers=NumberReader(mark))


def _chosen_sheet(source: Source, workbook: CalamineWorkbook) -> CalamineSheet:
    names, wanted = workbook.sheet_names, source.settings.sheet
    if wanted is not None:
        if wanted not in names:
            raise source.error(
                f"there is no worksheet {wanted!r}, only {first_few(names, 10)}."
                f"{suggest(wanted, names)}"
            )
        return workbook.get_sheet_by_name(wanted)
    visible = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    # A cover sheet has its few words in one column.
    sheets = map(workbook.get_sheet_by_name, visible)
    sheet = next((s for s in sheets if s.width > 1 and s.height > 1), None)
    if sheet is None:
        raise source.error("no worksheet holds a table with a header and data rows.")
    if len(visible) > 1:
        Guess.WORKSHEET.tell(
            source, f"of the worksheets {first_few(visible, 10)}, {sheet.name!r} was read."
        )
    return sheet


def _decimal_mark(source: Source, sheet: CalamineSheet) -> str:
    """The mark of the numbers that are stored as text. Typed ones say nothing about it."""
    if source.settings.decimal == "," or sheet.start is None:
        return source.settings.decimal
    texts = [
        cell.strip()
        for row in sheet.iter_rows()
        for cell in row
        if isinstance(cell, str) and ("," in cell or "." in cell)
    ]
    for_point, for_comma = mark_proofs(pa.array(texts, pa.string()))
    if for_comma and not for_point:
        return ","
    doubtful = [text for text in texts if re.fullmatch(r"-?[1-9]\d{0,2}[,.]\d{3}", text)]
    if for_point or not doubtful:
        return "."
    if source.settings.decimal == "auto" and any("," in text for text in doubtful):
        source.warn(
            f"the text {doubtful[0]!r} may have a decimal mark or a thousands separator. Set "
            "`decimal` to say which."
        )
    return source.settings.decimal


def _unmerged_rows(source: Source, sheet: CalamineSheet) -> Iterator[list[Any]]:
    """The rows from the first, as wide as the used columns. A merged cell fills those below it."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    starting = defaultdict(list)
    for (top, first), (bottom, last) in sheet.merged_cell_ranges or []:
        if left <= first < left + sheet.width:
            starting[top].append((first - left, bottom, last > first))
    running: dict[int, tuple[int, Any]] = {}
    for number, whole_row in enumerate(sheet.iter_rows()):
        row = whole_row[-sheet.width :]
        running = {at: run for at, run in running.items() if number <= run[0]}
        is_title = sum(cell != "" for cell in row) < 2
        for at, (_, value) in running.items():
            row[at] = value
        for at, bottom, is_wide in starting.get(number, []):
            if is_title or row[at] == "":
                continue
            running[at] = (bottom, row[at])
            if is_wide or bottom > number:
                Guess.MERGED.tell(source, "it has merged cells, which fill their first column.")
        yield row


def _batches(source: Source, sheet: CalamineSheet, mark: str) -> Iterator[Rows]:
    texts = ([_text(cell, mark) for cell in row] for row in _unmerged_rows(source, sheet))
    rows = ((number, row) for number, row in enumerate(texts, start=1) if any(map(trimmed, row)))
    while batch := list(islice(rows, max(HEAD_ROWS, _BATCH_CELLS // max(sheet.width, 1)))):
        yield Rows([number for number, _ in batch], as_cells([row for _, row in batch]))


def _text(cell: Any, mark: str) -> str:
    """Excel holds every number as a float, the id 1005 too. `repr` loses no digit."""
    if isinstance(cell, float):
        digits = repr(cell).removesuffix(".0")
        return digits.replace(".", ",") if mark == "," else digits
    return unicodedata.normalize("NFC", str(cell))


_FORMULA_CELL = re.compile(
    rb"<c ([^>]*)>\s*<f(?:\s[^>]*)?(?:/>|>[^<]*</f>)\s*(?:<v>([^<]*)</v>)?",
)


def uncomputed_cells(stream: IO[bytes], sheet_name: str) -> list[str]:
    """The addresses of the formulas that a script wrote and no spreadsheet program has run."""
    try:
        archive = zipfile.ZipFile(stream)
        content = archive.read(_member(archive, sheet_name))
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):  # xls, xlsb and ods
        return []
    formulas = _FORMULA_CELL.findall(content)
    # XlsxWriter stores 0 for every result. A result of no text is marked as text.
    are_all_zero = all(result == b"0" for _, result in formulas)
    return [
        address[1].decode()
        for attributes, result in formulas
        if are_all_zero or not (result or b't="str"' in attributes or b"inlineStr" in attributes)
        if (address := re.search(rb'\br="(\w+)"', attributes))
    ]


def _member(archive: zipfile.ZipFile, sheet_name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link_of = {
        sheet.get("name"): value
        for sheet in sheets
        for key, value in sheet.items()
        if key.endswith("}id")
    }
    target = {link.get("Id"): link.get("Target", "") for link in links}[link_of[sheet_name]]
    return target[1:] if target.startswith("/") else f"xl/{target}"
