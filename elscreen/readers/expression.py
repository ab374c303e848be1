"""Tell a matrix's genes from its samples, and make their ids fit for use."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.arrays import Mask
from elscreen.core.errors import InputError, suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import find_name, made_unique, plain, repeated
from elscreen.core.notes import counted, first_few
from elscreen.core.numbers import MISSING
from elscreen.readers import vocabulary
from elscreen.readers.cycles import amplified, are_cycles
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.layout import are_a_few_labels
from elscreen.readers.tables.measures import one_column_a_sample
from elscreen.readers.values import Values


@dataclass(frozen=True)
class Expression:
    source: Source
    # Without the columns that are no samples.
    grid: Grid
    genes_in_rows: bool
    genes: list[str]
    symbols: list[str]
    sample_ids: list[str]
    # Genes × samples, however the file has them.
    values: Values
    # The rows that are no genes, by what they are.
    left_out: dict[str, list[str]]


def axes(grid: Grid, genes_in_rows: bool) -> tuple[Axis, Axis]:
    """The genes and the samples."""
    return (grid.rows, grid.columns) if genes_in_rows else (grid.columns, grid.rows)


def oriented(
    source: Source, grid: Grid, genes_in_rows: bool | None = None, listed: Collection[str] = ()
) -> Expression:
    """`listed` is the text of the sample sheet, which may name a measure's columns in full."""
    if genes_in_rows is None:
        genes_in_rows = settled_orientation(source, grid)
    if genes_in_rows:
        grid = one_column_a_sample(source, grid, listed)
    if genes_in_rows == (grid.genes_in_rows is False):
        unusual = f", which is not the rule for {grid.format}" * (grid.genes_in_rows is not None)
        source.info(f"{'genes' if genes_in_rows else 'samples'} are in rows{unusual}.")
    genes, samples = axes(grid, genes_in_rows)
    if twice := repeated(samples.ids):
        raise source.error(
            f"duplicate sample ids: {first_few(twice)}. Give each sample its own id. If these are "
            "genes, set `orientation`; if they are data, add a header."
        )
    ids = _gene_ids(source, genes)
    kinds = _kinds_of_rows(genes, ids)
    is_gene = kinds == ""
    left_out = {kind: list(compress(ids, kinds == kind)) for kind in pd.unique(kinds[~is_gene])}
    if not is_gene.any():
        raise source.error(
            "there are summary rows, decoys or control probes, but no genes. Export it again."
        )
    for kind, names in left_out.items():
        Guess.NOT_GENES.tell(source, f"left out as {kind}: {first_few(names, 6)}.")
    ids, symbols = list(compress(ids, is_gene)), list(compress(_symbols(genes), is_gene))
    _note_faulty_names(source, ids, symbols)
    values = (grid.values if genes_in_rows else grid.values.transposed()).only_rows(is_gene)
    expression = Expression(
        source, grid, genes_in_rows, made_unique(ids), symbols, samples.ids, values, left_out
    )
    if grid.quantity is None and are_cycles(source, values, [*ids, *symbols], list(genes.table)):
        grid, values = replace(grid, quantity="cycles"), values.changed(amplified)
        return replace(expression, grid=grid, values=values)
    return expression


def _kinds_of_rows(genes: Axis, ids: list[str]) -> np.ndarray:
    """What each row is if it is no gene, by its id or its flag. Empty text for a gene."""

    def marked(pattern: re.Pattern[str], texts: list[str]) -> Mask:
        return np.array([pattern.match(text) is not None for text in texts])

    is_decoy, is_control = (
        marked(pattern, genes.ids) for pattern in (vocabulary.DECOY_ID, vocabulary.CONTROL_ID)
    )
    for name, column in genes.table.items():
        if plain(name) in vocabulary.DECOY_FLAGS:
            is_decoy |= [cell == "+" for cell in column]
        elif plain(name) in vocabulary.CONTROL_COLUMNS:
            is_control |= marked(vocabulary.CONTROL_CLASS, _texts(column))
    is_summary = np.array([bool(vocabulary.SUMMARY_ROW.fullmatch(name)) for name in ids])
    kinds = ["a summary row, not a gene", "a decoy or a contaminant", "a control probe"]
    return np.select([is_summary, is_decoy, is_control], kinds, "").astype(object)


