"""A matrix with genes and samples told apart, and its ids made fit for use."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import pandas as pd

from elscreen.core.arrays import Mask
from elscreen.core.errors import suggest
from elscreen.core.notes import counted, some
from elscreen.core.numbers import MISSING
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.names import find_name, made_unique, repeated
from elscreen.readers.orientation import guess_orientation, settled_orientation
from elscreen.readers.source import Source
from elscreen.readers.tables.sample_columns import one_column_a_sample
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
    summary_rows: list[str]
    decoy_rows: list[str] = field(default_factory=list)


def axes(grid: Grid, genes_in_rows: bool) -> tuple[Axis, Axis]:
    """The genes and the samples."""
    return (grid.rows, grid.columns) if genes_in_rows else (grid.columns, grid.rows)


def likely_orientation(source: Source, grid: Grid) -> bool:
    """Whether genes are in rows, judged by the file alone."""
    return guess_orientation(source, grid).genes_in_rows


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
            f"duplicate sample ids: {some(twice)}. Give each sample its own id. If these are "
            "genes, set `orientation`; if they are data, add a header."
        )
    ids = _gene_ids(source, genes)
    is_gene = np.array([not vocabulary.SUMMARY_ROW.fullmatch(name) for name in ids])
    if not is_gene.any():
        raise source.error("there are summary rows but no genes. Export the table again.")
    summary_rows = list(compress(ids, ~is_gene))
    if summary_rows:
        source.info(f"summary rows are not genes, and were left out: {some(summary_rows, 6)}.")
    is_decoy = _are_decoys(genes) & is_gene
    decoy_rows, is_gene = list(compress(ids, is_decoy)), is_gene & ~is_decoy
    if not is_gene.any():
        raise source.error("all its rows are decoys or contaminants. Export the table again.")
    if decoy_rows:
        source.info(f"decoys and contaminants were left out: {some(decoy_rows)}.")
    ids, symbols = list(compress(ids, is_gene)), list(compress(_symbols(genes), is_gene))
    _note_faulty_names(source, ids, symbols)
    values = (grid.values if genes_in_rows else grid.values.transposed()).only_rows(is_gene)
    return Expression(
        source,
        grid,
        genes_in_rows,
        made_unique(ids),
        symbols,
        samples.ids,
        values,
        summary_rows,
        decoy_rows,
    )


def _are_decoys(genes: Axis) -> Mask:
    """A search engine's reversed sequences and contaminants, by their flag or their id."""
    are_decoys = np.array([bool(vocabulary.DECOY_ID.match(name)) for name in genes.ids])
    for name in genes.table:
        if vocabulary.plain(name) in vocabulary.DECOY_FLAGS:
            are_decoys |= np.array([cell == "+" for cell in genes.table[name]])
    return are_decoys


def _gene_ids(source: Source, genes: Axis) -> list[str]:
    wanted, columns = source.settings.gene_column, list(genes.table)
    if wanted is None:
        return genes.ids
    name = find_name(wanted, columns)
    if name is None:
        raise source.error(
            f"`gene_column` is {wanted!r}, but the genes' annotations are "
            f"{some(columns, 10) or 'none'}.{suggest(wanted, columns)}"
        )
    return [new or old for new, old in zip(_texts(genes.table[name]), genes.ids, strict=True)]


def _symbols(genes: Axis) -> list[str]:
    name = vocabulary.first_named(genes.table, vocabulary.SYMBOL_NAMES)
    symbols = [""] * len(genes.ids) if name is None else _texts(genes.table[name])
    if name is not None and (symbols != genes.ids or vocabulary.plain(name) != "gene"):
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
    if twice := repeated(ids):
        source.info(
            f"{counted(len(twice), 'gene name')} came more than once ({some(twice)}). Each row is "
            "kept, the later ones with #2, #3 and so on added."
        )
    names = dict.fromkeys(ids + symbols)
    spoiled = [name for name in names if vocabulary.EXCEL_DATE.fullmatch(name)]
    for column in (ids, symbols):
        if 2 * sum(name[:1].isalpha() for name in column) > sum(map(bool, column)):
            spoiled += filter(vocabulary.EXCEL_NUMBER.fullmatch, column)
    if spoiled:
        source.warn(
            f"some gene names are dates or numbers ({some(list(dict.fromkeys(spoiled)))}). Excel "
            "does that to symbols such as MARCH1, SEPT2 and 2310009E13. They are kept as they "
            "are; restore them from the original file."
        )
