"""Which columns of a matrix table are ids, annotations and measurements."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from elscreen.core.arrays import Ints
from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import plain
from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING, classify
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis
from elscreen.readers.source import Source
from elscreen.readers.tables.measures import are_intensities, find_measures

_NAMING = frozenset(vocabulary.GENE_ID_NAMES + vocabulary.SYMBOL_NAMES + vocabulary.SAMPLE_ID_NAMES)
_MOST_ROWS = 1_000_000
_MOST_LABELS = 50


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
    is_annotation[_beside_intensities(source, header)] = True
    if vocabulary.first_named(header, vocabulary.LONG_GENE_NAMES) is not None:
        # A long table's sample ids may be numbers. In a matrix, "sample" may be a sample's name.
        is_annotation |= [name in ("sampleid", "samplename") for name in names]
        is_annotation[0] |= names[0] == "sample"
    if vocabulary.first_named(header, vocabulary.CHROMOSOME_NAMES) is not None:
        is_annotation |= [name in vocabulary.START_NAMES for name in names]
    for name in source.settings.annotation_columns:
        if name not in header:
            raise source.error(f"there is no annotation column {name!r}.{suggest(name, header)}")
        is_annotation[header.index(name)] = True

    first = int(np.argmin(is_spare))
    leading = pd.to_numeric(pd.Series(cells[first::width].to_pylist()).str.strip(), errors="coerce")
    others = [at for at in np.flatnonzero(is_annotation).tolist() if at != first]
    naming = [at for at in others if names[at] in _NAMING or not header[at]]
    is_whole = bool((leading % 1 == 0).all())
    id_column: int | None = first
    if is_text[first] or is_annotation[first]:
        if names[first] in vocabulary.DESCRIPTIVE_NAMES and naming:
            id_column = _best_named(header, naming)
    elif is_row_numbers(header[first], leading) and (naming or first + 1 in others):
        rival = others[0] if first + 1 in others else naming[0]
        # A column of a few labels, such as the class, cannot name the rows.
        if rival not in naming and 2 * len(cells[rival::width].unique()) <= len(leading):
            rival = naming[0] if naming else first
        is_spare[first], id_column = rival != first, rival
    elif header[first] and names[first] not in _NAMING and first + 1 not in others:
        # A named column of numbers: Entrez ids or times if they are distinct, else measurements.
        if naming:
            id_column = _best_named(header, naming)
        elif not (is_whole and leading.is_unique) or _is_one_of_a_series(header, first):
            id_column = others[-1] if others else None
    elif first + 1 in others and not leading.is_unique:
        id_column = others[0]

    if id_column is not None:
        is_annotation[id_column] = True
    annotations = np.flatnonzero(is_annotation & ~is_spare).tolist()
    annotations.sort(key=lambda at: at != id_column)
    return Layout(annotations, np.flatnonzero(~is_annotation & ~is_spare), id_column is not None)


def _is_one_of_a_series(header: list[str], at: int) -> bool:
    """S01 before S02 is no column of ids, even if its counts are all different."""
    stems = [re.sub(r"\d+", "0", name) for name in header[at : at + 2]]
    return len(stems) == 2 and stems[0] == stems[1]


def _beside_intensities(source: Source, header: list[str]) -> list[int]:
    """Tables of spectra have many lists, as in "3;2", that pass for numbers in their first rows."""
    mark = vocabulary.first_named(header, vocabulary.PROTEIN_ID_NAMES + vocabulary.MASS_NAMES)
    if source.settings.orientation == "samples_in_rows" or mark is None:
        return []
    measures = find_measures(header, source.settings.layer)
    if not any(are_intensities(label, header) for label in measures):
        return []
    measured = {at for columns in measures.values() for at in columns.values()}
    return [at for at in range(len(header)) if at not in measured]


def is_row_numbers(name: str, values: pd.Series) -> bool:
    counts_up = values.iloc[0] in (0, 1) and bool((values.diff().iloc[1:] == 1).all())
    # R keeps the old numbers when rows are filtered or sorted, and gives them no header.
    small = not name and values.is_unique and bool(values.between(0, 2 * len(values)).all())
    return plain(name) in vocabulary.ROW_NUMBER_NAMES and (counts_up or small)


def row_axis(source: Source, annotations: pd.DataFrame, n_rows: int, *, has_ids: bool) -> Axis:
    """Name the rows. One without an id takes its next annotation, or else its position."""
    if not has_ids:
        source.warn("no column holds ids, so the rows are numbered from 1.")
        return Axis([str(row + 1) for row in range(n_rows)], annotations, is_numbered=True)
    if (named := _ids_beside_old_row_numbers(annotations)) is not None:
        Guess.GENE_IDS.tell(source, f"the first column has row numbers, so {named!r} has the ids.")
        annotations = annotations[[named, *annotations.columns[1:].drop(named)]]
    elif (named := _ids_beside_a_few_labels(annotations)) is not None:
        Guess.GENE_IDS.tell(source, f"the first column has a few labels, so {named!r} has the ids.")
        annotations = annotations[[named, *annotations.columns.drop(named)]]
    ids = annotations.iloc[:, 0].tolist()
    if regions := _regions(annotations):
        Guess.GENE_IDS.tell(source, f"the rows are named by their place, as {regions[0]!r}.")
        ids = regions
    unnamed = [row for row, name in enumerate(ids) if not name or name in ("NA", "#N/A")]
    for row in unnamed:
        cells = (cell for cell in annotations.iloc[row, 1:2] if cell.casefold() not in MISSING)
        ids[row] = next(cells, f"row {row + 1}")
    if unnamed:
        source.warn(f"rows without an id were named {first_few([ids[row] for row in unnamed])}.")
    return Axis(ids, annotations)


def _regions(annotations: pd.DataFrame) -> list[str]:
    """Ids such as chr1:100-200, for peaks that have no others."""
    kinds = (vocabulary.CHROMOSOME_NAMES, vocabulary.START_NAMES, vocabulary.END_NAMES)
    chromosome, start, end = (vocabulary.first_named(annotations, names) for names in kinds)
    first = annotations.iloc[:, 0]
    has_ids = first.name not in (chromosome, start, end) and not are_a_few_labels(first.tolist())
    if has_ids or chromosome is None or start is None:
        return []
    regions = annotations[chromosome] + ":" + annotations[start]
    regions = regions if end is None else regions + "-" + annotations[end]
    return regions.mask(first.map(vocabulary.SUMMARY_ROW.fullmatch).notna(), first).tolist()


def are_a_few_labels(ids: Sequence[str]) -> bool:
    """Whether these are too few different values to be the ids of so many rows."""
    return len(set(ids)) <= min(_MOST_LABELS, len(ids) / 4)


def _ids_beside_a_few_labels(annotations: pd.DataFrame) -> str | None:
    """A table may start with a class of probes, a chromosome or a treatment group."""
    if not are_a_few_labels(annotations.iloc[:, 0].tolist()):
        return None
    varied = [name for name in annotations if 2 * annotations[name].nunique() > len(annotations)]
    known = [*vocabulary.GENE_ID_NAMES, "probename", *vocabulary.SYMBOL_NAMES]
    named = vocabulary.first_named(varied, known + vocabulary.SAMPLE_ID_NAMES)
    described = vocabulary.DESCRIPTIVE_NAMES + vocabulary.START_NAMES
    others = (name for name in varied if plain(name) not in described)
    return named or next(others, None)


def _ids_beside_old_row_numbers(annotations: pd.DataFrame) -> str | None:
    """A sorted or filtered table keeps its old row numbers. Entrez ids can look much the same."""
    first, *others = annotations.columns
    cells = annotations[first].astype(str)
    if plain(first) not in vocabulary.ROW_NUMBER_NAMES or not others:
        return None
    if not cells.str.fullmatch(r"0|[1-9][0-9]{0,8}").all():
        return None
    numbers = cells.astype(int)
    are_dense = numbers.min() == 0 or numbers.max() <= 2 * len(numbers)
    if not are_dense and numbers.max() > _MOST_ROWS:
        return None
    distinct = [name for name in others if annotations[name].is_unique]
    varied = [name for name in others if 2 * annotations[name].nunique() > len(numbers)]
    gene_like = (n for n in varied if vocabulary.GENE_ID.match(str(annotations[n].iloc[0])))
    return (
        vocabulary.first_named(varied, vocabulary.GENE_ID_NAMES)
        or vocabulary.first_named(distinct, vocabulary.SAMPLE_ID_NAMES)
        or next(gene_like, None)
        or (vocabulary.first_named(varied, vocabulary.SYMBOL_NAMES) if are_dense else None)
    )


def _best_named(header: list[str], positions: list[int]) -> int:
    name = vocabulary.first_named([header[at] for at in positions], vocabulary.GENE_ID_NAMES)
    return positions[0] if name is None else header.index(name)
