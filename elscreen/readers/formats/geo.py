"""A GEO series matrix: `!Sample_` lines that describe the samples, then the table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from elscreen.core.names import made_unique, trimmed
from elscreen.readers.formats.delimited import Line, split_line, split_lines
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import under_header
from elscreen.readers.tables.layout import Layout
from elscreen.readers.tables.matrix import table_grid

FORMAT = "GEO series matrix"


def geo_samples(source: Source, lines: Iterator[Line]) -> Axis:
    """Read up to the start of the table."""
    records: list[str] = []
    for _, text in lines:
        marker = text[:40].lstrip('"').lower()
        if marker.startswith("!series_matrix_table_begin"):
            break
        if marker.startswith("!"):
            records.append(text)
        elif records:  # Submitters leave line breaks in their descriptions.
            records[-1] = f"{records[-1]} {text}".rstrip(" ")
    else:
        raise source.damaged("it ends before !series_matrix_table_begin")
    of_samples = (text for text in records if text.lstrip('"').startswith("!Sample_"))
    table = _sample_table([list(map(trimmed, split_line(text, "\t"))) for text in of_samples])
    if "geo_accession" not in table:
        raise source.damaged("it has no !Sample_geo_accession line")
    return Axis(table["geo_accession"].tolist(), table)


def geo_grid(source: Source, lines: Iterator[Line]) -> Grid:
    samples = geo_samples(source, lines)
    body = _table_lines(source, lines)
    start = list(islice(body, 2))
    if len(start) < 2:
        raise source.error(
            f"this GEO series describes {len(samples.ids)} samples but has no data rows, as is "
            "usual for sequencing. Give the counts from the series' supplementary files as "
            "`expression`, and this file as `samples`."
        )
    rows = split_lines(chain(start, body), "\t")
    table = under_header(source, FORMAT, rows, header_is_first=True)
    grid = table_grid(table, Layout([0], np.arange(1, len(table.header))))
    described = samples.table.set_axis(made_unique(samples.ids)).reindex(grid.columns.ids)
    grid.columns.table = described.reset_index(drop=True)
    return replace(grid, genes_in_rows=True)


def _table_lines(source: Source, lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if line[1][:40].lstrip('"').lower().startswith("!series_matrix_table_end"):
            return
        if line[1].strip():
            yield line
    raise source.damaged("it ends before !series_matrix_table_end")


def _sample_table(fields: list[list[str]]) -> pd.DataFrame:
    accessions = next((row for row in fields if row[0].endswith("geo_accession")), [""])
    n_samples = sum(map(bool, accessions[1:]))
    characteristics: dict[str, list[str]] = {}
    others: list[tuple[str, list[str]]] = []
    for label, *cells in fields:
        name, cells = label[len("!Sample_") :], (cells + [""] * n_samples)[:n_samples]
        if name.startswith("characteristics"):
            _add_characteristics(characteristics, name, cells)
        else:
            others.append((name, cells))
    columns = [*characteristics.items(), *others]
    columns.sort(key=lambda column: column[1] != accessions[1 : n_samples + 1])
    names = made_unique([name for name, _ in columns])
    return pd.DataFrame(
        dict(zip(names, (cells for _, cells in columns), strict=True)), dtype=object
    )


def _add_characteristics(columns: dict[str, list[str]], label: str, cells: list[str]) -> None:
    """A sample that lacks a key has its later cells moved up, so each cell names its own column."""
    channel = "" if label.endswith("_ch1") else label.removeprefix("characteristics")
    for sample, cell in enumerate(cells):
        key, colon, value = cell.partition(": " if ": " in cell else ":")
        name, value = (key.strip() + channel, value.strip()) if colon else (label, cell.strip())
        if value:
            column = columns.setdefault(name, [""] * len(cells))
            column[sample] = f"{column[sample]}; {value}" if column[sample] else value
