"""Delimited text: find the separator, and split lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from statistics import mode
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.names import plain
from elscreen.core.numbers import classify
from elscreen.readers import vocabulary
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import HEAD_ROWS, Rows, Table, as_cells, under_header

Line: TypeAlias = tuple[int, str]

# Opens the row in which QIIME's sheets say which columns are categorical.
DECLARED_TYPES = "#q2:types"

_BATCH_CHARACTERS = 2**22
_MIN_BATCH_LINES = 4
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_ID_NAMES = {*vocabulary.SAMPLE_ID_NAMES, *vocabulary.GENE_ID_NAMES, *vocabulary.CHROMOSOME_NAMES}
_QUOTED = re.compile(r'"[^"]*"')


def delimited_table(source: Source, lines: Iterator[Line]) -> Table:
    comments: list[Line] = []
    separator = source.settings.separator
    lines = (line for line in lines if line[1].strip() and not line[1].startswith("```"))
    head: list[Line] = []
    for line in lines:
        if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', line[1]):
            separator = declared[1]
        elif line[1].startswith(("#", '"#')) and not line[1].startswith(DECLARED_TYPES):
            comments.append(line)
        else:
            head = next(_batched(chain([line], islice(lines, HEAD_ROWS))), [])
            break
    texts = [text for _, text in head]
    if separator is None or not any(separator in text for text in texts):
        separator = find_separator(texts)
    header = _commented_header(comments, texts, separator)
    body = (line for line in chain(head, lines) if not _is_comment(line[1], separator))
    return under_header(
        source,
        f"text separated by {_SEPARATORS.get(separator, repr(separator))}",
        split_lines(chain(header, body), separator),
        between_semicolons=separator == ";",
    )


def split_lines(lines: Iterable[Line], separator: str) -> Iterator[Rows]:
    nothing = separator + ' \t"\u00a0'
    for batch in _batched(line for line in lines if line[1].strip(nothing)):
        line_numbers, texts = [number for number, _ in batch], [text for _, text in batch]
        if separator == " ":
            texts = [text.strip().replace("\t", " ") for text in texts]
        if any('"' in text for text in texts):
            yield _split_quoted(line_numbers, texts, separator)
        elif separator == " ":
            yield Rows(line_numbers, pc.ascii_split_whitespace(pa.array(texts)))
        else:
            yield Rows(line_numbers, pc.split_pattern(pa.array(texts), separator))


def split_line(text: str, separator: str) -> list[str]:
    """Split one line. A quote that never closes is part of its cell."""
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        escaped = re.escape(separator)
        cells = re.findall(rf'(?:^|{escaped})( *"[^"]*" *|[^{escaped}]*)', text)
        whole = separator.join(cells) == text
        return [cell.strip().strip('"') for cell in (cells if whole else text.split(separator))]


def _split_quoted(line_numbers: list[int], texts: list[str], separator: str) -> Rows:
    ended = (text + "\n" for text in texts)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        records = [(line_numbers[reader.line_num - 1], row) for row in reader]
    except csv.Error:
        # A stray quote must not swallow the lines below it.
        return Rows(line_numbers, as_cells([split_line(text, separator) for text in texts]))
    return Rows([number for number, _ in records], as_cells([row for _, row in records]))


def _batched(lines: Iterable[Line]) -> Iterator[list[Line]]:
    batch: list[Line] = []
    size = quotes = 0
    for line in lines:
        batch.append(line)
        size += len(line[1])
        quotes += line[1].count('"') if '"' in line[1] else 0
        # A quoted cell may span lines, so wait a while for its end.
        if size >= _BATCH_CHARACTERS * (1 + quotes % 2) and len(batch) >= _MIN_BATCH_LINES:
            yield batch
            batch, size, quotes = [], 0, 0
    if batch:
        yield batch


def find_separator(texts: list[str]) -> str:
    """The separator that cuts the most lines into the same number of cells."""
    unquoted = [_QUOTED.sub("q", text) for text in texts]

    def score(separator: str) -> float:
        if separator == " ":
            widths = [len(text.split()) for text in unquoted]
        else:
            widths = [text.count(separator) + 1 for text in unquoted]
        usual = mode([width for width in reversed(widths) if width > 1] or [0])
        agreeing = widths.count(usual) + (widths[0] == usual - 1) * 0.5
        # Tabs are hardly ever part of a cell, and spaces often are.
        if separator == "\t":
            return 1.5 * sum(width > 1 for width in widths)
        return agreeing * (0.6 if separator == " " else 1)

    if not texts:
        return "\t"
    best = max(_SEPARATORS, key=score)
    # Commas that the header lacks are decimal marks or lists, in a table divided by spaces.
    return " " if best not in unquoted[0] and score(" ") >= 0.6 * len(texts) else best


def _is_comment(text: str, separator: str) -> bool:
    return text.startswith("#") and (separator == " " or separator not in text.rstrip(separator))


def _commented_header(comments: list[Line], texts: list[str], separator: str) -> list[Line]:
    """Some programs write the header as "#id ...". cBioPortal's several such lines are not it."""
    if not texts:
        return []
    first = split_line(texts[0], separator)
    width = len(first)
    as_wide = [
        (number, text.replace("#", "", 1).lstrip(" "))
        for number, text in comments
        if len(split_line(text, separator)) == width > 1
    ]
    if first and plain(first[0]) in _ID_NAMES and not classify(pa.array(first))[0].any():
        return []
    named = [line for line in as_wide if plain(split_line(line[1], separator)[0]) in _ID_NAMES]
    if named and _ID_NAMES.isdisjoint(map(plain, first)):
        return named[:1]
    if len(as_wide) != 1 or as_wide[0][1].endswith(separator):
        return []
    is_prose = separator != "\t" and (separator == " " or f"{separator} " in as_wide[0][1])
    return [] if is_prose else as_wide
