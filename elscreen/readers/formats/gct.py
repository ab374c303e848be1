"""GCT 1.2 and 1.3: a version, the sizes, a header, sample annotations in 1.3, then the genes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError
from elscreen.core.names import made_unique, trimmed
from elscreen.core.notes import first_few
from elscreen.readers.formats.delimited import Line, split_line, split_lines
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import under_header
from elscreen.readers.tables.layout import Layout
from elscreen.readers.tables.matrix import table_grid
from elscreen.readers.values import Values

_CMAP_MISSING = -666
_MOST_DIGITS = 10


def gct_grid(source: Source, lines: Iterator[Line]) -> Grid:
    lines = (line for line in lines if line[1].strip())
    version = next(lines)[1].strip('"')[1:4]
    n_genes, n_samples, n_gene_fields, n_sample_fields = _declared_sizes(source, version, lines)
    header_line = next(lines, (3, ""))
    header = split_line(header_line[1].rstrip("\t"), "\t")
    first_sample = 1 + n_gene_fields
    if len(header) - first_sample != n_samples:
        raise source.error(
            f"line 2 declares {n_samples:,} samples after {n_gene_fields} annotation columns, but "
            f"the header has {max(0, len(header) - first_sample):,}. Correct line 2."
        )
    fields = [split_line(text, "\t") for _, text in islice(lines, n_sample_fields)]
    first_gene = list(islice(lines, 1))
    if not first_gene:
        raise _wrong_row_count(source, n_genes, n_sample_fields, len(fields))
    rows = split_lines(chain([header_line], first_gene, lines), "\t")
    table = under_header(source, f"GCT {version}", rows, header_is_first=True)
    layout = Layout(list(range(first_sample)), np.arange(first_sample, len(header)))
    grid = table_grid(table, layout)
    if len(grid.rows.ids) != n_genes:
        raise _wrong_row_count(source, n_genes, n_sample_fields, len(fields) + len(grid.rows.ids))

    fields = [[trimmed(cell) for cell in row] for row in fields]
    names = made_unique([row[0] for row in fields])
    cells = [(row + [""] * len(header))[first_sample : len(header)] for row in fields]
    annotations = pd.DataFrame(dict(zip(names, cells, strict=True)), dtype=object)
    grid.columns.table = annotations.mask(annotations.isin(["-666", "-666.0"]), "")
    return replace(grid, values=_without_missing_code(source, grid.values), genes_in_rows=True)


def _without_missing_code(source: Source, values: Values) -> Values:
    """Old Affymetrix values run far below zero, and among them −666 is one like any other."""
    n_coded = n_near = 0
    for block in values.rows():
        n_coded += int((block == _CMAP_MISSING).sum())
        n_near += int(((block < _CMAP_MISSING / 2) & (block != _CMAP_MISSING)).sum())
    if n_coded <= n_near:
        return values
    source.info(f"−666 is GCT's code for a missing value, and was read so in {n_coded:,} cells.")
    return values.with_missing(_CMAP_MISSING)


def _declared_sizes(source: Source, version: str, lines: Iterator[Line]) -> list[int]:
    sizes = next(lines, (2, ""))[1].split()
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise source.error(
            "line 2 of a GCT file must give the numbers of genes and samples and, in version 1.3, "
            "of annotation columns and rows. Correct line 2."
        )
    if any(len(size) > _MOST_DIGITS for size in sizes):
        raise source.error(f"line 2 declares impossible sizes: {first_few(sizes)}. Correct line 2.")
    # Version 1.2 has one annotation column, Description.
    return [*map(int, sizes), int(version == "1.2"), 0][:4]


def _wrong_row_count(source: Source, n_genes: int, n_sample_fields: int, n_rows: int) -> InputError:
    declared, remedy = f"{n_genes:,} genes", "correct line 2"
    if n_sample_fields:
        declared += f" and {n_sample_fields} sample-annotation rows"
        if (implied := n_rows - n_genes) >= 0:
            remedy += f" (with {n_genes:,} genes, its last number should be {implied})"
    return source.error(
        f"line 2 declares {declared}, but {n_rows:,} rows follow the header. "
        f"If the file is truncated, fetch it again; otherwise {remedy}."
    )