def _gene_ids(source: Source, genes: Axis) -> list[str]:
    wanted, columns = source.settings.gene_column, list(genes.table)
    if wanted is None:
        return genes.ids
    name = find_name(wanted, columns)
    if name is None:
        raise source.error(
            f"`gene_column` is {wanted!r}, but the genes' annotations are "
            f"{first_few(columns, 10) or 'none'}.{suggest(wanted, columns)}"
        )
    return [new or old for new, old in zip(_texts(genes.table[name]), genes.ids, strict=True)]


def _symbols(genes: Axis) -> list[str]:
    name = vocabulary.first_named(genes.table, vocabulary.SYMBOL_NAMES)
    symbols = [""] * len(genes.ids) if name is None else _texts(genes.table[name])
    if name is not None and (symbols != genes.ids or plain(name) not in ("gene", "genes")):
        return symbols
    # GTEx and other GCT files keep symbols under Description, where others have sentences.
    name = vocabulary.first_named(genes.table, ["description", "name"])
    described = [] if name is None else _texts(genes.table[name])
    if described and described != genes.ids and not any(" " in text for text in described):
        return described
    return [""] * len(genes.ids)


def _texts(column: pd.Series) -> list[str]:
    texts = map(str, column.tolist())
    return ["" if text.casefold() in MISSING or text == "-666" else text for text in texts]


def _note_faulty_names(source: Source, ids: list[str], symbols: list[str]) -> None:
    if are_a_few_labels(ids):
        source.warn(
            f"its {len(ids):,} genes have only {counted(len(set(ids)), 'different name')} "
            f"({first_few(list(dict.fromkeys(ids)))}), so those are hardly their ids. Set "
            "`gene_column` to the column of ids or, if the table has one row for each sample and "
            "gene, pivot it to one column a sample."
        )
    elif twice := repeated(ids):
        source.info(
            f"{counted(len(twice), 'gene name')} came more than once ({first_few(twice)}). Each "
            "row is kept, the later ones with #2, #3 and so on added."
        )
    names = dict.fromkeys(ids + symbols)
    spoiled = [name for name in names if vocabulary.EXCEL_DATE.fullmatch(name)]
    for column in (ids, symbols):
        if 2 * sum(name[:1].isalpha() for name in column) > sum(map(bool, column)):
            spoiled += filter(vocabulary.EXCEL_NUMBER.fullmatch, column)
    if spoiled:
        source.warn(
            f"some gene names are dates or numbers ({first_few(list(dict.fromkeys(spoiled)))}). "
            "Excel does that to symbols such as MARCH1, SEPT2 and 2310009E13. They are kept as "
            "they are; restore them from the original file."
        )


_IDS_TO_LOOK_AT = 500
# A study seldom has a thousand samples. A side of under ten may be its samples or a few markers.
_FEW, _MANY = 10, 1000


class Orientation(NamedTuple):
    genes_in_rows: bool
    certainty: Literal["sure", "close call", "toss-up"] = "sure"


def guess_orientation(source: Source, grid: Grid) -> Orientation:
    if source.settings.orientation != "auto":
        return Orientation(source.settings.orientation == "genes_in_rows")
    evidence = _gene_likeness(grid.rows.ids) - _gene_likeness(grid.columns.ids)
    if grid.genes_in_rows is not None:
        return Orientation(evidence > 0 if abs(evidence) > 0.9 else grid.genes_in_rows)
    if abs(evidence) > 0.02:
        return Orientation(evidence > 0)
    corner = plain(str(next(iter(grid.rows.table), "")))
    names_genes = corner in vocabulary.ANNOTATION_NAMES or corner in vocabulary.PROTEIN_ID_NAMES
    if names_genes and corner not in ("id", "name"):
        return Orientation(True)
    if (by_response := _by_response(source, grid)) is not None:
        return Orientation(by_response)
    return _by_shape_and_style(grid, corner)


def settled_orientation(source: Source, grid: Grid) -> bool:
    """The guess where nothing else can tell. A close call warns, and a toss-up asks."""
    guess = guess_orientation(source, grid)
    if guess.certainty == "toss-up":
        raise orientation_question(source, grid)
    if guess.certainty == "close call":
        warn_of_close_call(source, grid, guess.genes_in_rows)
    return guess.genes_in_rows


