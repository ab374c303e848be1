"""A table of text cells as a matrix: parsed once, its numbers set aside in scratch."""

from itertools import chain, compress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.arrays import Floats
from elscreen.core.guesses import Guess
from elscreen.core.names import made_unique
from elscreen.core.notes import first_few
from elscreen.core.numbers import AmbiguousNumberError, classify
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.tables.cells import Batch, Table
from elscreen.readers.tables.layout import Layout, find_layout, row_axis
from elscreen.readers.values import Spool, dense_values

_MOST_LABEL_ROWS = 20


def table_grid(table: Table, layout: Layout | None = None) -> Grid:
    source, header = table.source, table.header
    batches = table.batches()
    first = next(batches, None)
    if first is None:
        raise source.error("there is a header but no data rows. Export the table again.")
    is_open = layout is None  # A format that prescribes the layout has its own place for labels.
    layout = layout or find_layout(source, header, first.cells)
    column_ids = _measurement_names(table, layout)
    first, labels = _without_labels(table, layout, first) if is_open else (first, pd.DataFrame())

    spool, n_rows = Spool(source), 0
    annotations: list[list[str]] = [[] for _ in layout.annotations]
    for batch in chain([first], batches):
        spool.put(_measurements(table, layout, batch))
        n_rows += len(batch.line_numbers)
        for column, at in zip(annotations, layout.annotations, strict=True):
            column += pc.utf8_trim_whitespace(batch.cells[at :: len(header)]).to_pylist()

    names = made_unique([header[at] for at in layout.annotations])
    if names[1:]:
        listed = first_few(names[1:], 12)
        Guess.ANNOTATIONS.tell(
            source, f"these columns are annotations, not measurements: {listed}."
        )
    frame = pd.DataFrame(dict(zip(names, annotations, strict=True)), dtype=object)
    values = dense_values(source, (n_rows, len(column_ids)), np.dtype(float), spool.blocks)
    rows = row_axis(source, frame, n_rows, has_ids=layout.has_ids)
    return Grid(table.format, rows, Axis(column_ids, labels), values)


def _without_labels(table: Table, layout: Layout, batch: Batch) -> tuple[Batch, pd.DataFrame]:
    """Take out the first rows that describe the columns in words, as MetaboAnalyst's Label does."""
    width, n_rows = len(table.header), len(batch.line_numbers)
    head = pc.utf8_trim_whitespace(batch.cells[: _MOST_LABEL_ROWS * width])
    is_number, is_word = (m.reshape(-1, width)[:, layout.measurements] for m in classify(head))
    rows = np.flatnonzero((2 * is_word.sum(axis=1) > is_word.shape[1]) & ~is_number.any(axis=1))
    if not 0 < len(rows) < n_rows or not layout.has_ids or len(layout.measurements) < 2:
        return batch, pd.DataFrame()
    cells = head.to_numpy(zero_copy_only=False).reshape(-1, width)[rows]
    names = made_unique([next(filter(None, row), "label") for row in cells[:, layout.annotations]])
    Guess.LABEL_ROWS.tell(table.source, f"these rows label the columns: {first_few(names, 12)}.")
    keep = ~np.isin(np.arange(n_rows), rows)
    rest = Batch(list(compress(batch.line_numbers, keep)), batch.cells.filter(keep.repeat(width)))
    return rest, pd.DataFrame(cells[:, layout.measurements].T, columns=names, dtype=object)


def _measurement_names(table: Table, layout: Layout) -> list[str]:
    names = [table.header[at] for at in layout.measurements]
    if not names:
        raise table.source.error(
            f"no column holds expression values. Read as {table.format}, its columns are "
            f"{first_few(table.header)}. If that is wrong, set `separator`; if this is the sample "
            "sheet, give it as `samples`."
        )
    first = table.header[0]
    if (vocabulary.GENE_ID.match(first) or first == "N_unmapped") and classify(pa.array(names))[
        0
    ].all():
        raise table.source.error(
            f"there is no header: the table starts with the row {first!r}. Add a line that names "
            "the samples or, if there is one file a sample, give their folder."
        )
    if "" in names:
        raise table.source.error(
            f"column {layout.measurements[names.index('')] + 1} has numbers but no name. Name it "
            "in the header, or delete it."
        )
    return names


def _measurements(table: Table, layout: Layout, batch: Batch) -> Floats:
    n_rows, n_columns = len(batch.line_numbers), len(layout.measurements)
    positions = np.arange(n_rows)[:, None] * len(table.header) + layout.measurements
    cells = batch.cells.take(positions.ravel())

    def place(cell: int) -> str:
        row, column = divmod(cell, n_columns)
        name = table.header[layout.measurements[column]]
        return f"line {batch.line_numbers[row]}, column {name!r}"

    try:
        numbers, is_text = table.numbers.read(cells)
    except AmbiguousNumberError as error:
        at = pc.index(pc.utf8_trim_whitespace(cells), error.cell).as_py()
        raise table.source.error(f"{place(at)}: {error}") from None
    if is_text.any():
        at = int(is_text.argmax())
        raise table.source.error(
            f"{place(at)}: {first_few([cells[at].as_py()])} is not a number. Correct it, write NA "
            "if it is missing, or list the column in `annotation_columns`."
        )
    return numbers.reshape(n_rows, n_columns)
