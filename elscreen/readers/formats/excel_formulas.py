"""Formulas of an xlsx worksheet that have no result. Calamine shows them as empty cells."""

import re
import zipfile
from typing import IO
from xml.etree import ElementTree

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