def orientation_question(source: Source, grid: Grid) -> InputError:
    return source.error(
        f"are the samples its {len(grid.rows.ids):,} rows ({first_few(grid.rows.ids, 2)}) or its "
        f"{len(grid.columns.ids):,} columns ({first_few(grid.columns.ids, 2)})? Set `orientation` "
        "to samples_in_rows or genes_in_rows."
    )


def warn_of_close_call(source: Source, grid: Grid, genes_in_rows: bool) -> None:
    side, samples = ("columns", grid.columns) if genes_in_rows else ("rows", grid.rows)
    taken = f"the samples are taken to be its {side} ({first_few(samples.ids, 2)})"
    Guess.ORIENTATION.tell(source, f"{taken}, but that is a close call.")


def _by_response(source: Source, grid: Grid) -> bool | None:
    """Without a sample sheet, the response lies on the side of the genes."""
    response = getattr(source.settings, "response", "").casefold()
    if not response or getattr(source.settings, "samples", None) is not None:
        return None
    table = grid.rows.table
    symbols = vocabulary.first_named(table, vocabulary.SYMBOL_NAMES)
    in_rows, in_columns = (
        any(str(name).casefold() == response for name in names)
        for names in (
            [*grid.rows.ids, *grid.columns.table, *([] if symbols is None else table[symbols])],
            [*grid.columns.ids, *table],
        )
    )
    return None if in_rows == in_columns else in_rows


def _by_shape_and_style(grid: Grid, corner: str) -> Orientation:
    n_rows, n_columns = grid.values.shape
    if corner == "name":
        corner = "id"
    names_samples = corner != "id" and corner in vocabulary.SAMPLE_ID_NAMES
    # Xena heads its column of genes "sample", so that word settles only a wide table.
    if names_samples and n_rows < n_columns:
        return Orientation(False)
    if max(n_rows, n_columns) >= _MANY:
        return Orientation(n_columns < max(_MANY, 10 * n_rows))
    if n_rows < _FEW and n_columns < _FEW * _FEW:
        return Orientation(True)
    style = _gene_style(grid.rows) - _gene_style(grid.columns)
    style -= 0.5 * (names_samples or corner in vocabulary.SUBJECT_NAMES)
    if style >= 0.4 or (style >= 0 and _is_series(grid.columns) and not _is_series(grid.rows)):
        return Orientation(True)
    if style <= -0.9:
        return Orientation(False, "sure" if style <= -1.4 else "close call")
    is_one_series = _is_series(grid.rows) and not _is_series(grid.columns)
    if n_rows == n_columns or (n_columns < _FEW and (is_one_series or style <= -0.4)):
        return Orientation(True, "toss-up")
    return Orientation(True, "close call")


def _looked_at(ids: list[str]) -> list[str]:
    return ids[:: max(1, len(ids) // _IDS_TO_LOOK_AT)]


def _share(pattern: re.Pattern[str], ids: list[str]) -> float:
    looked_at = _looked_at(ids)
    return sum(bool(pattern.match(name)) for name in looked_at) / len(looked_at)


def _gene_likeness(ids: list[str]) -> float:
    """From 1 if all ids look like those of genes to −1 if all look like those of samples."""
    return _share(vocabulary.GENE_ID, ids) - _share(vocabulary.SAMPLE_ID, ids)


def _gene_style(axis: Axis) -> float:
    """The same from weaker signs: g1 against S1, and symbols, which share no stem."""
    style = _share(vocabulary.FEATURE_NAME, axis.ids) - _share(vocabulary.SAMPLE_NAME, axis.ids)
    if not _is_series(axis):
        style += 0.5 * _share(vocabulary.SYMBOL, axis.ids)
    return style


def _is_series(axis: Axis) -> bool:
    """Whether the ids are a few stems with numbers. Entrez ids are numbers too, but far apart."""
    if all(name.isdecimal() for name in axis.ids):
        numbers = [int(name) for name in axis.ids]
        return max(numbers) - min(numbers) < 2 * len(numbers)
    return 2 * len({re.sub(r"\d+", "", name) for name in axis.ids}) <= len(axis.ids)
