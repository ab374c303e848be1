"""Which columns of a matrix table are ids, annotations and measurements."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from elscreen.core.arrays import Ints
from elscreen.core.errors import suggest
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis
from elscreen.readers.notes import some
from elscreen.readers.numbers import MISSING, classify
from elscreen.readers.source import Source
from elscreen.readers.vocabulary import plain

_NAMING = frozenset(vocabulary.GENE_ID_NAMES + vocabulary.SYMBOL_NAMES + vocabulary.SAMPLE_ID_NAMES)


@dataclass(frozen=True)
class Layout:
    """Positions of columns. The id column, if there is one, is the first annotation."""

    annotations: list[int]
    measurements: Ints
    has_ids: bool = True


def find_layout(source: Source, header: list[str], cells: pa.Array) -> Layout:
    """Judge each column by its name and by its cells in the first rows."""
    width, names = len(header), [plain(name) for name in header]
    numbers, words = (mask.reshape(-1, width).sum(axis=0) for mask in classify(cells))
    is_text = words > numbers
    is_spare = (numbers + words == 0) & np.array([not name for name in header])
    is_annotation = is_text | [name in vocabulary.ANNOTATION_NAMES for name in names]
    for name in source.settings.annotation_columns:
        if name not in header:
            raise source.error(f"there is no annotation column {name!r}.{suggest(name, header)}")
        is_annotation[header.index(name)] = True

    first = int(np.argmin(is_spare))
    leading = pd.to_numeric(pd.Series(cells[first::width].to_pylist()), errors="coerce")
    others = [at for at in np.flatnonzero(is_annotation).tolist() if at != first]
    naming = [at for at in others if names[at] in _NAMING or not header[at]]
    is_whole = bool((leading % 1 == 0).all())
    id_column: int | None = first
    if is_text[first] or is_annotation[first]:
        if names[first] in vocabulary.DESCRIPTIVE_NAMES and naming:
            id_column = _best_named(header, naming)
    elif is_row_numbers(header[first], leading) and (naming or first + 1 in others):
        is_spare[first], id_column = True, (others[0] if first + 1 in others else naming[0])
    elif header[first] and names[first] not in _NAMING and first + 1 not in others:
        # A named column of numbers: Entrez ids or times if they are distinct, else measurements.
        if naming:
            id_column = _best_named(header, naming)
        elif not (is_whole and leading.is_unique):
            id_column = others[-1] if others else None
    elif first + 1 in others and not leading.is_unique:
        id_column = others[0]

    if id_column is not None:
        is_annotation[id_column] = True
    annotations = np.flatnonzero(is_annotation & ~is_spare).tolist()
    annotations.sort(key=lambda at: at != id_column)
    return Layout(annotations, np.flatnonzero(~is_annotation & ~is_spare), id_column is not None)


def is_row_numbers(name: str, values: pd.Series) -> bool:
    counts_up = values.iloc[0] in (0, 1) and bool((values.diff().iloc[1:] == 1).all())
    # R keeps the old numbers when rows are filtered or sorted, and gives them no header.
    small = not name and values.is_unique and bool(values.between(0, 2 * len(values)).all())
    return plain(name) in vocabulary.ROW_NUMBER_NAMES and (counts_up or small)


def row_axis(source: Source, layout: Layout, annotations: pd.DataFrame, n_rows: int) -> Axis:
    """Name the rows. One without an id takes its next annotation, or else its position."""
    if not layout.has_ids:
        source.warn("no column holds ids, so the rows are numbered from 1.")
        return Axis([str(row + 1) for row in range(n_rows)], annotations)
    ids = annotations.iloc[:, 0].tolist()
    unnamed = [row for row, name in enumerate(ids) if not name or name in ("NA", "#N/A")]
    for row in unnamed:
        cells = (cell for cell in annotations.iloc[row, 1:2] if cell.casefold() not in MISSING)
        ids[row] = next(cells, f"row {row + 1}")
    if unnamed:
        source.warn(f"rows without an id were named {some([ids[row] for row in unnamed])}.")
    return Axis(ids, annotations)


def _best_named(header: list[str], positions: list[int]) -> int:
    name = vocabulary.first_named([header[at] for at in positions], vocabulary.GENE_ID_NAMES)
    return positions[0] if name is None else header.index(name)
