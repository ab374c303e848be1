"""Of the numeric columns of a table with genes in rows, the one of each sample that is screened."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from elscreen.core.errors import suggest
from elscreen.core.notes import some
from elscreen.readers import vocabulary
from elscreen.readers.grid import Grid
from elscreen.readers.names import find_name
from elscreen.readers.source import Source
from elscreen.readers.tables.measures import (
    Measures,
    are_protein_intensities,
    find_measures,
    preference,
)
from elscreen.readers.vocabulary import plain, words


def one_column_a_sample(source: Source, grid: Grid, listed: Collection[str] = ()) -> Grid:
    """Set other measures and statistics aside. A column that the sheet has `listed` stays."""
    if grid.genes_in_rows is not None:  # The format knows its samples.
        return grid
    in_sheet = set(map(plain, listed)) - {""}
    return _without_statistics(source, _one_measure(source, grid, in_sheet), in_sheet)


def _one_measure(source: Source, grid: Grid, in_sheet: set[str]) -> Grid:
    names, annotations = grid.columns.ids, list(grid.rows.table)
    measures = find_measures(names, source.settings.layer)
    of_proteins = [label for label in measures if are_protein_intensities(label, annotations)]
    # Two group means with their deviations do not make the other columns spare.
    n_covered = len(measures) * min(map(len, measures.values()), default=0)
    if not of_proteins and (len(measures) < 2 or 2 * n_covered < len(names)):
        return grid
    named = [
        label
        for label, columns in measures.items()
        if any(plain(names[at]) in in_sheet for at in columns.values())
    ]
    if len(named) > 1 and source.settings.layer is None:
        return grid
    label = _chosen(source, measures, named)
    samples = {at: sample for sample, at in measures[label].items()}
    keep = np.isin(np.arange(len(names)), list(samples))
    if label not in named:
        ids = [samples.get(at, name) for at, name in enumerate(names)]
        grid = replace(grid, columns=replace(grid.columns, ids=ids))
    others = [other for other in measures if other != label]
    source.info(
        f"the {label!r} columns were read, such as {names[min(samples)]!r}."
        + f" Set `layer` to read {some(others, 10)} instead." * bool(others)
    )
    grid = _only(grid, keep)
    if label not in of_proteins:
        return grid
    source.info("an intensity of 0 means that the protein was not measured, and is missing.")
    return replace(grid, values=grid.values.with_missing(0), quantity="protein intensities")


def _chosen(source: Source, measures: Measures, named: list[str]) -> str:
    labels, wanted = sorted(measures, key=preference), source.settings.layer
    if wanted is not None:
        label = find_name(wanted, labels)
        if label is None:
            raise source.error(
                f"there are no {wanted!r} columns. Set `layer` to one of {some(labels, 10)}."
                f"{suggest(wanted, labels)}"
            )
        return label
    if named:
        return named[0]
    if labels[1:] and preference(labels[0]) == preference(labels[1]):
        raise source.error(
            f"each sample has several columns: {some(labels, 10)}. Set `layer` to one of them."
        )
    return labels[0]


def _without_statistics(source: Source, grid: Grid, in_sheet: set[str]) -> Grid:
    names = grid.columns.ids
    spaced = [" ".join(words(name)) for name in names]

    def marked(pattern: re.Pattern[str]) -> np.ndarray:
        return np.array([bool(pattern.search(name)) for name in spaced])

    is_spare = marked(vocabulary.STATISTIC)
    if is_spare.all():  # Fold changes, say, may be what is to be screened.
        return grid
    is_summary = marked(vocabulary.SUMMARY_COLUMN)
    if 2 * is_summary.sum() <= len(names):
        is_spare |= is_summary
    # B and F are samples where A and C are.
    if is_spare.any() and not {"a", "c"} & set(spaced):
        is_spare |= marked(vocabulary.SHORT_STATISTIC)
    is_spare &= [plain(name) not in in_sheet for name in names]
    if not is_spare.any() or is_spare.all():
        return grid
    spare = dict.fromkeys(name for name, left in zip(names, is_spare, strict=True) if left)
    source.info(f"these columns are statistics, not samples: {some(list(spare), 12)}.")
    return _only(grid, ~is_spare)


def _only(grid: Grid, keep: np.ndarray) -> Grid:
    return replace(grid, columns=grid.columns.only(keep), values=grid.values.only_columns(keep))
