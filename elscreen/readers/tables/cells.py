"""Rows of text cells, from a text file or a worksheet, squared up under their header."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from statistics import mode
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.guesses import Guess
from elscreen.core.names import INVISIBLE, ODD_SPACES
from elscreen.core.numbers import NumberReader, classify
from elscreen.readers.source import Source

HEAD_ROWS = 60
_MAX_TITLE_ROWS = 20


class Rows(NamedTuple):
    """A batch of rows that are not blank: where each is in the file, and a list of cells each."""

    line_numbers: list[int]
    cells: pa.ListArray


class Batch(NamedTuple):
    """Rows of equal length, their cells end to end."""

    line_numbers: list[int]
    cells: pa.StringArray


@dataclass
class Table:
    source: Source
    format: str
    header: list[str]
    body: Iterator[Rows]
    numbers: NumberReader

    def batches(self, *, pad_short_rows: bool = False) -> Iterator[Batch]:
        width = len(self.header)
        for line_numbers, rows in self.body:
            if not line_numbers:
                continue
            if (rows.value_lengths().to_numpy() != width).any():
                numbered = zip(line_numbers, rows.to_pylist(), strict=True)
                rows = as_cells([self._fitted(*row, pad_short_rows) for row in numbered])
            yield Batch(line_numbers, rows.flatten())

    def _fitted(self, line_number: int, row: list[str], pad: bool) -> list[str]:
        width = len(self.header)
        mismatch = f"line {line_number} has {len(row)} cells where the header has {width}"
        if _reach(row) > width:
            raise self.source.error(
                f"{mismatch}. Put quotes round a cell that holds the separator, or set `separator`."
            )
        if len(row) < width and not pad:
            raise self.source.error(
                f"{mismatch}. If the file is truncated, fetch it again; otherwise complete or "
                "delete the line."
            )
        if len(row) < width:
            self.source.warn(
                "some lines are shorter than the header. Their last cells are missing."
            )
        return (row + [""] * width)[:width]


def as_cells(rows: list[list[str]]) -> pa.ListArray:
    return pa.array(rows, pa.list_(pa.string()))


def under_header(
    source: Source,
    format: str,
    batches: Iterator[Rows],
    *,
    between_semicolons: bool = False,
    header_is_first: bool = False,
) -> Table:
    """Find the header in the first batch, below any title, and return the table that it heads."""
    batches = (Rows(numbers, _with_plain_spaces(cells)) for numbers, cells in batches)
    first = next(batches, None)
    if first is None:
        raise source.error("the file is empty. Export or download it again.")
    head = first.cells[:HEAD_ROWS].to_pylist()
    position = 0 if header_is_first else _header_position(head, first.line_numbers)
    if position:
        Guess.HEADER.tell(source, f"the header is on line {first.line_numbers[position]}.")
    header = _column_names(head[position], head[position + 1 :])
    # MAGE-TAB, the form of TCGA's Firehose tables, has a second header line that names the units.
    start = position + (2 if header[0] == "Hybridization REF" else 1)
    rest = Rows(first.line_numbers[start:], first.cells[start:])
    numbers = NumberReader(source.settings.decimal, between_semicolons)
    return Table(source, format, header, chain([rest], batches), numbers)


def _header_position(head: list[list[str]], line_numbers: list[int]) -> int:
    filled = [sum(bool(cell.strip()) for cell in row) for row in head]
    typical = float(np.median(filled[len(head) // 2 :]))

    def is_title(at: int) -> bool:
        stands_apart = line_numbers[at + 1] > line_numbers[at] + 1
        # One narrow row can be R's short header; two of a kind cannot.
        neighbours = head[max(at - 1, 0) : at + 2]
        has_twin = sum(len(row) == len(head[at]) < typical for row in neighbours) > 1
        return filled[at] < typical / 2 or has_twin or (filled[at] == 1 < typical and stands_apart)

    start = next((at for at in range(len(head) - 1) if not is_title(at)), 0)
    # Export details or group names can be as wide as a header. Then the header is a later row
    # with more distinct words and no number, above rows that have numbers.
    most_names = len({cell.strip() for cell in head[start][1:]} - {""}) + 1
    for at in range(start + 1, min(start + _MAX_TITLE_ROWS, len(head) - 1)):
        is_number, is_word = classify(pa.array(head[at]))
        if is_number.any() and filled[at] >= typical:
            break
        names = {cell for cell, word in zip(head[at], is_word, strict=True) if word}
        if len(names) > most_names and not is_number.any() and _heads_numbers(head[at:], is_word):
            return at
    return start


def _heads_numbers(rows: list[list[str]], is_word: np.ndarray) -> bool:
    is_number, _ = classify(pa.array(rows[1]))
    return any(word and number for word, number in zip(is_word, is_number, strict=False))


def _column_names(header: list[str], body: list[list[str]]) -> list[str]:
    names = [cell.strip() for cell in header]
    if all(len(name) > 1 and name[0] == name[-1] == "'" for name in names):  # as deepTools has
        names = [name[1:-1] for name in names]
    reach = max(map(_reach, body), default=0)
    if body and mode(map(len, body)) == len(names) + 1 and reach > len(names):
        return ["", *names]  # R's write.table gives the row names no header.
    return names[: max(_reach(names), reach)]


def _reach(row: list[str]) -> int:
    """The length of a row without its empty last cells."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def _with_plain_spaces(rows: pa.ListArray) -> pa.ListArray:
    cells = rows.values
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return rows
    cells = pc.replace_substring_regex(cells, INVISIBLE.pattern, "")
    cells = pc.replace_substring_regex(cells, ODD_SPACES.pattern, " ")
    return pa.ListArray.from_arrays(rows.offsets, cells)
