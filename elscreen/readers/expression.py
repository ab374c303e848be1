"""A matrix with genes and samples told apart, and its ids made fit for use."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from elscreen.core.errors import suggest
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.names import find_name, made_unique, repeated
from elscreen.readers.notes import counted, some
from elscreen.readers.numbers import MISSING
from elscreen.readers.source import Source
from elscreen.readers.values import Values

_IDS_TO_LOOK_AT = 500


@dataclass(frozen=True)
class Expression:
    source: Source
    grid: Grid
    genes_in_rows: bool
    genes: list[str]
    symbols: list[str]
    sample_ids: list[str]
    # Genes × samples, however the file has them.
    values: Values
    summary_rows: list[str]


def axes(grid: Grid, genes_in_rows: bool) -> tuple[Axis, Axis]:
    """The genes and the samples."""
    return (grid.rows, grid.columns) if genes_in_rows else (grid.columns, grid.rows)


def likely_orientation(source: Source, grid: Grid) -> bool:
    """Whether genes are in rows, judged by the file alone."""
    if source.settings.orientation != "auto":
        return source.settings.orientation == "genes_in_rows"
    evidence = _gene_likeness(grid.rows.ids) - _gene_likeness(grid.columns.ids)
    if grid.genes_in_rows is not None:
        return evidence > 0 if abs(evidence) > 0.9 else grid.genes_in_rows
    if abs(evidence) > 0.02:
        return evidence > 0
    corner = vocabulary.plain(str(next(iter(grid.rows.table), "")))
    if corner != "id" and corner in vocabulary.ANNOTATION_NAMES:
        return True
    n_rows, n_columns = grid.values.shape
    # Xena heads its column of genes "sample", so that word counts only in a wide table.
    if corner != "id" and corner in vocabulary.SAMPLE_ID_NAMES:
        return n_rows >= n_columns
    return n_columns < max(1000, 10 * n_rows)


def oriented(source: Source, grid: Grid, genes_in_rows: bool | None = None) -> Expression:
    if genes_in_rows is None:
        genes_in_rows = likely_orientation(source, grid)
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
    ids, symbols = list(compress(ids, is_gene)), list(compress(_symbols(genes), is_gene))
    _note_faulty_names(source, ids, symbols)
    values = (grid.values if genes_in_rows else grid.values.transposed()).only_rows(is_gene)
    return Expression(
        source, grid, genes_in_rows, made_unique(ids), symbols, samples.ids, values, summary_rows
    )


def _gene_likeness(ids: list[str]) -> float:
    """From 1 if all ids look like those of genes to −1 if all look like those of samples."""
    looked_at = ids[:: max(1, len(ids) // _IDS_TO_LOOK_AT)]

    def share(pattern: re.Pattern[str]) -> float:
        return sum(bool(pattern.match(name)) for name in looked_at) / len(looked_at)

    return share(vocabulary.GENE_ID) - share(vocabulary.SAMPLE_ID)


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
    if dates := [name for name in names if vocabulary.EXCEL_DATE.fullmatch(name)]:
        source.warn(
            f"some gene names are dates ({some(dates)}). Excel does that to symbols such as "
            "MARCH1 and SEPT2. They are kept as they are; restore them from the original file."
        )
