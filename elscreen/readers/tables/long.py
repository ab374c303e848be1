"""Long tables, with one row for each sample and gene, as Olink and qPCR software export them."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from elscreen.core.errors import suggest
from elscreen.core.names import find_name, plain
from elscreen.core.notes import counted, first_few
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import dense, dense_values, even_runs

_CYCLES = ["ct", "cq", "cт", "cp", "crt", "ctmean", "cqmean", "meanct", "meancq"]
# The best to screen comes first.
_VALUE_NAMES = [
    *["npx", *_CYCLES, "count", "counts", "rawcount", "reads", "value", "expression", "expr"],
    *["abundance", "intensity", "pgquantity", "quantity", "signal", "tpm", "fpkm"],
]
_MOST_NUMBER_COLUMNS = 40
_LEAST_FILLED = 0.3


def pivoted(source: Source, grid: Grid) -> Grid:
    """The matrix of a long table. Any other table is returned as it is."""
    table, names = grid.rows.table, grid.columns.ids
    if len(names) > _MOST_NUMBER_COLUMNS or table.shape[1] < 2:
        return grid
    keys = _key_columns(source, table)
    if keys is None:
        return grid
    sample, gene, are_named = keys
    value = _value_column(source, names)
    if value is None:
        # Rows with ids of their own are samples, which a subject and a time may also tell apart.
        if not are_named or pd.Index(grid.rows.ids).is_unique:
            return grid
        raise source.error(
            f"this is a long table, with one row for each {sample!r} and {gene!r}. Set `layer` to "
            f"the column to screen, of {first_few(names, 12)}."
        )
    column = grid.values.only_columns(np.arange(len(names)) == names.index(value))
    numbers = np.concatenate([dense(block)[:, 0] for block in column.rows()])
    has_ids = ((table[sample].astype(str) != "") & (table[gene].astype(str) != "")).to_numpy()
    table, numbers = table[has_ids].reset_index(drop=True), numbers[has_ids]
    matrix, genes, samples = _spread(source, table, numbers, sample, gene)
    source.info(
        f"this long table was pivoted: the samples are its {sample!r}, the genes its {gene!r} "
        f"and the values its {value!r}."
    )
    if plain(value) in _CYCLES:
        source.warn(
            f"{value!r} holds qPCR cycles, so a higher value means less expression, and effects "
            "have the opposite sign. They are not corrected by reference genes."
        )
    values = dense_values(
        source, matrix.shape, matrix.dtype, lambda: (matrix[r] for r in even_runs(*matrix.shape))
    )
    format = f"{grid.format}, as a long table"
    return replace(
        grid, format=format, rows=genes, columns=samples, values=values, genes_in_rows=True
    )


def _key_columns(source: Source, table: pd.DataFrame) -> tuple[str, str, bool] | None:
    """The columns of samples and of genes, and whether their names said so."""
    repeating = [name for name in table if 1 < table[name].nunique() <= len(table) / 2]
    sample = vocabulary.first_named(repeating, vocabulary.LONG_SAMPLE_NAMES)
    gene = find_name(source.settings.gene_column or "\0", repeating)
    gene = gene or vocabulary.first_named(repeating, vocabulary.LONG_GENE_NAMES)
    if sample is not None and gene is not None:
        return (sample, gene, True) if _cross(table, sample, gene, most_repeats=6) else None
    # Without known names, two columns that cross each other and tell all rows apart will do.
    if table.columns[0] not in repeating:
        return None
    for pair in combinations(repeating[:6], 2):
        if _cross(table, *pair, most_repeats=1):
            fewer, more = sorted(pair, key=lambda name: table[name].nunique())
            return (more, fewer, False) if more == sample or fewer == gene else (fewer, more, False)
    return None


def _cross(table: pd.DataFrame, first: str, second: str, most_repeats: int) -> bool:
    """Whether many combinations of the two columns' values occur, and none too often."""
    sizes = table.groupby([first, second], observed=True).size()
    n_possible = table[first].nunique() * table[second].nunique()
    # Each of two samples with genes of its own fills half, and is no crossing.
    is_filled = len(sizes) >= _LEAST_FILLED * n_possible
    is_crossed = len(sizes) > max(table[first].nunique(), table[second].nunique())
    return bool(is_filled and is_crossed and sizes.median() <= most_repeats)


def _value_column(source: Source, names: list[str]) -> str | None:
    wanted = source.settings.layer
    if wanted is None:
        return names[0] if len(names) == 1 else vocabulary.first_named(names, _VALUE_NAMES)
    if (name := find_name(wanted, names)) is None:
        raise source.error(
            f"there is no column of numbers {wanted!r}. Set `layer` to one of "
            f"{first_few(names, 12)}.{suggest(wanted, names)}"
        )
    return name


def _spread(
    source: Source, table: pd.DataFrame, numbers: np.ndarray, sample: str, gene: str
) -> tuple[np.ndarray, Axis, Axis]:
    """Genes × samples, and both axes with the columns that describe them."""
    keys = [gene]
    # Olink measures a few proteins on several panels. Each of those assays stays a feature.
    if table.duplicated([sample, gene]).any():
        assay = vocabulary.first_named(table, ["olinkid", "panel"])
        keys += [assay] if assay not in (None, gene) else []
    rows = table.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    columns = pd.factorize(table[sample])[0]
    cells = pd.Series(numbers).groupby([rows, columns]).agg(["mean", "size"])
    matrix = cells["mean"].unstack().to_numpy(float)
    if n_repeated := int((cells["size"] > 1).sum()):
        source.warn(
            f"{counted(n_repeated, 'combination')} of {sample!r} and {gene!r} came in several "
            "rows. They were taken as technical replicates, and averaged."
        )

    def axis(codes: np.ndarray, key: str) -> Axis:
        is_constant = table.groupby(codes).nunique().max() <= 1
        first = table.loc[~pd.Series(codes).duplicated(), is_constant].reset_index(drop=True)
        return Axis(first[key].astype(str).tolist(), first)

    return matrix, axis(rows, gene), axis(columns, sample)
