"""Long tables, with one row for each sample and gene, as Olink and qPCR software export them."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import find_name, plain
from elscreen.core.notes import counted, first_few
from elscreen.readers import vocabulary
from elscreen.readers.cycles import MEANING, amplified
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import dense, dense_values, even_runs

_CYCLES = ["ct", "cq", "cт", "cp", "crt", "ctmean", "cqmean", "meanct", "meancq"]
_COUNTS = ["count", "counts", "rawcount", "rawcounts", "reads", "readcount", "numreads", "umis"]
# Of protein groups, as DIA-NN and Spectronaut name them. DIA-NN's PG.Quantity is not normalised.
_INTENSITIES = ["pgmaxlfq", "pgnormalised", "pgquantity", "peakarea"]
# The best to screen comes first.
_VALUE_NAMES = [
    *["npx", *_CYCLES, *_INTENSITIES, *_COUNTS, "value", "expression", "expr"],
    *["abundance", "intensity", "quantity", "signal", "tpm", "fpkm"],
]
_MOST_NUMBER_COLUMNS, _FEWEST_CYCLES = 40, 10
# A table of counts lists no zeros, so that known names of samples and genes need less proof.
_LEAST_FILLED, _LEAST_FILLED_IF_NAMED = 0.3, 0.02


def pivoted(source: Source, grid: Grid) -> Grid:
    """The matrix of a long table. Any other table is returned as it is."""
    table, names = grid.rows.table, grid.columns.ids
    # A search engine's report has many scores, and a row for each of a protein's precursors.
    is_report = vocabulary.first_named(names, _INTENSITIES) is not None
    if (len(names) > _MOST_NUMBER_COLUMNS and not is_report) or table.shape[1] < 2:
        return grid
    keys = _key_columns(source, table, most_repeats=len(table) if is_report else 6)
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
    taken = f"the samples are its {sample!r}, the genes its {gene!r} and the values its {value!r}."
    Guess.MEASURE.tell(source, f"this long table was pivoted: {taken}")
    known = numbers[~np.isnan(numbers)]
    are_counts = plain(value) in _COUNTS or bool(np.all(known % 1 == 0) and 1 in known)
    if plain(value) in _CYCLES:
        # Cycles that are already relative to a reference gene lie around 0.
        numbers = amplified(numbers) if np.mean(known > _FEWEST_CYCLES) > 0.5 else numbers
        grid = replace(grid, quantity="cycles")
    elif plain(value) in _INTENSITIES:
        grid, numbers = replace(grid, quantity="intensities"), np.where(numbers, numbers, np.nan)
    are_counts = are_counts and grid.quantity is None and not np.any(known < 0)
    matrix, genes, samples = _spread(source, table, numbers, sample, gene, are_counts)
    if grid.quantity == "cycles":
        Guess.CYCLES.tell(source, f"{value!r} holds qPCR cycles, so {MEANING}")
    values = dense_values(
        source, matrix.shape, matrix.dtype, lambda: (matrix[r] for r in even_runs(*matrix.shape))
    )
    format = f"{grid.format}, as a long table"
    return replace(
        grid, format=format, rows=genes, columns=samples, values=values, genes_in_rows=True
    )


def _key_columns(
    source: Source, table: pd.DataFrame, most_repeats: int
) -> tuple[str, str, bool] | None:
    """The columns of samples and of genes, and whether their names said so."""
    repeating = [name for name in table if 1 < table[name].nunique() <= len(table) / 2]
    sample = vocabulary.first_named(repeating, vocabulary.LONG_SAMPLE_NAMES)
    gene = find_name(source.settings.gene_column or "\0", repeating)
    gene = gene or vocabulary.first_named(repeating, vocabulary.LONG_GENE_NAMES)
    if sample is not None and gene is not None:
        is_long = _cross(table, sample, gene, most_repeats, _LEAST_FILLED_IF_NAMED)
        return (sample, gene, True) if is_long else None
    # Without known names, two columns that cross each other and tell all rows apart will do.
    if table.columns[0] not in repeating:
        return None
    for pair in combinations(repeating[:6], 2):
        if _cross(table, *pair, 1, _LEAST_FILLED):
            fewer, more = sorted(pair, key=lambda name: table[name].nunique())
            return (more, fewer, False) if more == sample or fewer == gene else (fewer, more, False)
    return None


def _cross(table: pd.DataFrame, first: str, second: str, most_repeats: int, filled: float) -> bool:
    """Whether many combinations of the two columns' values occur, and none too often."""
    sizes = table.groupby([first, second], observed=True).size()
    n_possible = table[first].nunique() * table[second].nunique()
    # Each of two samples with genes of its own fills half, and is no crossing.
    is_filled = len(sizes) >= filled * n_possible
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
    source: Source,
    table: pd.DataFrame,
    numbers: np.ndarray,
    sample: str,
    gene: str,
    are_counts: bool,
) -> tuple[np.ndarray, Axis, Axis]:
    """Genes × samples, and both axes with the columns that describe them."""
    keys = [gene]
    # Olink measures a few proteins on several panels. Each of those assays stays a feature.
    if table.duplicated([sample, gene]).any():
        assay = vocabulary.first_named(table, ["olinkid", "panel"])
        keys += [assay] if assay not in (None, gene) else []
    rows = table.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    columns = pd.factorize(table[sample])[0]
    cells = pd.Series(numbers).groupby([rows, columns]).agg(["mean", "size", "min", "max"])
    if (cells["min"] < cells["max"]).any():
        Guess.REPEATS.tell(
            source,
            f"{counted((cells['size'] > 1).sum(), 'combination')} of {sample!r} and {gene!r} came "
            f"in several rows. They were taken as technical replicates, and "
            f"{'summed' if are_counts else 'averaged'}.",
            is_doubtful=True,
        )
        cells["mean"] *= cells["size"] if are_counts else 1
    matrix = cells["mean"].unstack(fill_value=0 if are_counts else np.nan).to_numpy(float)
    if are_counts and matrix.size > len(cells):
        absent = f"{counted(matrix.size - len(cells), 'count')} without a row were taken as 0."
        # A table that lists other zeros may have left these out for another reason.
        Guess.ABSENT.tell(source, absent, is_doubtful=0 in numbers)

    def axis(codes: np.ndarray, key: str) -> Axis:
        is_constant = table.groupby(codes).nunique().max() <= 1
        first = table.loc[~pd.Series(codes).duplicated(), is_constant].reset_index(drop=True)
        return Axis(first[key].astype(str).tolist(), first)

    return matrix, axis(rows, gene), axis(columns, sample)
